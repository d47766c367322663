"""Temporal stream logic modulo arithmetic (`.tslmt`), as Issy, Raboniel and TeMoS spell it.

The arena has one location and one transition. Each entry of a cell's menu is a Boolean output, the guard asks for
exactly one per cell, and each cell's update is a conditional over its own entries. So cells are never multiplied out.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from frontends import operators
from frontends.parsing.temporal import Connectives
from frontends.source import Source
from frontends.tslmt import signals
from frontends.tslmt.header import read_header
from frontends.tslmt.phrases import CONNECTIVES, FUNCTIONS, Phrase, implication, phrases, read_body
from frontends.tslmt.spelling import Spelling, Spellings, self_update
from games.objective.requirements import map_requirements
from games.problem import Location, Problem, Transition
from theories import build
from theories.syntax import FALSE, TRUE, Expr, Flag, Formula, Node, Sort, Var
from theories.walk import Substitution, postorder, variables

if TYPE_CHECKING:
    from smtbridge import Bridge

_LOCATION = "main"
_LONGEST_SHOWN = 40


def read(source: Source, bridge: Bridge) -> Problem:
    header = read_header(source)
    claims = read_body(source, header)
    body = list(phrases(implication(claims)))
    inputs, cells = signals.resolve(source, header, body)
    meaning = _Meaning(source, inputs, cells)
    values, written = meaning.of(body)
    requirements = [
        text.requirement(
            "assumption" if assumed else "guarantee", meaning.connectives.formula(phrase.offset, values[phrase])
        )
        for assumed, phrase, text in claims
    ]
    # An entry is off the menu, and so never picked, if constants fold away every place where it is written.
    settled: dict[Var, Expr] = {}
    outputs: list[Var] = []
    guards: list[Formula] = []
    updates: dict[Var, Expr] = {}
    for name, cell in cells.items():
        entries = meaning.entries[name]
        menu = {flag: value for key, (flag, value) in entries.items() if key in written or key is self_update(name)}
        settled |= {flag.var: FALSE for flag, _ in entries.values() if flag not in menu}
        if len(menu) == 1:
            settled |= {flag.var: TRUE for flag in menu}
        else:
            outputs += [flag.var for flag in menu]
            guards.append(_exactly_one(list(menu)))
        updates[cell] = _picked(menu)
    return Problem(
        name=source.stem,
        inputs=tuple(inputs.values()),
        outputs=tuple(outputs),
        state=tuple(cells.values()),
        locations=(Location(_LOCATION),),
        start=_LOCATION,
        initial=TRUE,
        transitions=(Transition(_LOCATION, _LOCATION, build.conj(guards), updates),),
        requirements=map_requirements(requirements, Substitution(settled)),
    )


def _exactly_one(flags: Sequence[Flag]) -> Formula:
    none: Formula = TRUE
    one: Formula = FALSE
    for flag in reversed(flags):
        one = build.branch(flag, none, one)
        none = build.conj((build.neg(flag), none))
    return one


def _picked(menu: Mapping[Flag, Expr]) -> Expr:
    """The value of the entry whose flag holds. The first entry is the self-update."""
    (_, value), *others = menu.items()
    for flag, other in reversed(others):
        value = build.choose(flag, other, value)
    return value


class _Meaning:
    """Gives phrases their sorts and values, and collects the updates that they mention."""

    def __init__(self, source: Source, inputs: Mapping[str, Var], cells: Mapping[str, Var]) -> None:
        self._source = source
        self._signals = {**inputs, **cells}
        self.connectives = Connectives(source)
        self._flags: set[Var] = set()
        self.entries: dict[str, dict[Node, tuple[Flag, Expr]]] = {name: {} for name in cells}
        for name, cell in cells.items():
            self._entry(name, self_update(name), build.expr(cell))

    def of(self, body: Sequence[Phrase]) -> tuple[dict[Phrase, Any], set[Node]]:
        """The value of each phrase, and the updates that are left in the spelling of the last."""
        values: dict[Phrase, Any] = {}
        spellings = Spellings(body)
        for phrase in body:
            value = self._value(phrase, values)
            spellings.add(phrase)
            values[phrase] = self._entry(phrase.name, spellings[phrase], value) if phrase.operator == "<-" else value
        left = postorder(spellings[body[-1]])
        return values, {node for node in left if isinstance(node, Spelling) and node.operator == "<-"}

    def _value(self, phrase: Phrase, values: Mapping[Phrase, Any]) -> Any:
        """For an update, the value that it assigns."""
        if phrase.value is not None:
            return phrase.value
        if phrase.operator == "signal":
            return build.expr(self._signals[phrase.name])
        operands = [(operand.offset, values[operand]) for operand in phrase.operands]
        if phrase.operator in CONNECTIVES:
            return self.connectives.apply(phrase.offset, phrase.operator, operands)
        arguments = [self.connectives.instant(*operand) for operand in operands]
        if phrase.operator != "<-":
            function = FUNCTIONS[phrase.operator]
            return operators.compute(self._source, phrase.offset, function, arguments, phrase.operator)
        value = operators.exact(arguments[0])
        if not self._flags.isdisjoint(variables(value)):
            raise self._source.error(phrase.offset, "the right side of an update cannot hold another update")
        return operators.assignable(self._source, phrase.offset, self._signals[phrase.name], value)

    def _entry(self, cell: str, spelling: Node, value: Expr) -> Flag:
        entries = self.entries[cell]
        if spelling not in entries:
            text = repr(value) if sum(1 for _ in postorder(value)) <= _LONGEST_SHOWN else "..."
            var = Var(f"[{cell} <- {text}]", Sort.BOOL)
            if var in self._flags:
                var = Var(f"[{cell} <- {text} #{len(entries)}]", Sort.BOOL)
            self._flags.add(var)
            entries[spelling] = Flag(var), value
        return entries[spelling][0]
