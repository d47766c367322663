"""The rules for monitors, counters, the past and stronger goals: each accepts what is right, and no planted fault."""

import json
from dataclasses import replace

import pytest

from fuzz.solving import strategy_for
from fuzz.trials.forgery import relabelled, reworded
from games.objective import ltl
from games.objective.ltl import Prop, always, eventually, implies, next_step, window
from games.objective.requirements import demand
from games.objective.viewing import view
from games.problem import Location, Problem, Transition
from games.strategy import BROKEN, Automaton, Memory, Obligation, Player, Strategy, View
from smtbridge import Bridge
from theories import build
from theories.build import conj, const, neg
from theories.syntax import FALSE, TRUE, Flag, Sort, Var
from theories.walk import substitute
from witness.certificate import CertificateError, dumps, loads
from witness.checker import Rejected, check
from witness.checker.shape import check_shape
from witness.checker.view import viewed_objective

A, B, C, S = (Var(name, Sort.BOOL) for name in "abcs")
a, b, c, s = (Prop(Flag(var)) for var in (A, B, C, S))


def problem_of(formula):
    """`a` and `c` are inputs, `b` is an output, and `s` is state that the controller sets."""
    step = Transition("run", "run", TRUE, {})
    return Problem("rules", (A, C), (B,), (S,), (Location("run"),), "run", TRUE, (step,), demand(formula))


def viewing(own, memory=(), winner=Player.CONTROLLER):
    """A strategy that has nothing but a view."""
    return Strategy(winner, Automaton((), ((),)), (), (), None if winner.parity else {S: False}, memory, own)


def monitored(formula):
    viewed = view(demand(formula), (S,))
    return viewing(viewed.view, viewed.memory)


def seen(formula, strategy):
    check_shape(problem_of(formula), strategy)
    with Bridge().session() as session:
        return viewed_objective(problem_of(formula), strategy, session)


def after_a(duty):
    return always(implies(a, duty))


def recurs(formula):
    return always(eventually(formula))


UNTIL, UNLESS, RELEASE = (after_a(ltl.apply(operator, b, c)) for operator in "UWR")
DEADLINE, DURATION = (after_a(window(operator, 0, 9, b)) for operator in "FG")
TIMED = window("F", 7, 12, b)
FOLLOWED = {
    "until": UNTIL,
    "unless": UNLESS,
    "release": RELEASE,
    "not until": after_a(ltl.neg(ltl.apply("U", b, c))),
    "not unless": after_a(ltl.neg(ltl.apply("W", b, c))),
    "response": after_a(eventually(b)),
    "next output": after_a(next_step(b)),
    "next state": after_a(next_step(s)),
    "recurrence": after_a(recurs(b)),
    "persistence": after_a(eventually(always(b))),
    "no recurrence": after_a(ltl.neg(recurs(b))),
    "no persistence": after_a(ltl.neg(eventually(always(b)))),
    "deadline": DEADLINE,
    "duration": DURATION,
    "no deadline": after_a(ltl.neg(window("F", 0, 9, b))),
    "no duration": after_a(ltl.neg(window("G", 0, 9, b))),
    "first deadline": window("F", 0, 9, b),
    "timed": TIMED,
    "short window": after_a(window("F", 1, 2, b)),
    "past cause": always(implies(ltl.apply("S", a, window("O", 2, 9, c)), eventually(b))),
}


@pytest.mark.parametrize("name", FOLLOWED)
def test_the_checker_and_the_solver_make_the_same_of_a_monitor(name):
    assert seen(FOLLOWED[name], monitored(FOLLOWED[name])) is view(demand(FOLLOWED[name]), (S,)).objective


def faults_in_memory(strategy):
    for index, cell in enumerate(strategy.memory):
        other = neg if cell.var.sort is Sort.BOOL else lambda term: term + 1
        stuck = build.expr(cell.var)
        changes = {"initial": other(cell.initial)}, {"update": other(cell.update)}, {"update": stuck}
        for changed in ([], *([cell._replace(**change)] for change in changes)):
            yield replace(strategy, memory=(*strategy.memory[:index], *changed, *strategy.memory[index + 1 :]))


def with_obligations(strategy, *obligations):
    return replace(strategy, view=View(monitors=((strategy.view.monitors[0][0], obligations),)))


def faults_in_edges(strategy):
    ((_, own),) = strategy.view.monitors
    for index, obligation in enumerate(own):
        for place, (when, target) in enumerate(edges := obligation.edges):
            elsewhere = index if target == BROKEN else BROKEN
            for changed in ([], [(neg(when), target)], [(when, elsewhere)], [(conj((when, Flag(S))), target)]):
                faulty = obligation._replace(edges=(*edges[:place], *changed, *edges[place + 1 :]))
                yield with_obligations(strategy, *own[:index], faulty, *own[index + 1 :])


@pytest.mark.parametrize("faults", [faults_in_memory, faults_in_edges])
@pytest.mark.parametrize("name", FOLLOWED)
def test_no_cell_and_no_edge_can_be_changed(name, faults):
    for mutant in faults(monitored(FOLLOWED[name])):
        with pytest.raises(Rejected):
            seen(FOLLOWED[name], mutant)


@pytest.mark.parametrize(
    ("formula", "rewording"),
    [
        (UNLESS, {"operators": {"W": "R"}}),
        (RELEASE, {"operators": {"R": "U"}}),
        (DEADLINE, {"operators": {"F": "G"}}),
        (DEADLINE, {"high": -1}),
        (DEADLINE, {"high": 1}),
        (DURATION, {"high": -1}),
        (DURATION, {"high": 1}),
        (TIMED, {"low": 1, "high": 1}),
        (TIMED, {"low": -1, "high": -1}),
        (FOLLOWED["first deadline"], {"high": -1}),
        (FOLLOWED["short window"], {"high": 1}),
        (FOLLOWED["next output"], {"operators": {"X": "F"}}),
    ],
)
def test_a_monitor_for_a_similar_formula_is_rejected(formula, rewording):
    impostor = relabelled(None, monitored(formula), lambda x: reworded(x, **rewording))
    with pytest.raises(Rejected, match="does not follow"):
        seen(reworded(formula, **rewording), impostor)


def test_a_timer_must_lead_to_what_is_left_of_its_window():
    shorter = reworded(TIMED, high=-1)
    with pytest.raises(Rejected, match="does not follow"):
        seen(shorter, relabelled(None, monitored(TIMED), lambda x: shorter if x is TIMED else x))


def test_what_a_monitor_asks_of_the_whole_play_comes_from_its_formula():
    """The two have the same cells and edges. A controller that waits for ever meets only the weaker."""
    waiting = relabelled(None, strategy_for(problem_of(UNLESS)), lambda x: reworded(x, {"W": "U"}))
    with pytest.raises(Rejected, match="violates the objective"):
        check(problem_of(UNTIL), waiting, Bridge())


def test_only_state_is_known_a_step_ahead():
    """A monitor that takes `X a` for `a`, or `X s` for `s`, has no memory that could give it away."""
    for condition in (a, s):
        formula = always(next_step(condition))
        hasty = Obligation(formula, None, ((TRUE, 0), (neg(condition.formula), BROKEN)))
        with pytest.raises(Rejected, match="does not follow"):
            seen(formula, viewing(View(monitors=((formula, (hasty,)),))))


BIT, OTHER_BIT, COUNT = Var("bit", Sort.BOOL), Var("other", Sort.BOOL), Var("count", Sort.INT)
CELLS = Memory(BIT, TRUE, FALSE), Memory(OTHER_BIT, FALSE, Flag(BIT)), Memory(COUNT, const(0), const(0))
SOON, EITHER, LATE = eventually(b), ltl.disj((always(b), always(c))), next_step(window("F", 2, 3, b))
ONWARD, LOOP = ((TRUE, 1),), ((TRUE, 0),)
MALFORMED = {
    "no obligation": (SOON, [], "does not start with"),
    "another formula": (SOON, [(ltl.TOP, BIT, ())], "does not start with"),
    "edge past the end": (SOON, [(SOON, BIT, ONWARD)], "leads back"),
    "edge counted from the end": (SOON, [(SOON, BIT, ((TRUE, -2),))], "leads back"),
    "circle": (next_step(SOON), [(next_step(SOON), BIT, ONWARD), (SOON, OTHER_BIT, LOOP)], "leads back"),
    "loop on next": (next_step(b), [(next_step(b), None, LOOP)], "no fixed point"),
    "loop on a disjunction": (next_step(EITHER), [(next_step(EITHER), BIT, ONWARD), (EITHER, BIT, ONWARD)], "no fixed"),
    "window without a counter": (window("F", 0, 9, b), [(window("F", 0, 9, b), BIT, LOOP)], "no fixed point"),
    "counter without a window": (SOON, [(SOON, COUNT, ())], "no bounded operator"),
    "timed later on": (LATE, [(LATE, BIT, ONWARD), (window("F", 2, 3, b), COUNT, ())], "only a monitor's start"),
    "timed loop": (TIMED, [(TIMED, COUNT, LOOP)], "only a monitor's start"),
    "timed with nothing due": (TIMED, [(TIMED, COUNT, ())], "does not follow"),
    "cell is an input": (next_step(s), [(next_step(s), A, ((neg(Flag(S.next)), BROKEN),))], "no memory"),
    "no cell for one step": (next_step(s), [(next_step(s), None, ((neg(Flag(S.next)), BROKEN),))], "does not follow"),
    "edge reads the checker's": (SOON, [(SOON, BIT, ((Flag(Var("loop", Sort.BOOL, "#")), 0),))], "may not read"),
    "formula reads a stranger": (SOON, [(SOON, BIT, ()), (Prop(Flag(A.next)), BIT, ())], "may not read"),
}


@pytest.mark.parametrize("name", MALFORMED)
def test_a_malformed_monitor_is_rejected(name):
    formula, obligations, reason = MALFORMED[name]
    with pytest.raises(Rejected, match=reason):
        seen(formula, viewing(View(monitors=((formula, tuple(Obligation(*x) for x in obligations)),)), CELLS))


def test_an_obligation_in_the_past_is_rejected():
    formula = next_step(s)
    own = Obligation(formula, BIT, ((neg(Flag(S.next)), BROKEN),)), Obligation(ltl.apply("O", b), OTHER_BIT, ())
    with pytest.raises(Rejected, match="no formula of the future"):
        seen(formula, viewing(View(monitors=((formula, own),)), CELLS))


PAST = {
    "yesterday": ltl.apply("Y", a),
    "once": ltl.apply("O", a),
    "historically": ltl.apply("H", a),
    "since": ltl.apply("S", a, c),
    "lately": window("O", 0, 9, a),
    "lately, but not now": window("O", 2, 9, a),
    "for a while": window("H", 0, 9, a),
    "nested": ltl.apply("Y", ltl.apply("S", c, ltl.apply("Y", a))),
}


@pytest.mark.parametrize("name", PAST)
@pytest.mark.parametrize("viewed", [True, False], ids=["read", "no view"])
def test_the_past_needs_exactly_its_memory(name, viewed):
    formula = always(implies(PAST[name], b))
    strategy = monitored(formula) if viewed else replace(monitored(formula), view=None)
    assert seen(formula, strategy) is view(demand(formula), (S,)).objective
    others = (monitored(always(implies(x, b))).memory for x in (ltl.apply("Y", c), window("O", 0, 8, a)))
    for mutant in (*faults_in_memory(strategy), *(replace(strategy, memory=memory) for memory in others)):
        with pytest.raises(Rejected, match="no memory keeps|may not read"):
            seen(formula, mutant)


@pytest.mark.parametrize("order", [1, -1])
def test_the_past_may_keep_just_what_a_monitor_does(order):
    formula = ltl.conj([after_a(next_step(b)), always(implies(ltl.apply("Y", PAST["yesterday"]), b))][::order])
    assert seen(formula, monitored(formula)) is view(demand(formula), (S,)).objective


def test_the_past_is_found_under_any_name():
    formula = always(implies(PAST["since"], b))
    ((var, initial, update),) = monitored(formula).memory
    renamed = Memory(BIT, initial, substitute(update, {var: Flag(BIT)}))
    assert seen(formula, viewing(View((formula,)), (renamed,))) is not ltl.BOTTOM


@pytest.mark.parametrize("duty", [eventually(b), next_step(eventually(b)), ltl.disj((always(c), eventually(b)))])
def test_a_recurrence_stands_for_a_response(duty):
    assert seen(after_a(duty), viewing(View(stronger=((after_a(duty), recurs(b)),)))) is recurs(b)


@pytest.mark.parametrize(
    ("formula", "goal"),
    [
        (after_a(eventually(b)), recurs(c)),
        (after_a(eventually(b)), eventually(b)),
        (after_a(eventually(b)), ltl.TOP),
        (after_a(next_step(b)), recurs(b)),
        (after_a(always(b)), recurs(b)),
        (after_a(ltl.neg(eventually(b))), recurs(b)),
        (after_a(ltl.conj((eventually(b), eventually(c)))), recurs(b)),
        (after_a(ltl.apply("U", eventually(b), c)), recurs(b)),
        (after_a(eventually(ltl.conj((b, c)))), recurs(b)),
        (DEADLINE, recurs(b)),
        (recurs(b), always(c)),
        (recurs(b), always(next_step(b))),
        (after_a(always(b)), always(ltl.neg(b))),
    ],
)
def test_a_goal_that_is_not_stronger_is_rejected(formula, goal):
    with pytest.raises(Rejected, match="does not imply"):
        seen(formula, viewing(View(stronger=((formula, goal),))))


def test_an_invariant_stands_for_a_recurrence():
    assert seen(recurs(b), viewing(View(stronger=((recurs(b), always(b)),)))) is always(b)


def test_a_stronger_goal_serves_only_the_player_who_wants_it_true():
    response = after_a(eventually(b))
    own = View((always(next_step(c)),), stronger=((response, recurs(b)),))
    assert seen(response, viewing(own, winner=Player.ENVIRONMENT)) is ltl.TOP
    assert seen(implies(response, *own.read), viewing(own)) is own.read[0]


def test_a_component_that_is_not_listed_turns_out_badly():
    one, other = recurs(a), recurs(b)
    for formula in (one, ltl.neg(one), implies(one, other), ltl.iff(one, other)):
        assert seen(formula, viewing(View())) is ltl.BOTTOM
        assert seen(formula, viewing(View(), winner=Player.ENVIRONMENT)) is ltl.TOP
    assert seen(implies(one, other), viewing(View((other,)))) is other
    assert seen(ltl.conj((one, other)), viewing(View((other,)), winner=Player.ENVIRONMENT)) is other


@pytest.fixture(scope="module")
def certified():
    """A problem, and a certificate for it with every kind of temporal row."""
    problem = problem_of(ltl.conj((DEADLINE, UNLESS, FOLLOWED["past cause"])))
    return problem, json.loads(dumps(problem, strategy_for(problem, reduce=False)))


def test_a_view_comes_back_as_it_was_written():
    goals = View(stronger=((FOLLOWED["response"], recurs(b)),))
    for strategy in (*map(monitored, FOLLOWED.values()), viewing(goals)):
        assert vars(loads(problem_of(ltl.TOP), dumps(problem_of(ltl.TOP), strategy))) == vars(strategy)


@pytest.mark.parametrize(
    "row",
    [
        ["window", "F", 3, 2],
        ["window", "F", -1, 2],
        ["window", "F", False, True],
        ["window", "U", 0, 2],
        ["ltl", "U"],
        ["ltl", "FG"],
        ["not"],
        ["holds"],
    ],
    ids=str,
)
def test_a_damaged_temporal_row_is_refused(certified, row):
    problem, document = certified
    table = [*document["table"], [*row, [entry[0] for entry in document["table"]].index("holds")]]
    with pytest.raises(CertificateError, match=f"'table', entry {len(table) - 1}"):
        loads(problem, json.dumps(document | {"table": table}))


def test_version_2_must_say_whether_it_has_a_view(certified):
    problem, document = certified
    check(problem, loads(problem, json.dumps(document)), Bridge())
    with pytest.raises(CertificateError, match="'view': it is missing"):
        loads(problem, json.dumps({key: value for key, value in document.items() if key != "view"}))
