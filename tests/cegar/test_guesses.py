"""Simple kinds of controller are tried first, and decide nothing when they fail."""

import pytest

from cegar.engines.protocol import GiveUp
from cegar.engines.smt.arena import Product
from cegar.engines.smt.automaton import weak_automaton
from cegar.options import Options
from cegar.planning import engines, guesses, parts
from cegar.solve import solve
from frontends import read_text
from games.reductions.dynamics import with_updates
from games.strategy import Player
from smtbridge import Bridge, Deadline
from witness.checker import check


def read(text):
    return read_text(text, format="issy").problem


def winner(problem):
    bridge = Bridge(deadline=Deadline(120))
    strategy = solve(problem, Options(engine="symbolic"), bridge).strategy
    check(problem, strategy, bridge)
    return strategy.winner


def burners(need):
    own = "".join(f"assert G ([p{k} = 0] || ([p{k} >= 2] && [p{k} <= 9])) " for k in range(3))
    return read(f"""input bool cold  state real p0  state real p1  state real p2
      formula {{ assume [p0 = 0] && [p1 = 0] && [p2 = 0] {own} assert G (cold -> [p0' + p1' + p2' >= {need}]) }}""")


def carts(more=""):
    own = "".join(f"assert G ([x{k}' <= x{k} + 1] && [x{k}' >= x{k} - 1]) " for k in range(2))
    return read(f"""state int x0  state int x1
      formula {{ assume [x0 = 0] && [x1 = 0] {own} assert G F ([x0 = 50] || [x1 = 50]) {more} }}""")


def plotter(drift):
    return read(f"""input real drift  state real x  state real y
      formula {{ assume [x = 0] && [y = 0]  assume G [drift >= 0 && drift <= {drift}]
        assert G [abs (x' - x - drift) + abs (y' - y) <= 2]  assert G [x <= 30]  assert G F [y >= 9.5] }}""")


def menus(problem):
    explicit = with_updates(problem, Bridge())
    found = guesses.menus(explicit.problem if explicit else problem, problem)
    return {var.name: [value.constant for value in menu] for var, menu in found.items()}


def test_free_numbers_are_tried_at_their_lowest_levels():
    assert menus(burners(5)) == {"p0": [0, 2], "p1": [0, 2], "p2": [0, 2]}


def test_numbers_whose_changes_share_a_bound_are_tried_in_the_smallest_steps():
    assert menus(plotter(0.5)) == {"x": [0, 0.5, -0.5], "y": [0, 0.5, -0.5]}


def test_a_flag_that_selects_a_change_takes_no_steps():
    text = """state bool on  state int x  formula {
      assert G [x' - x <= (if on && on' then 2 else 1)]  assert G F [x >= 9] }"""
    assert menus(read(text)) == {}


def test_a_spare_unit_is_tried_at_rest():
    assert menus(carts()) == {"x1": [0]}


@pytest.mark.parametrize(
    ("problem", "expected"),
    [
        (lambda: burners(5), Player.CONTROLLER),
        (lambda: burners(20), Player.CONTROLLER),
        (lambda: burners(28), Player.ENVIRONMENT),
        (carts, Player.CONTROLLER),
        (lambda: carts("assert G [x0 <= 20]"), Player.CONTROLLER),
        (lambda: plotter(0.5), Player.CONTROLLER),
        (lambda: plotter(3), Player.ENVIRONMENT),
    ],
    ids=["levels", "levels fail", "nothing suffices", "one unit", "the spare is needed", "steps", "steps fail"],
)
def test_the_verdict_does_not_depend_on_the_guess(problem, expected):
    assert winner(problem()) is expected


def test_an_equation_that_always_holds_becomes_an_update():
    problem = read("input real u  state real x  formula { assert G [x' = 0.5 * x + u] }")
    assert [var.name for var in with_updates(problem, Bridge()).problem.transitions[0].updates] == ["x"]


def test_a_clock_stays_with_those_who_read_the_input_that_it_bounds():
    text = """input bool sun  state int dark  state int charge  state int other
      formula { assume G ([dark >= 9] -> sun)
        assert G (sun -> [dark' = 0])  assert G (!sun -> [dark' = dark + 1])
        assert G (!sun -> [charge' < charge])  assert G [other' = other] }"""
    assert [[var.name for var in part.state] for part in parts.split(read(text))] == [["dark", "charge"], ["other"]]


@pytest.mark.parametrize(
    ("fair", "expected"),
    [("G F !fault", Player.ENVIRONMENT), ("G F fault", None), ("G F fault && G F !fault", None)],
    ids=["it can be fair throughout", "it needs to be unfair for a step", "it cannot be fair throughout"],
)
def test_a_short_counterstrategy_is_sought_among_the_safety_guarantees(fair, expected, monkeypatch):
    def stuck(*_):
        raise GiveUp("not this way")
        yield

    problem = read(f"""input bool fault  input bool rush  state int load
      formula {{ assume {fair}  assert G (rush && !fault -> [load' >= 5])  assert G (rush -> [load' <= 4])
        assert G F [load = 0] }}""")
    monkeypatch.setattr("cegar.solve.decide", stuck)
    monkeypatch.setattr(engines, "_REFUTER_DELAY", 0)
    strategy = solve(problem, Options(), Bridge()).strategy
    assert (strategy and strategy.winner) is expected
    if strategy:
        check(problem, strategy, Bridge())


def test_the_search_for_a_short_counterstrategy_waits_for_the_symbolic_engine_on_wide_steps(monkeypatch):
    monkeypatch.setattr(engines, "_head_start", lambda _: 100 * engines._REFUTER_DELAY)
    monkeypatch.setattr("cegar.engines.smt.is_wide", lambda _: True)
    said = []
    strategy = solve(carts(), Options(), Bridge(), lambda news: said.append(news.activity)).strategy
    assert strategy.winner is Player.CONTROLLER and "finding invariants" not in said


def test_the_search_for_invariants_lets_others_have_their_turn():
    problem = read("state bool a  state bool b  formula { assert G !(a && b) }")
    product = Product(problem, weak_automaton(problem.objective))
    assert sum(product.explore(Bridge())) > 0
