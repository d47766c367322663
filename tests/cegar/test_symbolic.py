"""The symbolic engine on small problems, each of which needs one of its means. Every verdict is checked."""

from pathlib import Path

import pytest

from cegar.abstraction.numbers.projection import Projector
from cegar.engines.symbolic.side import Side
from cegar.options import Options
from cegar.solve import portfolio, solve
from frontends import read_file, read_text
from games.strategy import Player
from smtbridge import Bridge, Deadline, Session, Unknown
from witness.certificate import dumps
from witness.checker import check

CONTROLLER, ENVIRONMENT = Player.CONTROLLER, Player.ENVIRONMENT


def solved(text, **options):
    bridge = Bridge(deadline=Deadline(120))
    problem = read_text(text, format="issy", bridge=bridge).problem
    outcome = solve(problem, Options(**options), bridge)
    if outcome.strategy:
        check(problem, outcome.strategy, bridge)
    return outcome


def winner(text, **options):
    strategy = solved(text, **options).strategy
    return strategy and strategy.winner


def walker(distance):
    return f"""state int x formula {{ assume [x = 0] assert G ([x' = x + 1] || [x' = x - 1])
               assert G F [x = {distance}] assert G F [x = 0] }}"""


FUEL = """state int fuel state int road
formula { assume [fuel = 3000] && [road = 1000]
  assert G ([road > 0] -> [road' = road - 1] && [fuel' = fuel - 3]) assert G [fuel >= 0] assert F [road <= 0] }"""
HOPS = "state int x formula { assume [x = 1001] assert G ([x' = x + 3] || [x' = x - 3]) assert F [x = 0] }"
COPY = """state int x state int step input int offer
formula { assume [x > 0] assume F [offer = 1] assert F [x = 0] }
game Safety from wait { loc wait 1 loc go 1
  from wait to wait with keep(x) from wait to go with [step' = offer] && keep(x)
  from go to go with [x' = x - step] && keep(step) }"""
DELAY = """state int a state int b formula { assume [a = 0] && [b = 0]
  assert G ([b' = a] && ([a' = a + 1] || [a' = a - 1])) assert G [b <= 9] assert G F [b >= 9] }"""
BOUNCE = """state int x game Reachability from up { loc up 0 loc down 0 loc done 1 from done to done with true
  from up to down with [x' = x + 5] from down to up with [x' = x - 4] from up to done with [x > 100000] }"""
PLANE = """state int a state int b state int c state int d
formula { assert G ([a' = a + 1] && keep(b c d))
  assert G ([a + b <= 0] && [c + d <= 0] && [a + c >= 0] -> [b + d <= 0]) }"""


@pytest.mark.parametrize(
    ("text", "expected", "needs", "others"),
    [
        (FUEL, CONTROLLER, "acceleration", ("counterexamples", "races")),
        (FUEL, CONTROLLER, "races", ("counterexamples", "acceleration")),
        (HOPS, ENVIRONMENT, "seeds", ("counterexamples", "acceleration")),
        (BOUNCE, CONTROLLER, "acceleration", ("counterexamples",)),
        (COPY, CONTROLLER, "seeds", ("counterexamples", "boundary")),
        (DELAY, CONTROLLER, "boundary", ("counterexamples", "seeds", "races")),
        (PLANE, CONTROLLER, "cores", ("counterexamples", "boundary")),
    ],
    ids=["line", "race", "residue", "look-ahead", "seeds", "boundary", "cores"],
)
def test_each_refinement_solves_what_stays_open_without_it(text, expected, needs, others):
    assert winner(text, without=frozenset(others), max_rounds=8) is expected
    assert winner(text, without=frozenset((needs, *others)), max_rounds=8) is None


def test_the_size_of_a_constant_costs_nothing():
    small, large = (solved(walker(distance)) for distance in (10**3, 10**30))
    assert small.strategy.winner is large.strategy.winner is CONTROLLER
    assert (small.rounds, len(list(small.strategy.rings()))) == (large.rounds, len(list(large.strategy.rings())))


def test_many_thresholds_are_crossed_in_a_leap():
    goals = " ".join(f"assert G F [x = {floor}]" for floor in range(40))
    outcome = solved(f"state int x formula {{ assert G ([x' = x + 1] || [x' = x - 1]) {goals} }}")
    assert len(list(outcome.strategy.rings())) < 40 * 20


def test_only_safety_uses_no_ranks():
    assert winner(walker(1000), only_safety=True, max_rounds=4) is None


@pytest.mark.parametrize("options", portfolio(Options()), ids=str)
def test_no_member_of_the_portfolio_gives_another_verdict(options):
    assert winner(walker(5), **vars(options) | {"max_rounds": 6}) is (None if options.side == "dual" else CONTROLLER)


def test_a_run_is_reproducible():
    problem = read_text(FUEL, format="issy").problem
    assert len({dumps(problem, solve(problem, Options(), Bridge()).strategy) for _ in range(2)}) == 1


def test_a_domain_on_a_dead_variable_does_not_hide_what_is_reachable():
    text = """state int x state int tag
    formula { assume [x = 0] assert G ([tag = 1] -> [x >= 0] && [x <= 2]) }
    game Safety from a { loc a 1 with [tag = 1] loc b 1 with [tag = 0] loc c 1 with [tag = 0]
      from a to b with keep(x) from b to c with [x' = x + 7] from c to a with [x' = x - 7] }"""
    assert winner(text) is CONTROLLER


def test_a_threshold_that_no_guard_tests_can_split_a_variable():
    text = """state int x state int d formula { assume [d = 2] && [x = 0]
      assert G ([x' = x + d] && ([d' = 2] || [d' = -2]))
      assert G ([d < -5] -> [d < -5] || [x > 0]) assert F [x < -9] }"""
    assert winner(text) is CONTROLLER


def test_the_environment_finds_a_divisibility_that_the_controller_cannot_meet():
    text = """state int q state int r input int i
    formula { assert G ([3 * q' + r' = i] && [r' >= 1] && [r' <= 2]) }"""
    assert winner(text) is ENVIRONMENT


@pytest.mark.parametrize(("start", "expected"), [(4, CONTROLLER), (5, ENVIRONMENT)])
def test_two_equations_for_one_value_hold_together_by_coincidence(start, expected):
    text = f"state int x state int y formula {{ assume [x = {start}] && [y = 5] assert [x' = x + 1] && [x' = y] }}"
    assert winner(text) is expected


CONVOY = """state real gap state real speed input real push
formula { assume [gap = 0] && [speed = 0] assume G [abs push <= 0.25]
  assert G ([gap' = gap + speed] && [abs (speed' - speed - push) <= 1]) assert G [abs (gap + 2 * speed) <= 5] }"""
SHARES = """state real a state real b input real total
formula { assume G [total >= 0] assert G ([a' + b' = total] && [2 * a' >= b'] && [3 * a' <= 2 * b'] && LAST) }"""


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (CONVOY, CONTROLLER),
        (SHARES.replace("LAST", "[a' - b' <= 0]"), CONTROLLER),
        (SHARES.replace("LAST", "[b' - a' <= 7]"), ENVIRONMENT),
    ],
    ids=["convoy", "shares", "capped-shares"],
)
@pytest.mark.parametrize("stalling", [False, True])
def test_a_number_that_stands_in_many_terms_is_chosen_with_or_without_projection(text, expected, stalling, monkeypatch):
    asked, exists = [], Projector.exists

    def watched(*arguments):
        asked.append(arguments)
        if stalling:
            raise Unknown("stalled")
        return exists(*arguments)

    monkeypatch.setattr(Projector, "exists", watched)
    assert winner(text, max_rounds=8) is expected
    assert asked


def test_the_environment_finds_a_fraction_that_no_integer_equals():
    assert winner("input real r state int n formula { assert [n' = r] }") is ENVIRONMENT


RESIDUES = "state int x formula { assert G [x' = x + 3] assert G ([x mod 4 = 1] -> [x mod 2 = 1]) assert F [x > 9] }"


@pytest.mark.parametrize("text", [PLANE, RESIDUES], ids=["cores", "lemmas"])
def test_no_optional_query_waits_for_a_solver_without_a_limit_of_its_own(text, monkeypatch):
    problem, limits, check_within = read_text(text, format="issy").problem, [], Session.check

    def watched(session, *assumptions):
        limits.append(session._prover.deadline.milliseconds())
        return check_within(session, *assumptions)

    monkeypatch.setattr(Session, "check", watched)
    monkeypatch.setattr(Side, "has_won", lambda side, thoroughly=False: False)
    monkeypatch.setattr(Side, "is_safe", lambda side, lost: False)
    options = Options(reduce=False, max_rounds=8, without=frozenset({"counterexamples", "boundary"}))
    solve(problem, options, Bridge("z3"))
    assert limits and None not in limits


def test_a_lagging_variable_hands_its_bounds_to_what_drives_it():
    text = """state real room state real radiator formula { assume [room = 0] && [radiator = 0]
      assert G [room' = 0.9 * room + 0.1 * radiator]  assert G ([radiator' >= 0] && [radiator' <= 70])
      assert F G ([room >= 19] && [room <= 23]) }"""
    others = {"counterexamples", "boundary", "races"}
    assert winner(text, without=frozenset(others), max_rounds=6) is CONTROLLER
    assert winner(text, without=frozenset({"seeds", *others}), max_rounds=4) is None


def test_a_variable_that_is_copied_now_and_then_is_compared_with_its_source():
    said = []
    problem = read_file(Path(__file__).parents[2] / "benchmarks" / "problems" / "sliding-window.prog").problem
    outcome = solve(problem, Options(max_rounds=6), Bridge(), lambda news: said.append(news.learnt))
    assert outcome.strategy.winner is CONTROLLER
    assert any("acked <= received" in line and "catches up" in line for line in said)
