"""The rule for independent parts accepts controllers that are, and rejects each way of tying them together."""

from dataclasses import replace

import pytest

from fuzz import explicit
from fuzz.arenas import Game
from games.objective import ltl
from games.objective.ltl import Prop, always, eventually
from games.objective.requirements import Requirement
from games.parts import together
from games.problem import Location, Problem, Transition
from games.strategy import Block, Choice, Colour, Memory, Node, Part, Player, Ring, Strategy, View
from smtbridge import Bridge
from tests.witness.proofs import edited, recurrence
from theories.build import conj, const, disj, neg
from theories.syntax import FALSE, TRUE, Flag, Sort, Var
from witness.certificate import CertificateError, dumps, loads
from witness.checker import Rejected, check

SUN, LEFT, RIGHT, OLD = (Var(name, Sort.BOOL) for name in ("sun", "left", "right", "old"))
sun, left, right = map(Flag, (SUN, LEFT, RIGHT))
STEP = Transition("run", "run", TRUE, {})


def recurs(condition):
    return always(eventually(Prop(condition)))


def lamps(*more, **fields):
    """Each of two lamps must be lit again and again."""
    goals = (Requirement("guarantee", recurs(lamp)) for lamp in (left, right))
    problem = Problem("lamps", (SUN,), (), (LEFT, RIGHT), (Location("run"),), "run", TRUE, (STEP,), (*goals, *more))
    return replace(problem, **fields)


def lighter(var, value=TRUE, invariant=TRUE, **fields):
    choices = (Choice(TRUE, 0, ((var.next, value),)),)
    items = (Block((Colour(1),), (Ring(0, Flag(var), choices), Ring(0, TRUE, choices))),)
    own = Strategy(Player.CONTROLLER, recurrence(Flag(var)), (Node("run", 0, invariant),), items)
    return Part((var,), replace(own, **fields))


def both(first=None, second=None):
    return together(lamps(), [first or lighter(LEFT), second or lighter(RIGHT)])


def guarantee(formula, block=0):
    return Requirement("guarantee", formula, block=block)


def guarded(guard, updates=None):
    return lamps(transitions=(Transition("run", "run", guard, updates or {}),))


NOT_BOTH = neg(conj((Flag(LEFT.next), Flag(RIGHT.next))))
TIED = {
    "by a guarantee": (lamps(guarantee(always(Prop(NOT_BOTH)))), "ties two parts"),
    "by a guarantee in another block": (lamps(guarantee(always(Prop(NOT_BOTH)), 1)), "ties two parts"),
    "below an eventually": (lamps(guarantee(eventually(Prop(conj((left, neg(right))))))), "ties two parts"),
    "by a disjunction": (lamps(guarantee(ltl.disj((recurs(neg(left)), recurs(neg(right)))))), "ties two parts"),
    "by a guard": (guarded(NOT_BOTH), "ties two parts"),
    "by an update": (guarded(TRUE, {LEFT: right}), "may not read 'right'"),
    "a guard of its own": (guarded(conj((Flag(LEFT.next), neg(Flag(RIGHT.next))))), "not a legal move"),
    "a guard on the input": (guarded(sun), "not a legal move"),
    "a guarantee of its own": (lamps(guarantee(recurs(neg(right)))), "violates the objective"),
    "a guarantee on the input": (lamps(guarantee(recurs(sun))), "violates the objective"),
    "an assumption of another block": (
        lamps(guarantee(recurs(sun)), Requirement("assumption", recurs(sun), block=1)),
        "violates the objective",
    ),
    "a second transition": (lamps(transitions=(STEP, STEP)), "one transition"),
    "a second location": (lamps(locations=(Location("run"), Location("rest"))), "one transition"),
    "a variable that nobody sets": (lamps(outputs=(OLD,)), "do not divide"),
}
FORGED = {
    "one part loses": (both(second=lighter(RIGHT, FALSE)), "no progress"),
    "a part reads the other's variable": (both(second=lighter(RIGHT, disj((left, sun)))), "may not read 'left'"),
    "a part is missing": (together(lamps(), [lighter(LEFT)]), "do not divide"),
    "a variable has two owners": (both(second=lighter(RIGHT)._replace(variables=(LEFT, RIGHT))), "do not divide"),
    "one owner twice": (both(second=lighter(LEFT)), "do not divide"),
    "a part is the environment's": (both(second=lighter(RIGHT, winner=Player.ENVIRONMENT)), "not a controller"),
    "a part has parts": (both(second=lighter(RIGHT, parts=(lighter(RIGHT),))), "a part has parts"),
    "a part ignores its goal": (both(second=lighter(RIGHT, view=View())), "violates the objective"),
    "memory shadows the other's variable": (both(lighter(LEFT, memory=(Memory(RIGHT, TRUE, TRUE),))), "shadows"),
    "the whole claims the other winner": (replace(both(), winner=Player.ENVIRONMENT), "does not play as its parts"),
    "the whole has other memory": (replace(both(), memory=()), "does not play as its parts"),
    "the whole moves otherwise": (
        edited(both(), ring=0, choices=(Choice(TRUE, 0, ((LEFT.next, TRUE), (RIGHT.next, FALSE))),)),
        "does not play as its parts",
    ),
    "memory takes the name of a phase": (
        replace(both(), parts=(lighter(LEFT, memory=both().memory[1:]), lighter(RIGHT))),
        "two parts keep a memory",
    ),
}


def test_conjunctions_are_shared_out():
    lit = conj((Flag(LEFT.next), Flag(RIGHT.next)))
    check(guarded(lit), both(), Bridge())
    check(lamps(requirements=(guarantee(ltl.conj((recurs(left), recurs(right)))),)), both(), Bridge())


@pytest.mark.parametrize("name", TIED)
def test_parts_of_a_problem_that_has_none_are_rejected(name):
    problem, reason = TIED[name]
    with pytest.raises(Rejected, match=reason):
        check(problem, both(), Bridge())


@pytest.mark.parametrize("name", FORGED)
def test_a_fault_in_the_parts_is_rejected(name):
    strategy, reason = FORGED[name]
    with pytest.raises(Rejected, match=reason):
        check(lamps(), strategy, Bridge())


def test_a_part_relies_only_on_what_is_promised_of_its_own_variables():
    variables, own = lighter(LEFT, sun)
    trusting = both(Part(variables, edited(own, ring=1, region=left)))
    check(lamps(initial=conj((left, right)), locations=(Location("run", playable=sun),)), trusting, Bridge())
    for initial, playable in ((disj((left, right)), sun), (left, disj((sun, right)))):
        with pytest.raises(Rejected, match="in no ring|no progress"):
            check(lamps(initial=initial, locations=(Location("run", playable=playable),)), trusting, Bridge())


def test_parts_whose_memories_have_one_name_keep_them_apart():
    first = lighter(LEFT, Flag(OLD), Flag(OLD), memory=(Memory(OLD, TRUE, Flag(OLD)),))
    second = lighter(RIGHT, neg(Flag(OLD)), neg(Flag(OLD)), memory=(Memory(OLD, FALSE, Flag(OLD)),))
    check(lamps(), both(first, second), Bridge())
    assert explicit.wins(Game(lamps(), dict.fromkeys((SUN, LEFT, RIGHT), (False, True))), both(first, second))


def test_memories_of_one_name_and_two_sorts_get_two_names():
    bit, count = Memory(OLD, TRUE, TRUE), Memory(Var("old", Sort.INT), const(0), const(0))
    check(lamps(), both(lighter(LEFT, memory=(bit,)), lighter(RIGHT, memory=(count,))), Bridge())


def test_parts_come_back_as_they_were_written():
    back = loads(lamps(), dumps(lamps(), both()))
    assert [(x.variables, vars(x.strategy)) for x in back.parts] == [(x, vars(own)) for x, own in both().parts]
    check(lamps(), back, Bridge())


def test_a_certificate_cannot_give_its_parts_to_the_environment():
    with pytest.raises(CertificateError, match="only a controller has parts"):
        loads(lamps(), dumps(lamps(), both()).replace('"controller"', '"environment"'))
