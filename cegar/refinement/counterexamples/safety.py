"""Safety refinement: predicates that rule out a finite path, or that say for which inputs its last guess is right."""

from __future__ import annotations

from collections.abc import Container, Sequence

from cegar.refinement.counterexamples.inquiry import Inquiry
from cegar.refinement.counterexamples.plays import Counterexample, at_time, unrolled, untimed
from cegar.refinement.lesson import Lesson
from games.relations import conjuncts
from smtbridge import Bridge
from theories import build
from theories.syntax import TRUE, Formula, Var
from theories.walk import atoms, variables


def by_interpolation(inquiry: Inquiry, bridge: Bridge, path: Counterexample) -> Lesson | None:
    """Sequence interpolants along the shortest part of the path that no real play follows, if there is one."""
    parts = _conflict(bridge, unrolled(path))
    first = next((time for time, part in enumerate(parts) if part is not TRUE), len(parts))
    if len(parts) - first < 2:
        return None
    interpolants = bridge.interpolate(parts[first:]) or []
    why = f"interpolants rule out {len(parts) - first} steps of an abstract play that no real play follows"
    return inquiry.predicates(why, [untimed(formula, time) for time, formula in enumerate(interpolants, first + 1)])


def _conflict(bridge: Bridge, parts: Sequence[Formula]) -> list[Formula]:
    """The shortest unsatisfiable prefix, with only the conjuncts of a core. Empty if there is none."""
    with bridge.session() as session:
        assumed: dict[Formula, None] = {}
        for length, part in enumerate(parts, 1):
            assumed |= dict.fromkeys(conjuncts(part))
            if not session.check(list(assumed)):
                core = set(session.core())
                return [build.conj(x for x in conjuncts(own) if x in core) for own in parts[:length]]
    return []


def by_inputs(inquiry: Inquiry, bridge: Bridge, path: Counterexample) -> Lesson | None:
    """Predicates that decide whether the last guess is right: over inputs alone, else over one step's variables."""
    problem = inquiry.abstraction.problem
    *steps, guess = unrolled(path)
    wrong = build.conj((*steps, build.neg(guess)))
    times = range(len(steps) + 1)

    def deciding(kept: Container[Var], own: Sequence[int]) -> list[Formula]:
        condition = bridge.qe([var for var in variables(wrong) if var not in kept], wrong, native=True)
        found = inquiry.new_atoms(untimed(atom, time) for atom in atoms(condition) for time in own)
        return list(found) if any(map(inquiry.useful, found)) else []

    if inquiry.options.engine == "ltl":  # The symbolic engine has no use for these.
        pure = deciding({at_time(var, time) for var in problem.inputs for time in times}, times)
        if pure:
            return inquiry.predicates("they say for which inputs a guess of the abstract opponent comes true", pure)
    for kept in ((*problem.state, *problem.inputs), problem.state):
        by_step = (deciding({at_time(var, time) for var in kept}, [time]) for time in reversed(times))
        if fewest := min(filter(None, by_step), key=len, default=None):
            return inquiry.predicates("they say in which steps a guess of the abstract opponent comes true", fewest)
    return None
