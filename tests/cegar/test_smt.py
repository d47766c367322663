"""The SMT engine, and its place in the portfolio. Every verdict's certificate is written, read back and checked."""

import pytest

from cegar.engines import smt
from cegar.engines.smt import engine
from cegar.engines.smt.automaton import weak_automaton
from cegar.options import Options
from cegar.solve import solve
from frontends import read_file, read_text
from games.strategy import Player
from smtbridge import Bridge, Deadline
from tests.infsynth.running import EXAMPLES
from witness.certificate import dumps, loads
from witness.checker import check

CONTROLLER, ENVIRONMENT = Player.CONTROLLER, Player.ENVIRONMENT


def contract(inputs, outputs, items):
    return read_text(f"node imported n({inputs}) returns ({outputs}); con {items} noc").problem


def issy(text):
    return read_text(text, format="issy").problem


def solved(problem, report=None, backends="auto", **options):
    bridge = Bridge(backends, deadline=Deadline(120))
    outcome = solve(problem, Options(**{"engine": "smt", **options}), bridge, report)
    if outcome.strategy:
        check(problem, loads(problem, dumps(problem, outcome.strategy)), bridge)
    return outcome


def tank(capacity):
    items = f"""assume 0.0 <= rain and rain <= 3.0;
    var level : real = (0.0 -> pre level) + rain - (0.0 -> pre valve);
    guarantee 0.0 <= valve and valve <= 3.0 and 0.0 <= level and level <= {capacity};"""
    return contract("rain : real", "valve : real", items)


def walk(goal, steps="[x' = x + 1] || [x' = x - 1]"):
    return issy(f"state int x input int push formula {{ assume [x = 0] assert G ({steps}) assert {goal} }}")


PROBLEMS = {
    "a real between two others": (contract("a : real", "o : real", "guarantee a < o and o < a + 1.0;"), CONTROLLER),
    "no integer between two others": (contract("a : int", "o : int", "guarantee a < o and o < a + 1;"), ENVIRONMENT),
    "a multiple nearby": (contract("a : int", "o : int", "guarantee a <= 3 * o and 3 * o <= a + 2;"), CONTROLLER),
    "a multiple too near": (contract("a : int", "o : int", "guarantee a <= 3 * o and 3 * o <= a + 1;"), ENVIRONMENT),
    "a floor": (contract("a : real", "o : int", "guarantee real(o) <= a and a < real(o + 1);"), CONTROLLER),
    "outputs that are tied": (
        contract("a, b : int", "p, q : int", "guarantee p + q = 2 * a and p - q = 2 * b;"),
        CONTROLLER,
    ),
    "and cannot be halved": (contract("a, b : int", "p, q : int", "guarantee p + q = a and p - q = b;"), ENVIRONMENT),
    "a valve that acts late": (tank("3.0"), CONTROLLER),
    "too late": (tank("2.9"), ENVIRONMENT),
    "a goal some steps away": (walk("F [x = 5]"), CONTROLLER),
    "a goal behind a wall": (walk("F [x = 5] && G [x >= -1] && G [x != 3] && G [x <= 6]"), ENVIRONMENT),
    "a deadline that can be met": (walk("F[0:4] [x = 4]"), CONTROLLER),
    "one that cannot": (walk("F[0:4] [x = 5]"), ENVIRONMENT),
    "an assumption of safety": (walk("(G [push <= 1]) -> G [x' >= x + push]"), CONTROLLER),
    "one that is too weak": (walk("(G [push <= 2]) -> G [x' >= x + push]"), ENVIRONMENT),
}


@pytest.mark.parametrize("backends", ["auto", "z3"])
@pytest.mark.parametrize(("problem", "winner"), PROBLEMS.values(), ids=PROBLEMS)
def test_verdict(problem, winner, backends):
    assert solved(problem, backends=backends).strategy.winner is winner


@pytest.mark.parametrize(("problem", "winner"), PROBLEMS.values(), ids=PROBLEMS)
def test_looking_near_the_start_first_changes_no_verdict(problem, winner, monkeypatch):
    monkeypatch.setattr(engine, "_FIRST_LOSSES", 1)
    assert solved(problem).strategy.winner is winner


def test_an_early_conflict_is_found_among_endless_losses_that_no_play_reaches():
    """Every even `far` above 0 loses, each in a round of its own, and `late` fails in step 3."""
    items = """var far : int = -1 -> pre far - 2; var step : int = 0 -> pre step + 1;
    guarantee far <> 0; guarantee "late" step = 3 => o > i and o < i;"""
    assert solved(contract("i : int", "o : int", items), max_rounds=20).strategy.winner is ENVIRONMENT


def test_independent_outputs_do_not_multiply_the_moves():
    def size(count):
        clamp = "guarantee 0 <= o[#] and o[#] <= 9 and (0 <= i[#] and i[#] <= 9 => o[#] = i[#]);"
        problem = contract(
            f"i : int^{count}", f"o : int^{count}", "".join(clamp.replace("#", str(k)) for k in range(count))
        )
        return len(dumps(problem, solved(problem).strategy))

    assert size(40) < 6 * size(10)


def test_it_gives_up_on_recurrence_and_at_the_limit_on_rounds():
    assert "only safety and reachability" in solved(walk("G F [x = 1]")).reason
    assert "limit on rounds" in solved(walk("G [x != 100]", "[x' = x + 1]"), max_rounds=3).reason


@pytest.mark.parametrize(("name", "wide"), [("infusion.lus", True), ("crossing.lus", False), ("lift.prog", False)])
def test_the_shape_decides_which_engine_goes_first(name, wide):
    problem, activities = read_file(EXAMPLES / name).problem, []
    assert solved(problem, lambda progress: activities.append(progress.activity), engine="auto").strategy
    assert smt.is_wide(problem) == wide == (activities[0] == "finding invariants")


def test_the_symbolic_engine_takes_over_where_only_acceleration_helps():
    problem = contract("i : int", "o : int", "var n : int = 0 -> pre n + 1; guarantee o > i and n < 1000000;")
    assert smt.is_wide(problem)
    assert solved(problem, engine="auto").strategy.winner is ENVIRONMENT


def test_a_condition_that_turns_up_again_in_the_first_step_is_not_put_off():
    problem = read_text("state bool g  formula { assert !g || (!g && F !g) }", format="issy").problem
    automaton = weak_automaton(problem.objective)
    assert all(automaton.is_sink(edge.target) for edge in automaton.edges[0])
