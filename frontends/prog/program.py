"""A `.prog` file as written: its declarations and rules, with names resolved and sorts checked."""

from __future__ import annotations

from dataclasses import dataclass, field

from frontends import operators
from frontends.claims import Written, written
from frontends.parsing.precedence import Syntax
from frontends.prog.expressions import CONSTANTS, Expressions, Scope
from frontends.prog.objective import split
from frontends.prog.syntax import Code, Outline, Range
from frontends.sexpr import Symbol
from frontends.source import Source, did_you_mean, quoted
from games.objective.requirements import Requirement
from theories import build
from theories.syntax import FALSE, TRUE, Expr, Formula, Sort, Term, Var
from theories.walk import variables

RESERVED = frozenset({*CONSTANTS, "X", "F", "G", "otherwise"})

_MOST_HINTS = 20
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
    reader = _Reader(source)
    reader.declarations()
    reader.behaviour()
    return reader.program


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.outline = Outline(source)
        self.program = Program(self.outline.name)
        self.scope = self.program.scope
        self.starts: dict[Var, int] = {}

    def _missing(self, kind: str) -> int:
        """Where to report that something is missing from a section, or the section itself."""
        return self.outline.sections.get(kind, len(self.source.text))

    def declarations(self) -> None:
        self._states()
        for kind, declared in (("inputs", self.program.inputs), ("outputs", self.program.outputs)):
            for name, sort, start in self.outline.declarations[kind]:
                if start is not None:
                    raise self.source.error(start.offset, f"{kind} have no initial value")
                declared.append(self._declare(name, sort))
                if kind == "outputs" and sort and declared[-1].sort is not Sort.BOOL:
                    message = "outputs must be Boolean; let the controller pick a number with a '#' relation"
                    raise self.source.error(sort.offset, message)
        self._state_variables()
        self._options()
        self._undeclared_states()

    def _fresh(self, name: Symbol) -> str:
        if name.text in self.scope.variables or name.text in self.scope.locations:
            raise self.source.error(name.offset, f"{quoted(name.text)} is declared twice")
        return name.text

    def _states(self) -> None:
        for name, init in self.outline.states:
            self.scope.locations[self._fresh(name)] = None
            if init and self.program.start:
                raise self.source.error(init.offset, f"a second initial state, after {quoted(self.program.start)}")
            if init:
                self.program.start = name.text
        if not self.program.start:
            raise self.source.error(self._missing("states"), "no initial state; mark one, as in STATES { q : init }")

    def _declare(self, name: Symbol, sort: Symbol | Range | None) -> Var:
        if name.text in RESERVED:
            raise self.source.error(name.offset, f"{quoted(name.text)} is a reserved word, and cannot name a variable")
        declared = _TYPES["bool"] if sort is None else self._type(sort)
        var = Var(self._fresh(name), declared.sort)
        self.scope.variables[var.name] = var
        self.program.types[var] = declared
        return var

    def _type(self, sort: Symbol | Range) -> Type:
        if isinstance(sort, Symbol):
            if sort.text not in _TYPES:
                raise self.source.undeclared(sort.offset, sort.text, _TYPES, "type")
            return _TYPES[sort.text]
        least = self._bound(*sort.least) + (sort.brackets[0] == "(")
        greatest = self._bound(*sort.greatest) - (sort.brackets[1] == ")")
        if least > greatest:
            raise self.source.error(sort.offset, "this range is empty")
        return Type(Sort.INT, least, greatest)

    def _bound(self, negative: bool, digits: Symbol) -> int:
        if not digits.text.isdigit():
            raise self.source.error(digits.offset, "the bounds of a range must be integers")
        return int(operators.number(self.source, digits.offset, digits.text).constant) * (-1 if negative else 1)

    def _state_variables(self) -> None:
        """In `a, b : int := 0`, type and value are those of both names."""
        waiting: list[Symbol] = []
        for name, sort, start in self.outline.declarations["variables"]:
            waiting.append(name)
            if sort is None and start is not None:
                break
            if sort is not None:
                for var in [self._declare(name, sort) for name in waiting]:
                    self.scope.state[var] = len(self.scope.state)
                    if start and start.text != "*":
                        self.starts[var] = start.offset
                waiting = []
        if waiting:
            raise self.source.error(waiting[-1].offset, f"{quoted(waiting[-1].text)} needs a type, as in 'x : int'")

    def _options(self) -> None:
        for name, value in self.outline.options:
            if name.text not in _OPTIONS:
                raise self.source.undeclared(name.offset, name.text, _OPTIONS, "option")
            if value.text not in _OPTIONS[name.text]:
                raise self.source.error(value.offset, f"'{name.text}' must be {' or '.join(_OPTIONS[name.text])}")
            if self.program.options.setdefault(name.text, value.text) != value.text:
                raise self.source.error(name.offset, f"'{name.text}' is given twice")
            if value.text == "lose":
                self.program.losing = written(self.source, name.offset, value.end)

    def _undeclared_states(self) -> None:
        locations = self.scope.locations
        for origin, target, _ in self.outline.transitions:
            for name in (origin, target):
                if name.text in self.scope.variables:
                    raise self.source.error(name.offset, f"{quoted(name.text)} is a variable, not a control state")
                if name.text not in locations:
                    message = f"undeclared control state {quoted(name.text)} is taken as a new one"
                    hint = did_you_mean(name.text, locations) if len(self.source.warnings) < _MOST_HINTS else ""
                    self.source.warn(name.offset, message + hint)
                    locations[name.text] = None
        if self.program.losing:
            while self.program.sink in self.scope:
                self.program.sink += "_"
            locations[self.program.sink] = None

    def behaviour(self) -> None:
        program, scope = self.program, self.scope
        hyphens = max(name.count("-") for name in (*scope.variables, *scope.locations))
        code = Code(self.source, self.outline.text, scope, hyphens)
        for var, offset in self.starts.items():
            code.seek(offset)
            value = Expressions(self.source, scope, program.start).expr(code.expression(",", ";", "}"))
            if any(scope.state.get(read, len(scope.state)) >= scope.state[var] for read in variables(value)):
                raise self.source.error(offset, "an initial value may read only state variables declared before")
            program.initial[var] = Update(offset, operators.assignable(self.source, offset, var, value), TRUE)
        for origin, target, offset in self.outline.transitions:
            code.seek(offset)
            program.rules.append(self._rule(code, Rule(origin.offset, origin.text, target.text, TRUE)))
        if self.outline.objective is not None:
            code.seek(self.outline.objective)
            program.requirements = split(code.expression("}"), Expressions(self.source, scope))
        elif self.source.need_objective:
            raise self.source.error(self._missing("objective"), "no objective; add one, as in OBJECTIVE { G F goal }")

    def _rule(self, code: Code, rule: Rule) -> Rule:
        expressions = Expressions(self.source, self.scope, rule.source)
        if code.word not in ("$", "#", "]"):
            guard = code.expression("$", "#", "]")
            rule.guard = None if (guard.kind, guard.text) == ("name", "otherwise") else expressions.formula(guard)
        if code.accept("#"):
            expressions.primes = True
            rule.relation = TRUE if code.word == "]" else expressions.formula(code.expression("]"))
        elif code.accept("$"):
            for update in code.updates():
                self._update(rule, expressions, *update)
        return rule

    def _update(self, rule: Rule, expressions: Expressions, name: Symbol, tree: Syntax, guard: Syntax | None) -> None:
        var, shown = self.scope.variables.get(name.text), quoted(name.text)
        if name.text not in self.scope:
            raise self.source.undeclared(name.offset, name.text, [var.name for var in self.scope.state], "variable")
        if var is None or var not in self.scope.state:
            raise self.source.error(name.offset, f"{shown} is not a state variable, and cannot be assigned")
        value = operators.assignable(self.source, tree.start, var, expressions.expr(tree))
        condition = TRUE if guard is None else expressions.formula(guard)
        earlier = rule.updates.setdefault(var, [])
        if any(update.condition is TRUE for update in earlier):
            if guard is None:
                raise self.source.error(name.offset, f"{shown} is assigned twice in one transition")
            self.source.warn(name.offset, f"this update never applies: an earlier one of {shown} always does")
        if condition is not FALSE:
            earlier.append(Update(name.offset, value, condition))
