"""Races between timers, levels and budgets. Every verdict is checked."""

import random
from itertools import product

import pytest

from cegar.options import Options
from cegar.refinement import rays
from cegar.solve import solve
from frontends import read_text
from games.strategy import Player
from smtbridge import Bridge, Deadline
from theories import build
from theories.protocol import Bound
from theories.syntax import Sort, Var
from theories.walk import evaluate
from witness.checker import check

CONTROLLER, ENVIRONMENT = Player.CONTROLLER, Player.ENVIRONMENT
WALKING = frozenset({"acceleration", "counterexamples"})


def solved(text, **options):
    bridge, said = Bridge(deadline=Deadline(120)), []
    problem = read_text(text, format="issy", bridge=bridge).problem
    outcome = solve(problem, Options(engine="symbolic", **options), bridge, lambda news: said.append(news.learnt))
    if outcome.strategy:
        check(problem, outcome.strategy, bridge)
    return outcome.strategy and outcome.strategy.winner, outcome.rounds, "\n".join(said)


def kiln(delay, limit):
    """The vent opens only after it has been asked for in `delay` steps, in which the heat may rise by half as much."""
    return f"""input real gain  state real heat  state int asked  state bool ask
    formula {{
      assume [heat = 0] && [asked = 0] && !ask
      assume G ([gain >= 0] && [gain <= 0.5])
      assert G (ask -> [asked' = asked + 1])  assert G (!ask -> [asked' = 0])
      assert G ([asked >= {delay}] -> [heat' = heat + gain - 1])
      assert G ([asked < {delay}] -> [heat' = heat + gain])
      assert G ([heat <= {limit}] && [heat >= -2])
      assert G F ask
    }}"""


def ferry(river, tank):
    """It burns a unit a step, and fills up only on the near bank."""
    return f"""input bool fog  state int x  state int fuel  state bool filling
    formula {{
      assume [x = 0] && [fuel = 0] && !filling  assume G F !fog
      assert G ([x' <= x + 1] && [x' >= x - 1] && [x >= 0] && [x <= {river}])
      assert G (fog -> [x' = x])  assert G (filling -> [x = 0] && [x' = 0] && [fuel' = fuel + 1])
      assert G (![x' = x] -> [fuel' = fuel - 1])  assert G ([x' = x] && !filling -> [fuel' = fuel])
      assert G ([fuel >= 0] && [fuel <= {tank}])
      assert G F [x = {river}]  assert G F [x = 0]
    }}"""


@pytest.mark.parametrize(("plant", "size", "room"), [(kiln, 60, 40), (ferry, 500, 1200)])
def test_a_race_takes_as_many_rounds_at_any_scale(plant, size, room):
    small, large = (solved(plant(size * scale, room * scale), without=WALKING, max_rounds=12) for scale in (1, 1000))
    assert small[0] is large[0] is CONTROLLER
    assert large[1] <= small[1] + 1
    assert solved(plant(size, room), without=WALKING | {"races"}, max_rounds=small[1])[0] is None


def test_the_faces_of_a_safe_region_need_not_become_predicates():
    winner, _, said = solved(kiln(600, 400))
    assert winner is CONTROLLER
    assert "can stay safe" in said
    assert "faces of the safe region" not in said


def test_the_environment_wins_a_race_that_is_just_too_tight():
    assert solved(kiln(600, 290), without=WALKING, max_rounds=12)[0] is ENVIRONMENT


def test_a_false_guess_at_the_start_value_costs_no_soundness():
    text = kiln(60, 40).replace("[asked = 0] && ", "([asked = 0] || [asked = -70]) && ")
    assert solved(text)[0] is CONTROLLER


@pytest.mark.parametrize("seed", range(30))
def test_the_staircase_of_a_ray_lies_between_its_hulls(seed):
    chance, names = random.Random(seed), [Var(name, Sort.INT) for name in "xy"]
    x, y = map(build.term, names)
    ray = rays.Ray({x: Bound(chance.randint(-3, 3), False), y: Bound(chance.randint(-3, 3), False)},
                   {x: chance.randint(1, 3), y: -chance.randint(0, 3)})  # fmt: skip
    steps = chance.choice([None, 4])
    inner, outer = (build.conj(rays.bounds(ray.hull(steps, {}, inner=inner))) for inner in (True, False))
    staircase = build.disj(ray.after(build.const(k)) for k in range(40 if steps is None else steps + 1))
    for point in product(range(-16, 16), repeat=2):
        values = dict(zip(names, point, strict=True))
        assert evaluate(inner, values) <= evaluate(staircase, values) <= evaluate(outer, values)


def test_a_window_that_jumps_is_no_ray():
    x = build.term(Var("x", Sort.INT))

    def window(low, high):
        return {x: Bound(high, False), -x: Bound(-low, False)}

    assert rays.through(window(1, 9), window(11, 19)) is None
    assert rays.through(window(1, 10), window(11, 20)).rates == {x: 10, -x: -10}


def test_a_lost_race_becomes_a_counterstrategy_with_no_new_predicates():
    winner, rounds, said = solved(kiln(6000, 2900), without=WALKING | {"boundary", "cores"})
    assert (winner, "who wins a race" in said) == (ENVIRONMENT, False)
    assert rounds <= 3


def test_a_boiler_that_cannot_feed_all_rooms_loses_by_their_total():
    rooms = "".join(
        f"""state bool on{k} state int t{k} formula {{ assume [t{k} = 500] && !on{k}
        assert G ([t{k} >= 0] && [t{k} <= 900])
        assert G (on{k} -> [t{k}' = t{k} + 1]) assert G (!on{k} -> [t{k}' = t{k} - 1])
        assert G !(on{k} && on{(k + 1) % 3}) }}"""
        for k in range(3)
    )
    winner, _, said = solved(rooms, without=WALKING | {"races"}, max_rounds=4)
    assert winner is ENVIRONMENT
    assert "t0 + t1 + t2" in said


def test_a_goal_that_the_safe_region_does_not_serve_falls_back_on_all_refinements():
    assert solved(kiln(60, 40).replace("G F ask", "G F ask  assert G F [heat >= 45]"), lazy=True)[0] is ENVIRONMENT


def test_a_goal_is_won_by_the_walk_itself_while_the_environment_stalls():
    text = """input bool hold  state int left  state int time  state bool running
    formula {
      assume [left = 0] && [time = 0] && !running  assume G F !hold
      assert G (!running -> [left' = 7000] && [time' = 0] && X running)
      assert G (running && hold -> [left' = left] && [time' = time] && X running)
      assert G (running && !hold && [time < 5000] -> [left' = left - 2] && [time' = time + 1])
      assert G (running && !hold && [time >= 5000] -> [left' = 7000] && [time' = 0])
      assert G (running && !hold -> (X running <-> [left > 0]))
      assert G F !running
    }"""
    winner, _, said = solved(text, without=WALKING | {"boundary", "cores"}, max_rounds=8)
    assert winner is CONTROLLER
    assert "in reach" not in said


def test_a_rate_that_is_also_rounded_leaves_no_atom_of_its_own_behind():
    text = """input int i  state int x  state int t  state bool on
    formula { assume [x = 0] && [t = 0]  assume G ([i >= 0] && [i <= 9])
      assert G ([t' = t + 1] && [x' = x + i + (i mod 2)])  assert G ([t <= 900] -> [x <= 20000])  assert G F on }"""
    assert solved(text)[0] is CONTROLLER
