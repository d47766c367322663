"""Problems whose types are all finite. With a predicate for every value, their abstraction is exact."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TypeAlias

from cegar.abstraction.atoms import Atoms
from cegar.abstraction.moves import replace
from cegar.engines.ltl.refused import Refused
from games.problem import Problem
from games.strategy import Memory
from smtbridge import Bridge, Session
from theories import build
from theories.syntax import TRUE, Atom, Formula, Sort, Term, Var
from theories.walk import map_atoms, substitute, variables

Ranges: TypeAlias = Mapping[Var, range]
MOST_VALUES = 1024
_FAR = 2**64


def require_finite(problem: Problem, bridge: Bridge) -> None:
    """Raise `Refused` unless every variable is a Boolean or an integer of a range that can be spelt out."""
    ranges(problem, bridge)


def ranges(problem: Problem, bridge: Bridge) -> Ranges:
    """The values that each numeric variable can take. Raises as `require_finite` does."""
    places = problem.location
    steps = (build.conj((places[t.source].domain, places[t.source].playable, t.guard)) for t in problem.transitions)
    groups = (
        ("state variable", problem.state, (place.domain for place in places.values())),
        ("input", problem.inputs, (build.conj((place.domain, place.playable)) for place in places.values())),
        ("output", problem.outputs, steps),
    )
    timers = (var for var in problem.state if var.sort is Sort.INT and Memory(var, TRUE, TRUE).requirement is not None)
    found = {var: _timer_range(var, problem, bridge) for var in timers}
    for role, group, conditions in groups:
        if numbers := [var for var in group if var.sort is not Sort.BOOL and var not in found]:
            with bridge.session() as session:
                session.add(build.disj(conditions))
                found |= {var: _range(var, role, session) for var in numbers}
    return found


def _timer_range(timer: Var, problem: Problem, bridge: Bridge) -> range:
    """A bounded operator's timer is only ever set to a constant or counted down to 0, so it is greatest when set."""
    idle, later = build.eq(build.term(timer), 0), build.term(timer.next)
    is_set = build.conj((idle, build.disj(transition.relation() for transition in problem.transitions)))
    with bridge.session() as session:
        session.add(build.disj((is_set, substitute(problem.initial, {timer: later}), build.eq(later, 0))))
        values = _range(timer.next, "timer", session)
    # No domain says that it stays within these, so the values beyond must be told from the last ones.
    return range(values.start - 1, values.stop + 1)


def _range(var: Var, role: str, session: Session) -> range:
    def refused(why: str) -> Refused:
        return Refused(f"finite synthesis needs finite types, but the {role} '{var.name}' {why}")

    if var.sort is Sort.REAL:
        raise refused("is a real number")
    value = build.term(var)
    if session.check([build.gt(build.absolute(value), _FAR)]):
        raise refused("is unbounded")
    if not session.check():
        return range(1)
    some = int(session.model([var])[var])
    low, high = -_greatest(-value, -some, session), _greatest(value, some, session)
    if high - low >= MOST_VALUES:
        raise refused(f"has more than {MOST_VALUES} values, which is the limit")
    return range(low, high + 1)


def _greatest(term: Term, reached: int, session: Session) -> int:
    """The term's maximum, or some value beyond the limit on ranges."""
    beyond = reached + MOST_VALUES + 1
    while reached + 1 < beyond:
        middle = (reached + beyond) // 2
        reached, beyond = (middle, beyond) if session.check([build.ge(term, middle)]) else (reached, middle)
    return reached


def thresholds(var: Var, values: range) -> Iterator[Formula]:
    """The comparisons that tell a variable's values apart."""
    return (build.le(build.term(var), value) for value in values[:-1])


class Spelling:
    """Rewrites formulas so that each atom compares one variable with a constant. Exact within the ranges."""

    def __init__(self, atoms: Atoms, known: Ranges) -> None:
        self._atoms = atoms
        self._ranges = known
        self._spelt: dict[Atom, Formula] = {}

    def __call__(self, formula: Formula) -> Formula:
        return map_atoms(self._atoms.normal(formula), self._atom)

    def within(self, var: Var) -> Formula:
        values = self._ranges[var.tagged("")]
        return self(build.conj((build.ge(build.term(var), values[0]), build.le(build.term(var), values[-1]))))

    def _atom(self, atom: Atom) -> Formula:
        if atom not in self._spelt:
            var = variables(atom)[0]
            values = self._ranges[var.tagged("")]
            if atom.term is build.term(var):
                return atom
            *cases, spelt = (self(replace(atom, var, build.const(value))) for value in values)
            for test, case in reversed(list(zip(thresholds(var, values), cases, strict=True))):
                spelt = build.branch(test, case, spelt)
            self._spelt[atom] = spelt
        return self._spelt[atom]
