"""The analysis of plays that are given as formulas, and monitors."""

from dataclasses import replace
from fractions import Fraction

import pytest

from cegar.abstraction.abstraction import Abstraction
from cegar.options import Options
from cegar.refinement.counterexamples import spuriousness
from cegar.refinement.counterexamples.analysis import analyse, examine
from cegar.refinement.counterexamples.inquiry import Inquiry
from cegar.refinement.counterexamples.plays import AbstractStrategy, Arc, Counterexample, Step, tightest
from cegar.solve import solve
from games.objective import ltl
from games.objective.requirements import demand
from games.problem import Location, Problem, Transition, at
from games.reductions.memory import with_memory
from games.strategy import Memory, Player
from smtbridge import Bridge, Deadline
from theories.build import conj, const, eq, ge, gt, iff, ite, le, lt, neg, term
from theories.registry import theory_for
from theories.syntax import FALSE, TRUE, Flag, Sort, Var
from theories.walk import evaluate, variables
from witness.checker import check

X, Y, R, N = Var("x", Sort.INT), Var("y", Sort.INT), Var("r", Sort.REAL), Var("n", Sort.INT)
x, y, r, n = map(term, (X, Y, R, N))


@pytest.fixture(autouse=True)
def _unhurried(monkeypatch):
    monkeypatch.setattr(Inquiry, "allowance", lambda inquiry: inquiry.bridge.limited(20))


def inquiry(round=1, **options):
    state = (X, Y, R)
    idle = Transition("a", "a", TRUE, {var: term(var) for var in state})
    problem = Problem(
        "p", (N,), (), state, (Location("a"),), "a", TRUE, (idle,), demand(ltl.always(ltl.Prop(gt(x, 0))))
    )
    bridge = Bridge("z3")
    return Inquiry(Abstraction(problem, theory_for(problem.sorts), bridge), bridge, Options(**options), round)


def does(x=x, y=y, r=r):
    return conj(eq(term(var.next), value) for var, value in ((X, x), (Y, y), (R, r)))


def lasso(*loop):
    return Counterexample(TRUE, (), loop)


def ranks(counterexample):
    return [rank for lesson in analyse(inquiry(), counterexample) for rank in lesson.ranks]


def predicates(lessons):
    return {atom for lesson in lessons for atom in lesson.predicates}


def test_a_loop_is_weakened_to_what_bears_on_its_bound():
    """Taken whole, the loop cannot go round even once, for a reason that has nothing to do with `x`."""
    loop = lasso(Step("a", conj((gt(x, 0), eq(y, 0))), does(x - 1, const(9))), Step("a", gt(y, 0), does(y=y - 1)))
    assert [rank.term for rank in ranks(loop._replace(loop=(*loop.loop, Step("a", eq(y, 0), does()))))] == [x - 1]


def test_a_rank_need_not_be_a_bound_of_the_loop():
    (rank,) = ranks(lasso(Step("a", conj((gt(x, 0), gt(y, 0))), does(y, x - 1))))
    assert rank.term.parts == (x + y).parts


def test_a_real_rank_gets_a_step_that_the_loop_makes():
    (rank,) = ranks(lasso(Step("a", gt(r, 0), does(r=r - Fraction(1, 100)))))
    assert rank.term.parts == r.parts
    assert 0 < rank.step <= Fraction(1, 100)


def test_a_function_that_falls_only_over_the_whole_loop_gets_a_term_for_each_location():
    up, down = Step("a", gt(x, 0), conj((le(n, 4), does(x + n)))), Step("b", TRUE, does(x - 5))
    (rank,) = ranks(lasso(up, down))

    def value(location, number):
        return evaluate(rank.term, {X: number} | {at(name).var: name == location for name in "ab"})

    assert value("a", 10) > value("b", 14) >= value("a", 9)


def test_a_loop_that_repeats_one_step_through_many_cells_is_ranked_as_that_step():
    relation = conj((gt(x, 0), does(x + y, y - 1)))
    (lesson,) = analyse(inquiry(), lasso(Step("a", gt(y, 0), relation), Step("a", le(y, 0), relation)))
    assert "a multiphase ranking function ends a loop of 1 step" in lesson.why


def test_a_loop_that_goes_on_for_ever_gets_no_rank():
    assert ranks(lasso(Step("a", gt(x, 0), does(x + y)))) == []


def test_a_loop_that_ends_only_every_other_iteration_gets_a_monitor():
    loop = lasso(Step("a", gt(x, 0), does(ite(gt(y, 0), x + 2, x - 3), -y + 1)))
    (lesson,) = analyse(inquiry(5), loop)
    assert [cell.var for cell in lesson.memory] == [var for var in variables(lesson.ranks[0].term) if var not in (X, Y)]
    assert not any(lesson.memory for lesson in analyse(inquiry(5, without=frozenset({"monitors"})), loop))


def test_interpolants_keep_inputs_symbolic():
    path = Counterexample(TRUE, (Step("a", TRUE, does(n, n)), Step("a", TRUE, does(x + 3, y + 1))), last=le(x, y))
    assert {atom.term for atom in predicates(analyse(inquiry(), path))} == {x - y}


def test_pure_input_predicates_come_first_for_the_ltl_engine():
    path = Counterexample(eq(x, 2), (Step("a", TRUE, does(x + n)),), last=gt(x, 7))
    assert predicates(analyse(inquiry(engine="ltl"), path)) == {le(n, 5)}
    assert not list(analyse(inquiry(engine="ltl", without=frozenset({"inputs"})), path))


def test_input_predicates_read_the_state_where_they_have_to():
    path = Counterexample(TRUE, (Step("a", TRUE, does(x + n)),), last=gt(x, 0))
    assert predicates(analyse(inquiry(engine="ltl"), path)) == {le(x + n, 0)}


def counting(guess):
    return AbstractStrategy(conj((eq(x, 0), eq(y, 0))), ["a"], [guess], [Arc(0, 0, does(x + 1, y + x))])


def test_horn_clauses_find_a_wrong_guess_that_a_short_unrolling_misses():
    machine = counting(lt(x, 9))
    assert spuriousness.by_unrolling(machine, Bridge("z3"), 8) is None
    assert len(spuriousness.by_unrolling(machine, Bridge("z3"), 9).path.stem) == 9
    assert len(spuriousness.by_horn_clauses(machine, (X, Y, R), Bridge("z3")).path.stem) == 9


def test_a_guess_that_goes_wrong_late_gives_a_rank():
    (lesson,) = examine(inquiry(), counting(lt(x, 10**6)))
    assert [rank.term for rank in lesson.ranks] == [-x + (10**6 - 1)]


def test_guesses_that_come_true_give_just_the_invariants_that_show_it():
    assert predicates(examine(inquiry(), counting(ge(y, 0)))) == {le(x, -1)}
    assert not list(examine(inquiry(), counting(conj((ge(y, 0), ge(x, 0))))))


def test_no_time_left_is_no_error():
    late = replace(inquiry(), bridge=Bridge("z3", deadline=Deadline(0)))
    assert not list(examine(late, counting(ge(y, 0))))
    assert not list(analyse(late, lasso(Step("a", gt(x, 0), does(x - 1)))))


def test_tightest_keeps_the_inner_bounds():
    assert tightest([le(x, 5), gt(x, 0), le(x, 3), gt(x, -2), lt(x, 3)]) == [lt(x, 3), gt(x, 0)]


@pytest.mark.parametrize(("most", "winner"), [(1, Player.CONTROLLER), (0, Player.ENVIRONMENT)])
def test_a_strategy_with_monitors_on_monitors_is_a_certificate_for_the_problem(most, winner):
    """The monitors read a next value that the controller chooses, a location, and each other."""
    moves = (Transition("a", "a", conj((ge(term(X.next), x), le(term(X.next), x + most))), {}),)
    objective = ltl.eventually(ltl.Prop(gt(x, 2)))
    problem = Problem("p", (N,), (), (X,), (Location("a"),), "a", eq(x, 0), moves, demand(objective))
    odd, last = Var("odd", Sort.BOOL), Var("last", Sort.INT)
    first = with_memory(problem, [Memory(odd, FALSE, iff(Flag(odd), neg(conj((at("a"), gt(term(X.next), x))))))])
    second = with_memory(first.problem, [Memory(last, ite(Flag(odd), x, x + 1), ite(Flag(odd.next), x, term(last)))])
    strategy = solve(second.problem, Options(reduce=False), Bridge("z3")).strategy
    lifted = first.lift(second.lift(strategy))
    assert (lifted.winner, [cell.var for cell in lifted.memory]) == (winner, [odd, last])
    check(problem, lifted, Bridge("z3"))
