"""Refinement removes its counterexample."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cegar.abstraction.abstraction import Abstraction
from cegar.options import Options
from cegar.refinement.counterexamples import analysis
from cegar.refinement.counterexamples.inquiry import Inquiry
from cegar.refinement.counterexamples.plays import Counterexample, Step, at_time, timed, unrolled
from cegar.refinement.lesson import take_in
from fuzz.arenas import THEORIES, Dice
from games.objective import ltl
from games.objective.requirements import demand
from games.problem import Location, Problem, Transition, at
from smtbridge import Bridge
from theories import build
from theories.build import conj, disj, neg
from theories.registry import theory_for
from theories.syntax import TRUE, Var
from theories.walk import substitute

PLACES = ("a", "b", "c")
RANDOM = st.randoms(use_true_random=False, note_method_calls=False)


class Unhurried(Inquiry):
    def allowance(self):
        return self.bridge.limited(10)


def inquiry(state, inputs):
    """Of a problem with no predicates yet, and in a round so late that lessons are not cut short."""
    idle = Transition("a", "a", TRUE, {var: build.term(var) for var in state})
    problem = Problem("p", inputs, (), state, (Location("a"),), "a", TRUE, (idle,), demand(ltl.Prop(TRUE)))
    bridge = Bridge()
    return Unhurried(Abstraction(problem, theory_for(problem.sorts), bridge), bridge, Options(), 100)


def assigning(values):
    return conj(build.eq(build.term(var.next), value) for var, value in values.items())


def abstractly_possible(path, state, predicates, bridge):
    """Between steps, the state may jump to any other that agrees with it on the predicates."""
    apart = {var: build.term(var.tagged("^")) for var in state}
    alike = conj(build.iff(predicate, substitute(predicate, apart)) for predicate in predicates)
    first, *rest = unrolled(path)
    for time, part in enumerate(rest, 1):
        jumped = {at_time(var, time): build.term(at_time(var.tagged("^"), time)) for var in state}
        first = conj((first, timed(alike, time), substitute(part, jumped)))
    return bridge.sat(first) is not None


@pytest.mark.parametrize("theory", THEORIES)
@given(rng=RANDOM)
def test_interpolants_remove_a_path_that_no_play_follows(theory, rng):
    """The variables are of one sort: on floors of reals, solvers may not answer, and then there is no interpolant."""
    dice = Dice(rng, theory)
    x = dice.variable("x")
    y, i = Var("y", x.sort), Var("i", x.sort)
    steps = []
    for _ in range(dice.pick(1, 2, 3)):
        shifts = {var: build.term(dice.pick(x, y)) + dice.pick(0, 1, -2) for var in (x, y)}
        shifts[y] += build.term(i) * dice.pick(0, 0, 1)
        steps.append(Step("a", TRUE, conj((dice.comparison(build.term(i)), assigning(shifts)))))
    path = Counterexample(conj(dice.comparison(build.term(var)) for var in (x, y)), tuple(steps))
    own = inquiry((x, y), (i,))
    guesses = (path._replace(last=dice.comparison(build.term(x) - build.term(y) * k)) for k in (1, 0, 1, 0, -1, 0))
    spurious = next((guess for guess in guesses if own.bridge.sat(conj(unrolled(guess))) is None), None)
    if spurious:
        for lesson in analysis.analyse(own, spurious):
            take_in(own.abstraction, lesson)
        assert not abstractly_possible(spurious, (x, y), own.abstraction.predicates, own.bridge)


@pytest.mark.parametrize("theory", THEORIES)
@given(rng=RANDOM)
def test_ranks_remove_a_loop_that_ends(theory, rng):
    """Steps move `x` by bounded inputs and by constants whose sum is negative. A rank must fall and never rise."""
    dice = Dice(rng, theory)
    x, y = map(dice.variable, "xy")
    i, sign = Var("i", x.sort), dice.pick(1, -1)
    shifts = dice.some(0, 2, lambda: dice.pick(0, -1, 2, 3))
    shifts.insert(rng.randint(0, len(shifts)), -sum(shifts) - dice.pick(1, 2))
    distance, loop = build.term(x) * sign, []
    for place, shift in zip(PLACES, shifts, strict=False):
        move = dice.pick(build.const(shift), build.term(i))
        relation = assigning({x: build.term(x) + move * sign, y: dice.update(y, [x, y])})
        guess = build.gt(distance, dice.constant()) if not loop else TRUE
        loop.append(Step(place, guess, conj((build.le(build.term(i), shift), relation))))
    own = replace(inquiry((x, y), (i,)), round=1)
    lessons = list(analysis.analyse(own, Counterexample(TRUE, (), tuple(loop))))
    assert any(is_unfair(loop, rank, (x, y), own.bridge) for lesson in lessons for rank in lesson.ranks)


def is_unfair(loop, rank, state, bridge):
    """Whether, with each step taken on its own, one always makes the rank fall and none can make it rise."""
    falls, rises = [], []
    following = {var: build.term(var.next) for var in state}
    for step, after in zip(loop, [*loop[1:], loop[0]], strict=True):
        old, new = (
            substitute(rank.term, {at(name).var: build.truth(name == own.location) for name in PLACES})
            for own in (step, after)
        )
        new = substitute(new, following)
        taken = conj((step.guess, step.relation, substitute(after.guess, following)))
        falls.append(bridge.sat(conj((taken, neg(build.le(new, old - rank.step))))) is None)
        rises.append(conj((taken, build.gt(new, old), build.ge(new, 0))))
    start = substitute(rank.term, {at(name).var: build.truth(name == PLACES[0]) for name in PLACES})
    bounded = bridge.sat(conj((loop[0].guess, build.lt(start, 0)))) is None
    return bounded and any(falls) and bridge.sat(disj(rises)) is None
