"""A `.prog` file as written: its declarations and rules, with names resolved and sorts checked."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lark import Token, Tree

from frontends import grammar, operators
from frontends.claims import Written, written
from frontends.grammar import Syntax, offset, span
from frontends.prog.expressions import CONSTANTS, Expressions, Scope
from frontends.prog.objective import split
from frontends.source import Source, did_you_mean, quoted
from games.objective.requirements import Requirement
from theories import build
from theories.syntax import FALSE, TRUE, Expr, Formula, Sort, Term, Var
from theories.walk import variables

RESERVED = frozenset({*CONSTANTS, "X", "F", "G", "otherwise"})

_GRAMMAR = Path(__file__).with_name("prog.lark")
_OPTIONS = {"completion": ("stutter", "lose"), "semantics": ("by-order",)}


@dataclass(frozen=True)
class Type:
    sort: Sort
    least: int | None = None
    greatest: int | None = None

    def bounds(self, value: Expr) -> tuple[Formula, Formula]:
        """That the value is not too small, and that it is not too large."""
        if not isinstance(value, Term):
            return TRUE, TRUE
        return (
            TRUE if self.least is None else build.ge(value, self.least),
            TRUE if self.greatest is None else build.le(value, self.greatest),
        )

    def __str__(self) -> str:
        if self.least is None:
            return self.sort.value
        return "nat" if self.greatest is None else f"{self.least}..{self.greatest}"


_TYPES = {
    **dict.fromkeys(("bool", "boolean"), Type(Sort.BOOL)),
    **dict.fromkeys(("int", "integer"), Type(Sort.INT)),
    **dict.fromkeys(("nat", "natural"), Type(Sort.INT, 0)),
    "real": Type(Sort.REAL),
}


@dataclass(frozen=True)
class Update:
    offset: int
    value: Expr
    condition: Formula


@dataclass
class Rule:
    """A transition as written, before overlaps, gaps and types are dealt with."""

    offset: int
    source: str
    target: str
    guard: Formula | None
    """`None` for `otherwise`."""
    updates: dict[Var, list[Update]] = field(default_factory=dict)
    relation: Formula | None = None


@dataclass
class Program:
    name: str
    scope: Scope = field(default_factory=Scope)
    start: str = ""
    inputs: list[Var] = field(default_factory=list)
    outputs: list[Var] = field(default_factory=list)
    types: dict[Var, Type] = field(default_factory=dict)
    initial: dict[Var, Update] = field(default_factory=dict)
    options: dict[str, str] = field(default_factory=dict)
    rules: list[Rule] = field(default_factory=list)
    requirements: list[Requirement] = field(default_factory=list)
    losing: Written | None = None
    """The option `completion=lose`, if it is given."""
    sink: str = "lose"
    """Where uncovered steps go under `completion=lose`."""


def read_program(source: Source) -> Program:
    reader = _Reader(source, source.text)
    reader.declarations()
    # Only the declarations tell whether `x-1` is one name. Where it is not, the hyphen is marked and parsed again.
    if hyphens := [at for name in reader.names() for at in _subtractions(name, reader.program.scope)]:
        characters = list(source.text)
        for at in hyphens:
            characters[at] = "\u2212"
        reader = _Reader(source, "".join(characters))
        reader.declarations()
    reader.behaviour()
    return reader.program


def _subtractions(name: Token, scope: Scope) -> Iterator[int]:
    """The offsets of the hyphens that are left between the longest declared names within a name."""
    pieces = name.split("-")
    longest = 1 + max(known.count("-") for known in ("", *scope.variables, *scope.locations))
    start, at = 0, offset(name)
    while start < len(pieces):
        ends = range(min(len(pieces), start + longest), start, -1)
        end = next((end for end in ends if scope.knows("-".join(pieces[start:end]))), start + 1)
        at += len("-".join(pieces[start:end])) + 1
        if end < len(pieces):
            yield at - 1
        start = end


class _Reader:
    def __init__(self, source: Source, text: str) -> None:
        self.source = source
        self.tree = grammar.parse(source, _GRAMMAR, text=text)
        self.program = Program(source.stem)
        self.scope = self.program.scope
        self.starts: dict[Var, Syntax] = {}
        self.sections: dict[str, Syntax] = {}
        for child in self.tree.children:
            if not isinstance(child, Tree):
                self.program.name = str(child)
            elif self.sections.setdefault(child.data, child) is not child:
                raise source.error(offset(child), f"a second section of {child.data}; each may be given once")

    def _section(self, kind: str) -> list[Any]:
        return self.sections[kind].children[1:] if kind in self.sections else []

    def _missing(self, kind: str) -> int:
        """Where to report that something is missing from a section, or the section itself."""
        return offset(self.sections[kind]) if kind in self.sections else len(self.source.text)

    def names(self) -> Iterator[Token]:
        """The names in expressions that hold a hyphen."""
        pending: list[Any] = [self.tree]
        while pending:
            node = pending.pop()
            if isinstance(node, Tree):
                pending.extend(node.children)
            elif node is not None and node.type == "VARIABLE" and "-" in node:
                yield node

    def declarations(self) -> None:
        self._states()
        for kind, declared in (("inputs", self.program.inputs), ("outputs", self.program.outputs)):
            for item in self._section(kind):
                name, written, start = item.children
                if start is not None:
                    raise self.source.error(offset(start), f"{kind} have no initial value")
                declared.append(self._declare(name, written))
                if kind == "outputs" and declared[-1].sort is not Sort.BOOL:
                    message = "outputs must be Boolean; let the controller pick a number with a '#' relation"
                    raise self.source.error(offset(written), message)
        self._state_variables()
        self._options()
        self._undeclared_states()

    def _fresh(self, name: Token) -> str:
        if name in self.scope.variables or name in self.scope.locations:
            raise self.source.error(offset(name), f"{quoted(name)} is declared twice")
        return str(name)

    def _states(self) -> None:
        for item in self._section("states"):
            name, init = item.children
            self.scope.locations[self._fresh(name)] = None
            if init and self.program.start:
                raise self.source.error(offset(init), f"a second initial state, after {quoted(self.program.start)}")
            if init:
                self.program.start = str(name)
        if not self.program.start:
            raise self.source.error(self._missing("states"), "no initial state; mark one, as in STATES { q : init }")

    def _declare(self, name: Token, written: Syntax | Token | None) -> Var:
        if name in RESERVED:
            raise self.source.error(offset(name), f"{quoted(name)} is a reserved word, and cannot name a variable")
        declared = _TYPES["bool"] if written is None else self._type(written)
        var = Var(self._fresh(name), declared.sort)
        self.scope.variables[var.name] = var
        self.program.types[var] = declared
        return var

    def _type(self, written: Syntax | Token) -> Type:
        if isinstance(written, Token):
            if written not in _TYPES:
                raise self.source.undeclared(offset(written), written, _TYPES, "type")
            return _TYPES[written]
        least, greatest = (self._bound(*child.children) for child in written.children if isinstance(child, Tree))
        least += written.children[0] == "("
        greatest -= written.children[-1] == ")"
        if least > greatest:
            raise self.source.error(offset(written), "this range is empty")
        return Type(Sort.INT, least, greatest)

    def _bound(self, minus: Any, digits: Any) -> int:
        if not digits.isdigit():
            raise self.source.error(offset(digits), "the bounds of a range must be integers")
        return int(operators.number(self.source, offset(digits), digits).constant) * (-1 if minus else 1)

    def _state_variables(self) -> None:
        """In `a, b : int := 0`, type and value are those of both names."""
        waiting: list[Token] = []
        for item in self._section("variables"):
            name, written, start = item.children
            waiting.append(name)
            if written is None and start is not None:
                break
            if written is not None:
                declared = [self._declare(name, written) for name in waiting]
                self.scope.state.extend(declared)
                if isinstance(start, Tree):
                    self.starts.update(dict.fromkeys(declared, start))
                waiting = []
        if waiting:
            raise self.source.error(offset(waiting[-1]), f"{quoted(waiting[-1])} needs a type, as in 'x : int'")

    def _options(self) -> None:
        program = self.program
        for options in self._section("transitions")[:1]:
            for name, value in (option.children for option in options.children):
                if name not in _OPTIONS:
                    raise self.source.undeclared(offset(name), name, _OPTIONS, "option")
                if value not in _OPTIONS[name]:
                    raise self.source.error(offset(value), f"'{name}' must be {' or '.join(_OPTIONS[name])}")
                if program.options.setdefault(str(name), str(value)) != value:
                    raise self.source.error(offset(name), f"'{name}' is given twice")
                if value == "lose":
                    program.losing = written(self.source, offset(name), span(value)[1])

    def _undeclared_states(self) -> None:
        locations = self.scope.locations
        for item in self._section("transitions")[1:]:
            for name in item.children[0:3:2]:
                if name in self.scope.variables:
                    raise self.source.error(offset(name), f"{quoted(name)} is a variable, not a control state")
                if name not in locations:
                    message = f"undeclared control state {quoted(name)} is taken as a new one"
                    self.source.warn(offset(name), message + did_you_mean(name, locations))
                    locations[str(name)] = None
        if self.program.losing:
            while self.scope.knows(self.program.sink):
                self.program.sink += "_"
            locations[self.program.sink] = None

    def behaviour(self) -> None:
        program = self.program
        for var, tree in self.starts.items():
            value = Expressions(self.source, self.scope, program.start).expr(tree)
            if not set(variables(value)) <= set(self.scope.state[: self.scope.state.index(var)]):
                raise self.source.error(offset(tree), "an initial value may read only state variables declared before")
            program.initial[var] = Update(
                offset(tree), operators.assignable(self.source, offset(tree), var, value), TRUE
            )
        program.rules = [self._rule(*item.children) for item in self._section("transitions")[1:]]
        formula = next(iter(self._section("objective")), None)
        if formula is not None:
            program.requirements = split(
                self.source, formula, Expressions(self.source, self.scope).subformulas(formula)
            )
        elif self.source.need_objective:
            raise self.source.error(self._missing("objective"), "no objective; add one, as in OBJECTIVE { G F goal }")

    def _rule(self, origin: Token, arrow: Token, target: Token, guard: Syntax | None, effect: Syntax | None) -> Rule:
        expressions = Expressions(self.source, self.scope, str(origin))
        rule = Rule(offset(origin), str(origin), str(target), TRUE)
        if guard is not None:
            rule.guard = None if guard.children == ["otherwise", None] else expressions.formula(guard)
        items: list[Any] = [] if effect is None else effect.children
        if effect is not None and effect.data == "relation":
            expressions.primes = True
            rule.relation = TRUE if items[0] is None else expressions.formula(items[0])
        else:
            for item in items:
                self._update(rule, expressions, *item.children)
        return rule

    def _update(self, rule: Rule, expressions: Expressions, name: Token, tree: Syntax, guard: Syntax | None) -> None:
        var = self.scope.variables.get(name)
        if var is None and not self.scope.knows(name):
            raise self.source.undeclared(offset(name), name, [var.name for var in self.scope.state], "variable")
        if var is None or var not in self.scope.state:
            raise self.source.error(offset(name), f"{quoted(name)} is not a state variable, and cannot be assigned")
        value = operators.assignable(self.source, offset(tree), var, expressions.expr(tree))
        condition = TRUE if guard is None else expressions.formula(guard)
        earlier = rule.updates.setdefault(var, [])
        if any(update.condition is TRUE for update in earlier):
            if guard is None:
                raise self.source.error(offset(name), f"{quoted(name)} is assigned twice in one transition")
            self.source.warn(offset(name), f"this update never applies: an earlier one of {quoted(name)} always does")
        if condition is not FALSE:
            earlier.append(Update(offset(name), value, condition))
