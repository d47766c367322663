"""A Lustre program as it is written. Places are offsets into the source."""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias, TypeVar

T = TypeVar("T")
Task: TypeAlias = Generator[Any, Any, T]
"""A recursive function that yields each call that it makes, and is sent the result. `run` needs no stack for it."""


def run(task: Task[T]) -> T:
    stack: list[Task[Any]] = [task]
    result: Any = None
    while stack:
        try:
            stack.append(stack[-1].send(result))
            result = None
        except StopIteration as done:
            stack.pop()
            result = done.value
    final: T = result
    return final


class Name(NamedTuple):
    text: str
    at: int


class Tree:
    """An expression or a type: an operator as it is spelt, or a kind such as `name`, `number` or `call`."""

    __slots__ = ("at", "kind", "names", "operands", "temporal")

    def __init__(self, kind: str, at: int, *operands: Tree, names: tuple[Name, ...] = ()) -> None:
        self.kind = kind
        self.at = at
        self.operands = operands
        self.names = names
        """The name or digits of a leaf, the node that is called, or the fields that are meant."""
        self.temporal: bool = kind in ("pre", "->") or (kind != "call" and any(x.temporal for x in operands))
        """Whether it has `pre` or `->`, other than in the arguments of a call."""

    @property
    def text(self) -> str:
        return self.names[0].text


class Declaration(NamedTuple):
    name: Name
    type: Tree | None
    """A constant with a value may leave it out."""
    constant: bool = False
    value: Tree | None = None
    """For a constant."""


class Equation(NamedTuple):
    targets: tuple[Name, ...]
    value: Tree
    span: tuple[int, int]
    """Of the value."""


class Claim(NamedTuple):
    kind: Literal["assumption", "guarantee"]
    name: str | None
    value: Tree
    span: tuple[int, int]


class Mode(NamedTuple):
    name: Name
    requires: tuple[Tree, ...]
    ensures: tuple[Tree, ...]
    span: tuple[int, int]


class Import(NamedTuple):
    contract: Name
    arguments: tuple[Tree, ...]
    results: tuple[Tree, ...]


@dataclass
class Body:
    """The equations of a node, or the items of a contract."""

    locals: list[Declaration] = field(default_factory=list)
    equations: list[Equation] = field(default_factory=list)
    claims: list[Claim] = field(default_factory=list)
    modes: list[Mode] = field(default_factory=list)
    imports: list[Import] = field(default_factory=list)


@dataclass
class Node:
    kind: Literal["node", "function", "contract"]
    name: Name
    inputs: list[Declaration]
    outputs: list[Declaration]
    body: Body | None = None
    contract: Body | None = None
    main: bool = False
    environment: list[Name] | None = None
    """What `--%REALIZABLE` lists."""


@dataclass
class Program:
    types: dict[str, tuple[Name, Tree]] = field(default_factory=dict)
    constants: list[Declaration] = field(default_factory=list)
    nodes: dict[str, Node] = field(default_factory=dict)
    contracts: dict[str, Node] = field(default_factory=dict)
