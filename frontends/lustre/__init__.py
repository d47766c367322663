"""Lustre contracts, in the dialects of JKind (`--%REALIZABLE`) and of Kind 2 (`assume`, `guarantee`, `mode`)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from frontends.lustre.declarations import parse
from frontends.lustre.expansion import expand
from frontends.lustre.game import build_problem
from frontends.lustre.syntax import Node, Program
from frontends.source import Source, did_you_mean, quoted
from games.problem import Problem

if TYPE_CHECKING:
    from smtbridge import Bridge

__all__ = ["read"]


def read(source: Source, bridge: Bridge, node: str | None = None) -> Problem:
    """The problem of the named node or contract, or else of the main one."""
    program = parse(source)
    main = _main(source, program) if node is None else _named(source, program, node)
    if not _is_specified(main):
        raise source.error(
            main.name.at,
            f"{quoted(main.name.text)} has no contract, and no '--%REALIZABLE' that lists the environment's inputs",
        )
    return build_problem(source, main.name.text, expand(source, program, main), bridge)


def _is_specified(node: Node) -> bool:
    return node.environment is not None or node.contract is not None


def _named(source: Source, program: Program, name: str) -> Node:
    known = program.contracts | program.nodes
    if name not in known:
        specified = ", ".join(other for other, node in known.items() if _is_specified(node)) or "none"
        hint = did_you_mean(name, known) or f"; those with a contract are: {specified}"
        raise source.error(None, f"there is no node {quoted(name)}{hint}")
    return known[name]


def _main(source: Source, program: Program) -> Node:
    nodes = list(program.nodes.values())
    specified = [node for node in nodes if _is_specified(node)]
    preferences = (
        [node for node in nodes if node.main],
        [node for node in specified if node.name.text == "main"],
        [node for node in nodes[-1:] if node.environment is not None],
        [node for node in specified if node.body is None],
        specified,
        list(program.contracts.values()),
        nodes[-1:],
    )
    found = next((group for group in preferences if group), None)
    if found is None:
        raise source.error(None, "there is no node")
    if len(found) > 1:
        names = ", ".join(node.name.text for node in found)
        raise source.error(found[1].name.at, f"several nodes could be meant; pick one with --node ({names})")
    return found[0]
