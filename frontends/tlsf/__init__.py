"""TLSF, the format of the synthesis competition (Jacobs, Klein and Schirmer 2016), without its parameters."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from frontends.claims import written
from frontends.parsing.meaning import Meaning
from frontends.parsing.precedence import Syntax
from frontends.parsing.temporal import PAST, Value
from frontends.source import Source, did_you_mean, quoted
from frontends.tlsf.shifting import shifted
from frontends.tlsf.syntax import File, parse
from games.objective import ltl
from games.objective.requirements import Requirement
from games.problem import Location, Problem, Transition, at
from theories import build
from theories.syntax import TRUE, Flag, Sort, Var

if TYPE_CHECKING:
    from smtbridge import Bridge

__all__ = ["read", "with_objective"]

_LOCATION = "running"
_COMPLETION = re.compile(r"completion\s*=\s*lose")
"""The one requirement that a `.prog` file makes outside its objective."""


def read(source: Source, bridge: Bridge) -> Problem:
    """Under Moore semantics each input arrives one step late, so that no output can depend on it in its own step."""
    file = parse(source)
    inputs, outputs = (tuple(Var(name, Sort.BOOL) for name in names) for names in (file.inputs, file.outputs))
    signals: dict[str, Value] = {var.name: Flag(var) for var in (*inputs, *outputs)}
    if file.moore is not None:
        signals |= {var.name: ltl.next_step(ltl.Prop(Flag(var))) for var in inputs}
    return Problem(
        name=source.stem,
        inputs=inputs,
        outputs=outputs,
        state=(),
        locations=(Location(_LOCATION),),
        start=_LOCATION,
        initial=TRUE,
        transitions=(Transition(_LOCATION, _LOCATION, TRUE, {}),),
        requirements=_requirements(source, file, signals),
    )


def with_objective(source: Source, arena: Problem) -> Problem:
    """The arena with the file's requirements in place of its own objective.

    The file's outputs are Boolean outputs of the arena. Its inputs are Boolean inputs, Boolean state or locations.
    """
    file = parse(source)
    if file.moore is not None:
        raise source.error(file.moore, "an arena shows its inputs to the controller, so the semantics must be Mealy")
    ours = {var.name: Flag(var) for var in arena.outputs if var.sort is Sort.BOOL}
    theirs = {name: at(name) for name in arena.location}
    theirs |= {var.name: Flag(var) for var in (*arena.inputs, *arena.state) if var.sort is Sort.BOOL}
    for names, known, what in ((file.inputs, theirs, "input, variable or state"), (file.outputs, ours, "output")):
        for name, offset in names.items():
            if name not in known:
                raise source.error(
                    offset, f"{quoted(name)} is no Boolean {what} of the arena{did_you_mean(name, known)}"
                )
    kept = tuple(x for x in arena.requirements if x.enforced or _COMPLETION.fullmatch(x.text))
    if any(x.text and x not in kept for x in arena.requirements):
        source.warn(None, "this objective replaces the one that the arena's file has")
    free = 1 + max((requirement.block for requirement in kept), default=-1)
    added = tuple(x._replace(block=free + x.block) for x in _requirements(source, file, theirs | ours))
    return replace(arena, requirements=added + kept)


class _Formulas(Meaning):
    def __init__(self, source: Source, file: File, signals: Mapping[str, Value]) -> None:
        super().__init__(source)
        self._file = file
        self._signals = signals

    def leaf(self, node: Syntax) -> Value:
        if node.kind == "truth":
            return build.truth(node.text == "true")
        if node.text not in self._signals:
            raise self.source.undeclared(node.at, node.text, self._signals, "signal")
        return self._signals[node.text]

    def apply(self, operator: Syntax, operands: Sequence[Syntax], values: Sequence[Value]) -> Value:
        if operator.kind in PAST and self._file.moore is not None:
            raise self.source.error(operator.at, "past operators are not supported under Moore semantics")
        return super().apply(operator, operands, values)


def _requirements(source: Source, file: File, signals: Mapping[str, Value]) -> tuple[Requirement, ...]:
    """Block 0 has all assumptions. Block 1 has what depends on INITIALLY alone: PRESET, and a strict ASSERT."""
    meaning = _Formulas(source, file, signals)
    formulas = [
        (section, meaning.temporal(tree), written(source, tree.start, tree.end)) for section, tree in file.formulas
    ]
    broken = ltl.neg(ltl.conj(formula for section, formula, _ in formulas if section == "REQUIRE"))
    found: list[Requirement] = []
    for section, formula, place in formulas:
        if section == "ASSERT" and file.strict:
            holds = ltl.always(formula) if broken is ltl.BOTTOM else ltl.apply("W", formula, broken)
            found.append(place.requirement("guarantee", holds, 1))
            continue
        holds = ltl.always(formula) if section in ("REQUIRE", "ASSERT") else formula
        if section in ("INITIALLY", "REQUIRE", "ASSUME"):
            found.append(place.requirement("assumption", holds))
        else:
            found.append(place.requirement("guarantee", holds, int(section == "PRESET")))
    if any(requirement.block for requirement in found):
        found += [place.requirement("assumption", x, 1) for section, x, place in formulas if section == "INITIALLY"]
    pairs = zip(found, shifted([x.formula for x in found]), strict=True)
    return tuple(requirement._replace(formula=formula) for requirement, formula in pairs)
