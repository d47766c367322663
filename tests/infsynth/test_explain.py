"""Conflicts, their plays and repairs; honest controllers; and what a realizable draft says to no purpose."""

import json
import time
from pathlib import Path

import pytest

import cegar.solve
import infsynth
from cegar.diagnosis.fragments import fragments
from cegar.diagnosis.honesty import Honesty
from cegar.options import Outcome
from frontends import read_text
from infsynth import attempt, diagnosing
from tests.infsynth.running import ROOT

FAULTS = ROOT.parent / "shared" / "faults" / "requirements"

KILN = """input int load
input bool open
state int heat
state bool burner
state bool lamp
formula {
    assume [heat = 0] && !burner && !lamp
    assume G ([load >= 0] && [load <= 9])
    assert G ([heat' = heat + load] || !burner && [heat' = heat])
    assert G (lamp <-> burner)
    assert G (open -> X burner)
    assert G [heat <= 20]
}"""
TWO_CLASHES = """input bool a
input bool b
state bool x
state bool y
formula {
    assert G (a -> X x)
    assert G (b -> X !x)
    assert G (a -> X y)
    assert G (b -> X !y)
}"""
TURNSTILE = """STATES { out : init, in }
INPUTS { push, coins : [0..9] }
OUTPUTS { open, count }
STATE VARIABLES { seen : bool := false }
TRANSITIONS { out -> in [push && coins > 6 && open $ seen := count], in -> out [true $ seen := false] }
OBJECTIVE {
    (G F in) ->
    %s
}"""

TURNSTILE_AND_LAMP = """input bool push input int coins state bool open state bool seen
state int n state bool lamp formula {
    assume G F (open && push && [coins > 6])
    assert G (X seen <-> open && push) && G F seen
    assert G [n' = n + 1] && G (X lamp <-> !lamp) }"""


@pytest.fixture(autouse=True)
def unhurried(monkeypatch, tmp_path):
    """What is found must not depend on how busy the machine is."""
    for name in ("_JUDGING_SECONDS", "_SEEKING_SECONDS", "_CONFLICT_SECONDS"):
        monkeypatch.setattr(diagnosing, name, 30)
    monkeypatch.chdir(tmp_path)


def saved(name, text):
    Path(name).write_text(text)
    return name


def lines(quotes):
    return [quote.line for quote in quotes]


def test_the_play_is_the_shortest_against_the_best_controller_and_the_repair_works():
    found = infsynth.explain(infsynth.parse(KILN))
    assert (lines(found.conflict), found.minimal) == ([9, 11, 12], True)
    assert found.conflict[2] == (12, None, "G [heat <= 20]")
    assert found.play["shortest"] and set(found.play["steps"][0]["values"]) == {"load", "open", "heat", "burner"}
    heats = [step["values"]["heat"] for step in (*found.play["steps"], found.play["end"])]
    assert heats[:2] == [0, 0] and heats[3] <= 20 < heats[4]
    assert found.repairs == ("assume G [load <= 0]",)


def test_a_controller_does_not_resist_by_bending_the_plant():
    text = """input bool order state int clock state bool run formula {
        assume [clock = 0] && !run
        assert G (run -> [clock' = clock + 1])
        assert G (!run -> [clock' = 0])
        assert G (run -> X run)
        assert G [clock <= 3]
        assert G (order -> F run) }"""
    found = infsynth.explain(infsynth.parse(text, format="issy"))
    assert lines(found.conflict) == [3, 5, 6, 7]
    clocks = [step["values"]["clock"] for step in found.play["steps"]]
    assert clocks[-5:] == [0, 1, 2, 3, 4] and not any(clocks[:-5])


def test_a_controller_that_cannot_win_is_seen_to_try():
    text = """input bool train state int gate state int away formula {
        assume [gate = 9] && [away = 4]
        assert G ([gate' >= gate - 1] && [gate' <= gate + 1])
        assert G ([away' = away - 1] || !train && [away' = away])
        assert G ([away <= 0] -> [gate <= 0]) }"""
    found = infsynth.explain(infsynth.parse(text, format="issy"))
    assert [step["values"]["gate"] for step in found.play["steps"]] == [9, 8, 7, 6, 5]


def test_an_assumption_that_binds_the_controller_is_shown():
    text = """node n(level, stop : bool) returns (); var ok : bool; let
        assert stop => level;
        ok = stop;
        --%REALIZABLE level;
        --%PROPERTY ok;
        tel"""
    found = infsynth.explain(infsynth.parse(text, format="lustre"))
    assert found.play["steps"][0]["values"] == {"level": False, "stop": False}
    assert "bound by this assumption too:\n  <text>:2: stop => level" in str(found)


def test_a_conflict_is_found_from_below_where_the_whole_is_too_hard(monkeypatch):
    others = "\n".join(f"assert G [other <= {bound}]" for bound in range(9))
    problem = infsynth.parse(
        KILN.replace("state int", "state int other state int").replace("formula {", "formula { assume [other = 0]")[:-1]
        + others
        + "}",
        format="issy",
    )
    solve = cegar.solve.solve

    def stalling(problem, options, bridge, report=None):
        return solve(problem, options, bridge) if report is None else Outcome(None, 1, 0, "it is too hard")

    monkeypatch.setattr(cegar.solve, "solve", stalling)
    monkeypatch.setattr(attempt, "_FRAGMENT_SECONDS", 60)
    found = infsynth.explain(problem)
    assert (found.verdict, found.minimal, lines(found.conflict)) == ("unrealizable", True, [9, 11, 12])


def test_a_controller_that_waits_moves_towards_its_goal():
    text = """state int x formula {
        assume [x = 0]
        assert G ([x' = x] || [x' = x + 1] && [x < 40])
        assert G F [x >= 41] }"""
    assert infsynth.explain(infsynth.parse(text, format="issy")).play["end"]["values"] == {"x": 40}


def test_a_fragment_takes_in_a_rule_that_stops_many_units_but_not_one_that_adds_them_up():
    text = """input bool trip  state int a  state int b  state int c
      formula { assert G (trip -> X [a = 0 && b = 0 && c = 0])  assert G F [a > 0]  assert G [a + b + c <= 9] }"""
    assert {0, 1} in fragments(read_text(text, format="issy").problem)


def test_a_start_that_nobody_fixed_is_pointed_out():
    found = infsynth.explain(infsynth.parse(KILN.replace(" && !lamp", "")))
    assert lines(found.conflict) == [10] and "nothing is assumed about lamp." in found.explanation


def test_solve_shows_the_conflict_and_blames_no_other(run):
    done = run("solve", saved("two.issy", TWO_CLASHES.replace("b -> X !y", "b -> X y")))
    assert "  two.issy:6: G (a -> X x)" in done.lines and "  two.issy:7: G (b -> X !x)" in done.lines
    assert "two.issy:8" not in done.out and "both line 6 and line 7" in done.out
    report = json.loads(run("solve", "two.issy", "--json").out)
    assert report["minimal"] and report["conflict"][0] == {"line": 6, "name": None, "text": "G (a -> X x)"}


def test_without_time_solve_blames_nothing_and_points_to_explain(run, monkeypatch):
    monkeypatch.setattr(diagnosing.Diagnosis, "_allow", lambda *_: 0)
    done = run("solve", saved("two.issy", TWO_CLASHES))
    assert done.lines[0] == "UNREALIZABLE" and "infsynth explain" in done.out and "two.issy:" not in done.out


def test_all_lists_every_conflict_and_the_play_is_drawn(run):
    done = run("explain", saved("two.issy", TWO_CLASHES), "--all", "--json", "-o", "play.svg", "-o", "play.vcd")
    report = json.loads(done.out)
    assert sorted([x["line"] for x in each["conflict"]] for each in report["conflicts"]) == [[6, 7], [8, 9]]
    assert report["complete"] and report["written"] == ["play.svg", "play.vcd"]
    assert "<svg" in Path("play.svg").read_text() and "$enddefinitions" in Path("play.vcd").read_text()


@pytest.mark.parametrize(
    ("format", "text", "repair"),
    [
        (
            "issy",
            "input real v state real x formula { %s assume [x = 0] assume G [v >= 0]"
            " assert G ([x' = x + v] || [x' = x + v - 0.25]) assert G [x <= 1] }",
            "assume G [v <= 0.25]",
        ),
        (
            "tslmt",
            "inp Int v\nvar Int x\nSPECIFICATION\n%s initially assume { eq x i0(); }"
            " always guarantee { [x <- add x v] || [x <- add (add x v) i7()]; gte x i0(); }",
            "always assume { gte v im7(); }",
        ),
        (
            "prog",
            "STATES { s : init } INPUTS { jam } OUTPUTS { go } TRANSITIONS { }"
            " OBJECTIVE { (%s) -> (G (jam -> !go) && G F go) }",
            "G F !jam",
        ),
        (
            "lustre",
            "node n(v : real; u : bool) returns (); var ok : bool; let %s ok = u and v <= 2.0;\n"
            "--%%REALIZABLE v;\n--%%PROPERTY ok;\ntel",
            "assert v <= 2.0;",
        ),
    ],
)
def test_a_repair_is_the_weakest_and_can_be_pasted_in(format, text, repair):
    assert infsynth.explain(infsynth.parse(text % ("true" * (format == "prog")), format=format)).repairs == (repair,)
    mended = infsynth.solve(infsynth.parse(text % repair, format=format))
    assert (mended.verdict, mended.vacuous) == ("realizable", False)


def test_a_controller_that_could_wait_for_ever_is_shown_the_other_horn():
    text = """input bool go state bool run state int t formula { assume !run && [t = 0]
        assert G (run -> [t' = t + 1]) \n assert G (!run -> [t' = 0]) \n assert G (run && [t < 5] -> X run)
        assert G [t >= 0 && t <= 3] \n assert G (go -> F run) }"""
    found = infsynth.explain(infsynth.parse(text))
    assert any(step["values"]["run"] for step in found.play["steps"]) and found.play["loop"] is None
    assert "fails line 6 in the long run" in found.explanation


@pytest.mark.parametrize("apart", [False, True])
def test_a_vacuous_controller_is_replaced_by_an_honest_one(run, monkeypatch, apart):
    spec = saved("turnstile.prog", TURNSTILE % "G F seen")
    if apart:
        spec = saved("parts.issy", TURNSTILE_AND_LAMP)
    monkeypatch.setattr(Honesty, "judge", lambda *_: False)  # Whichever the solver finds first is not trusted.
    report = json.loads(run("solve", spec, "--json", "-o", "c.json", "-o", "c.py").out)
    assert (report["vacuous"], report["warnings"]) == (False, [])
    play = infsynth.Strategy.load(infsynth.load(spec), "c.json").play()
    visited = set()
    for coins in [7, 8, 9] * 5:
        play.step({"push": True, "coins": coins})
        visited.add(play.state["seen"])
    assert True in visited


def test_a_strict_controller_is_proved_honest_on_the_states_that_it_reaches():
    """From a state with `sent < acked` nothing new could be acknowledged, but no play gets there."""
    text = """input int ack state int acked state int sent state bool late formula {
        assume [acked = 0] && [sent = 0] && !late
        assume G [ack <= sent]
        assume G F late -> G F [ack > acked]
        assert G ([ack > acked] -> [acked' = ack]) && G ([ack <= acked] -> [acked' = acked])
        assert G ([sent' = acked' + 1]) && G (X late <-> [ack <= acked]) && G F [ack > acked] }"""
    result = infsynth.solve(infsynth.parse(text))
    assert (result.verdict, result.vacuous, result.warnings) == ("realizable", False, ())


def test_with_no_honest_controller_the_verdict_depends_on_the_question(run):
    spec = saved("turnstile.prog", TURNSTILE % "(G F seen && G !count)")
    plain = run("solve", spec)
    assert plain.lines[0] == "REALIZABLE" and plain.lines[2].startswith("VACUOUS") and "vacuously" in plain.err
    assert "  turnstile.prog:7: (G F in)" in plain.lines
    report = json.loads(run("solve", spec, "--honest", "--json", "-o", "no.json").out)
    assert (report["verdict"], report["checked"], report["vacuous"]) == ("unrealizable", True, True)
    assert [x["text"] for x in report["conflict"]] == ["G F seen", "G !count"]
    assert run("check", spec, "no.json", "--honest").lines == [
        "UNREALIZABLE",
        "no.json proves that no controller is honest",
    ]
    refused = run("check", spec, "no.json")
    assert refused.status == 1 and "--honest" in refused.err
    assert run("check", saved("other.prog", TURNSTILE % "(G F seen && G true)"), "no.json", "--honest").status == 1
    result = infsynth.solve(infsynth.load(spec), honest=True)
    assert (result.verdict, result.strategy, lines(result.defeated)) == ("unrealizable", None, [7])


@pytest.mark.parametrize(
    ("assumption", "guarantee", "vacuous", "words"),
    [
        ("G !go", "G (i -> X go)", True, "itself breaks"),
        ("G !go", "G (i -> X [x > 0])", False, ""),
        ("G (go -> i)", "G F go", False, ""),
        ("G (go -> F i)", "G F go", False, ""),
        ("G F go", "G [x > 0] && G [x < 0]", True, "no assumption broken yet"),
        ("G F i && F G !i", "G [x > x]", True, "No play meets"),
        ("G i && F !i", "G go", True, "No play meets"),
        ("F i && G (j -> G !i)", "G X go", False, ""),
        ("G [x <= 40]", "G [x' = x + 1]", True, "line 2"),
        ("G F i -> G F j", "G F go", False, ""),
    ],
)
def test_ways_to_defeat_an_assumption(assumption, guarantee, vacuous, words):
    text = f"""input bool i input bool j state bool go state int x formula {{ assume !go && [x = 0]
        assume {assumption}
        assert {guarantee} }}"""
    result = infsynth.solve(infsynth.parse(text))
    assert (result.verdict, result.vacuous, lines(result.defeated)) == ("realizable", vacuous, [2] * vacuous)
    assert words in result.explanation + "".join(result.warnings)


def test_an_environment_that_drives_the_state_out_of_bounds_has_itself_to_blame():
    text = """STATES { s : init } INPUTS { d : int } OUTPUTS { ok } STATE VARIABLES { x : int := 0 }
        TRANSITIONS { s -> s [true $ x := x + d] } OBJECTIVE { G (x >= 0) -> G (ok && x > -5) }"""
    assert infsynth.solve(infsynth.parse(text)).vacuous is False


def test_blocks_that_split_cases_are_each_judged_alone():
    text = "input bool a state bool x formula { assume G a assert X G x } formula { assume G !a assert X G !x }"
    assert infsynth.solve(infsynth.parse(text)).vacuous is False


def test_a_judge_that_hangs_costs_neither_the_verdict_nor_the_files(run, monkeypatch):
    monkeypatch.setattr(diagnosing, "_JUDGING_SECONDS", 0.1)
    monkeypatch.setattr(Honesty, "judge", lambda *_: time.sleep(600))
    spec = saved("turnstile.prog", TURNSTILE % "G F seen")
    done = run("solve", spec, "-o", "c.json")
    assert done.status == 0 and done.lines[0] == "REALIZABLE" and "Not settled: whether" in done.lines[2]
    assert run("check", spec, "c.json").status == 0


def test_needless_assumptions_and_triggers_that_never_occur():
    text = """input int v input bool rest state int x state bool alarm formula {
        assume [x = 0]
        assume G ([v >= 0] && [v <= 3])
        assume G F rest
        assert G ([x' = x + 2 * v] || [x' = 0]) && G [x <= 6]
        assert G ([v > 3] -> X alarm)
        assert G ([x < 0] -> F alarm)
        assert G ([x = 6] && rest -> X !alarm) }"""
    found = infsynth.explain(infsynth.parse(text))
    assert (found.vacuous, found.unsettled) == (False, ())
    assert (lines(found.unneeded), lines(found.never_triggered)) == ([3, 4], [6, 7])


def test_an_assumption_without_which_one_can_only_cheat_is_needed():
    text = """input int load state bool go formula {
        assume G [load <= 5]
        assume G F go
        assert G [load <= 9] }"""
    found = infsynth.explain(infsynth.parse(text, format="issy"))
    assert found.vacuous is False and lines(found.unneeded) == [3]


def test_requirements_of_a_game_go_by_their_names():
    game = infsynth.Game()
    rain, pump = game.input("rain"), game.output("pump")
    game.guarantee(infsynth.always(rain.implies(pump)), name="drain")
    game.guarantee(infsynth.always(infsynth.eventually(~pump)), name="rest")
    found = infsynth.explain(game.problem())
    assert [quote.name for quote in found.conflict] == ["drain", "rest"]
    assert found.repairs == ("assume(always(eventually(~rain)))",)


@pytest.mark.skipif(not FAULTS.is_dir(), reason="the shared faults are absent")
@pytest.mark.parametrize(
    ("name", "line"), [("blocks-door.prog", 10), ("by-counting.issy", 5), ("own-liveness.issy", 5)]
)
def test_the_shared_cheats_are_caught(name, line):
    result = infsynth.solve(infsynth.load(FAULTS / f"cheats-{name}"))
    assert (result.verdict, result.vacuous, lines(result.defeated)) == ("realizable", True, [line])
