import gc
import os
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from xml.etree import ElementTree

import pytest

import infsynth
from infsynth import Game, always, eventually, next_step
from tests.infsynth.running import BUFFER, LIFT


@pytest.fixture(scope="module")
def lift():
    return infsynth.load(LIFT)


@pytest.fixture(scope="module")
def controller(lift):
    return infsynth.solve(lift, timeout=60).strategy


def tank(most_rain):
    game = Game("tank")
    rain, drain, level = game.input("rain", int, low=0, high=most_rain), game.output("drain"), game.state("level")
    game.transition(drain, {level: level + rain - 3})
    game.transition(~drain, {level: level + rain})
    game.guarantee(always(eventually(level <= 0)))
    return game.problem()


def test_solving_prints_nothing_and_gives_a_checked_result(lift, capfd):
    result = infsynth.solve(lift, timeout=60)
    assert (result.verdict, result.checked, result.strategy.winner) == ("realizable", True, "controller")
    assert result.statistics["rounds"] >= 1 and result.statistics["smt"]
    assert lift.inputs == {"call": bool, "call_floor": int}
    assert capfd.readouterr() == ("", "")
    with pytest.raises(infsynth.UsageError, match="verdict"):
        bool(result)


def test_a_controller_plays(controller):
    play = controller.play()
    play.step({"call": True, "call_floor": 3})
    with pytest.raises(infsynth.PlayError, match="call_floor"):
        play.step({"call": False, "call_floor": -1})
    assert any(play.step({"call": False, "call_floor": 0})["open"] for _ in range(10))
    assert (play.location, play.state["floor"]) == ("waiting", 3)


def test_a_counterstrategy_plays():
    result = infsynth.solve(infsynth.parse(BUFFER.read_text()), timeout=60)
    assert result.verdict == "unrealizable" and "stored" in result.explanation
    play = result.strategy.play()
    assert set(play.inputs()) == {"arrivals"}
    assert any(play.step({"send": True}) and play.state["stored"] > 8 for _ in range(30))


def test_a_strategy_is_saved_loaded_and_refused_for_another_problem(lift, controller, tmp_path):
    controller.save(tmp_path / "lift.json")
    assert infsynth.Strategy.load(lift, tmp_path / "lift.json").winner == "controller"
    harder = infsynth.parse(LIFT.read_text().replace("floor + 1", "floor + 0"))
    with pytest.raises(infsynth.CheckError):
        infsynth.Strategy.load(harder, tmp_path / "lift.json")
    with pytest.raises(infsynth.UsageError, match="extension"):
        controller.save(tmp_path / "lift.txt")
    assert os.listdir(tmp_path) == ["lift.json"]


def test_jupyter_gets_a_picture(controller):
    texts = list(ElementTree.fromstring(controller._repr_svg_()).itertext())
    assert "waiting" in texts and any("open" in text and "go to waiting" in text for text in texts)


def test_a_timeout_is_an_unknown_verdict(lift):
    result = infsynth.solve(lift, timeout=0.0001)
    assert (result.verdict, result.strategy, result._repr_svg_()) == ("unknown", None, None)
    assert "time limit" in result.reason


@pytest.mark.parametrize(
    "options",
    [{"timeout": -1}, {"jobs": "2"}, {"side": "left"}, {"smt": "z4"}, {"theory": "nra"}, {"without": ["nothing"]}],
)
def test_bad_options_raise_our_error(lift, options):
    with pytest.raises(infsynth.UsageError):
        infsynth.solve(lift, **options)


def test_a_bad_specification_raises_our_error_with_its_place():
    with pytest.raises(infsynth.SpecificationError, match="did you mean") as caught:
        infsynth.parse("state int level\nformula { assert G [levle > 0] }")
    assert (caught.value.line, caught.value.column) == (2, 21)


def test_repeated_calls_keep_nothing(lift):
    def held_after(calls):
        for _ in range(calls):
            assert infsynth.solve(lift).checked
        gc.collect()
        return len(gc.get_objects()), len(os.listdir("/dev/fd"))

    before, after = held_after(2), held_after(15)
    assert after[0] <= before[0] + 5 and after[1] <= before[1]


def test_threads_solve_side_by_side():
    with ThreadPoolExecutor(2) as threads:
        results = threads.map(lambda problem: infsynth.solve(problem, timeout=60), [tank(2), tank(3)] * 2)
    assert [result.verdict for result in results] == ["realizable", "unrealizable"] * 2


def test_a_game_has_locations_numeric_choice_and_stutters():
    game = Game(start="ask")
    wish = game.input("wish", Fraction)
    goal, answer = game.state("goal", Fraction, initial=0), game.state("answer", Fraction, initial=0.1)
    game.transition(wish > 0, {goal: wish}, target="reply")
    game.transition(answer.next > 0, source="reply", target="ask")
    game.guarantee(always(game.at("reply").implies(next_step(2 * answer == goal))))
    play = infsynth.solve(game.problem(), timeout=60).strategy.play()
    play.step({"wish": -1})
    assert (play.location, play.state) == ("ask", {"goal": 0, "answer": Fraction(1, 10)})
    play.step({"wish": 3})
    play.step({"wish": 7})
    assert play.state == {"goal": 3, "answer": Fraction(3, 2)}


@pytest.mark.parametrize(("assumed", "verdict"), [(True, "realizable"), (False, "unrealizable")])
def test_assumptions_weaken_guarantees(assumed, verdict):
    game = Game()
    tick, left = game.input("tick"), game.state("left")
    game.transition(tick, {left: left - 1})
    game.assume(always(eventually(tick)) if assumed else True)
    game.guarantee((left > 0).until(left <= 0))
    assert infsynth.solve(game.problem(), timeout=60).verdict == verdict


def test_arithmetic_means_what_it_does_in_python():
    def terms(x):
        return [x // 3, x // -3, x % 3, x % -3, abs(x), 5 - x, -x * 2]

    game = Game()
    x = game.state("x", initial=-7)
    for term, value in zip(terms(x), terms(-7), strict=True):
        game.guarantee((term == value) & (term != value + 1))
    assert infsynth.solve(game.problem(), timeout=60).verdict == "realizable"


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda game, x, p: x * x, "non-linear"),
        (lambda game, x, p: 0 < x < 5, "no truth value"),
        (lambda game, x, p: p & x > 0, "parentheses"),
        (lambda game, x, p: x + "1", "not an expression"),
        (lambda game, x, p: game.state("x"), "declared twice"),
        (lambda game, x, p: game.state("y", str), "must be bool, int or Fraction"),
        (lambda game, x, p: game.input("i", int, low=0.2, high=0.8), "no value"),
        (lambda game, x, p: game.transition(update={x: x / 2}), "assigned a real"),
        (lambda game, x, p: game.transition(update={p: True}), "only a state variable"),
        (lambda game, x, p: game.transition(always(p)), "temporal"),
        (lambda game, x, p: game.transition(p.next), "next value of 'p'"),
        (lambda game, x, p: game.transition(Game().input("q")), "variable 'q'"),
        (lambda game, x, p: game.problem(), "no guarantee"),
        (lambda game, x, p: game.guarantee(game.at("mian")) or game.problem(), "location 'mian'"),
    ],
)
def test_mistakes_in_a_game_are_named(mistake, message):
    game = Game()
    with pytest.raises(infsynth.SpecificationError, match=message):
        mistake(game, game.state("x"), game.input("p"))


def test_every_public_name_exists():
    assert all(getattr(infsynth, name).__module__.startswith("infsynth.") for name in infsynth.__all__)
