"""Generated controllers as an engineer runs them: their start, bad samples, measured plants, and their proof."""

import os
import re
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from functools import cache
from pathlib import Path

import pytest

import infsynth
from games.bdd import TooLarge
from games.objective import ltl
from smtbridge import Bridge
from tests.witness import replay
from tests.witness.proofs import PROOFS
from tests.witness.rig import Rig
from tests.witness.test_writers import N, X, free_game, n
from theories import build
from theories.syntax import TRUE, Flag, Sort, Var
from theories.walk import Substitution
from witness import certificate
from witness.checker import Rejected
from witness.playing.monitored import Monitored
from witness.program import facts, lowering, simplify
from witness.program.model import Move
from witness.program.proof import prove
from witness.writers import EXTENSIONS, render, write, write_all

pytestmark = replay.needs_cc
PLANTS = Path(__file__).parents[3] / "shared" / "plants"
PUMP = """
input int rain
input bool door
input bool order
state int level
state bool pump
state bool horn
formula {
    assume [level >= 20] && [level <= 30] && !pump
    assume G ([rain >= 0] && [rain <= 2])
    assume G (door -> X !door)
    assert G (pump -> [level' = level + rain - 5])
    assert G (!pump -> [level' = level + rain])
    assert G ([level >= 0] && [level <= 60])
    assert G (door -> X !pump)
    assert G (order -> F horn)
    assert G (horn -> X !horn)
}"""
DECAY = """
type Safety
output x Real
loc a 1
loc b 1
loc bad 0
init a
trans a sys (((x 0.5)) b)
trans b if (< x 0.25) then bad else sys (((x (* 0.9137 x))) b ((x (+ (* 0.9137 x) 0.1))) b)
trans bad bad
"""


@cache
def lowered(text, format):
    problem, strategy, bridge = replay.solved_text(text, format)
    return problem, strategy, lowering.lower(problem, strategy, bridge)


def rigged(program, folder):
    c_program = replay.CProgram(render(program, ".c"), program.problem, program.winner, folder)
    return Rig(program.problem, render(program, ".py")), c_program


def run_c(folder, text, main, *flags):
    (folder / "made.c").write_text(text)
    (folder / "main.c").write_text(f'#include <stdio.h>\n#include "made.c"\nint main(void) {{ {main} return 0; }}\n')
    subprocess.run(["cc", *replay.FLAGS, *flags, "main.c", "-o", "main"], cwd=folder, check=True)
    return subprocess.run([folder / "main"], capture_output=True, text=True, check=True).stdout


def test_every_default_start_is_within_the_assumptions(tmp_path):
    problem, strategy, program = lowered(PUMP, "issy")
    start = {"level": 20, "pump": False, "horn": False}
    assert Monitored(problem, strategy, Bridge()).state == replay.load(render(program, ".py"))["START"] == start
    assert Monitored(problem, strategy, Bridge(), {"pump": True}).state == start | {"level": 0, "pump": True}
    main = 'p_machine m; p_init(&m, 0); printf("%d", (int)m.state.level);'
    assert run_c(tmp_path, render(replace(program, problem=replace(problem, name="p")), ".c"), main) == "20"


def test_what_the_controller_sets_is_among_its_outputs():
    problem, _, program = lowered(PUMP, "issy")
    controller = replay.load(render(program, ".py"))["Controller"]()
    assert not problem.outputs and "char none" not in render(program, ".c")
    assert controller.step({"rain": 1, "door": False, "order": False}) == controller.state


def test_code_quotes_its_requirements_and_names_monitors_after_them():
    for text in (render(lowered(PUMP, "issy")[2], extension) for extension in (".c", ".py")):
        assert "monitor_line_11" in text and "line 15: G (door -> X !pump)" in text


def test_a_bad_sample_is_reported_and_survived_alike_everywhere(tmp_path):
    problem, strategy, program = lowered(PUMP, "issy")
    rig, c_program = rigged(program, tmp_path)
    assert not any(rig.step() for _ in range(300)) and not rig.controller.broken
    assert not rig.play({"rain": 3, "door": False, "order": False})
    assert rig.controller.broken == ["line 10: G ([rain >= 0] && [rain <= 2])"]
    assert not any(rig.step() for _ in range(300))
    rig.play({"rain": 0, "door": False, "order": True})
    assert any(not rig.play({"rain": 0, "door": False, "order": False}) and rig.log[-1][1]["horn"] for _ in range(20))
    assert rig.agrees(c_program)
    play = Monitored(problem, strategy, Bridge())
    assert [play.step(inputs).next_state for inputs, _, _ in rig.log] == [after.state for _, _, after in rig.log]
    assert [requirement.quoted() for requirement in play.broken] == rig.controller.broken


def test_a_guarantee_that_is_lost_does_not_take_the_others_with_it(tmp_path):
    rig, _ = rigged(lowered(PUMP, "issy")[2], tmp_path)
    rig.restart({"level": 90, "pump": True})
    rig.play({"rain": 0, "door": True, "order": False})
    assert {lost.position.line for _ in range(200) for lost in rig.step()} == {14}
    assert rig.controller.broken == ["line 9: [level >= 20] && [level <= 30] && !pump"]


ROOMS = """
input int loss1
input int loss2
state int t1
state int t2
state bool heat1
state bool heat2
formula {
    assume [t1 = 20] && [t2 = 20] && !heat1 && !heat2
    assume G ([loss1 >= 0] && [loss1 <= 1] && [loss2 >= 0] && [loss2 <= 1])
    assert G (heat1 -> [t1' = t1 + 3 - loss1]) && G (!heat1 -> [t1' = t1 - loss1])
    assert G (heat2 -> [t2' = t2 + 3 - loss2]) && G (!heat2 -> [t2' = t2 - loss2])
    assert G ([t1 >= 16] && [t1 <= 26])
    assert G ([t2 >= 16] && [t2 <= 26])
    assert G !(heat1 && heat2)
}"""


@pytest.mark.parametrize("glitch", [{"loss1": 30, "loss2": 0}, {"loss1": 0, "loss2": 30}])
def test_a_plant_that_is_thrown_out_of_bounds_is_brought_back(glitch):
    problem, _, program = lowered(ROOMS, "issy")
    rig = Rig(problem, render(program, ".py"))
    rig.play(glitch)
    assert sum(len(rig.play({"loss1": 0, "loss2": 0})) for _ in range(20))
    assert not any(rig.step() for _ in range(300))


def forgoes_a_safe_move(program):
    """Whether, after a broken assumption, it can break a guarantee in a step where another move breaks none."""
    problem = program.problem
    keeps = build.conj(build.neg(watch.breaks) for watch in program.watches.guarantees)
    lapsed = build.neg(program.watches.unbroken)
    for location, move in program.moves.items():
        here = Substitution(problem.flags(location))
        other = Substitution({var: build.expr(var.tagged(f"{var.tag}2")) for var, _ in move.values})
        legal = build.disj(problem.transitions[index].relation() for index in problem.outgoing[location])
        place, safe = problem.location[location], here(build.conj((legal, keeps)))
        own = build.conj((place.domain, place.playable, lapsed, build.equalities(move.values)))
        if Bridge().sat(build.conj((own, build.neg(safe), other(safe)))) is not None:
            return True
    return False


def test_safety_is_kept_wherever_some_move_keeps_it():
    problem, strategy, program = lowered(PUMP, "issy")
    assert not forgoes_a_safe_move(program)
    assert forgoes_a_safe_move(lowering.lower(problem, strategy, Bridge(), simplify=False))


def test_an_assumption_of_one_block_excuses_no_guarantee_of_another():
    blocks = "input bool a\ninput bool b\nstate bool p\nformula { assume !p\nassume G !a\nassert G !p }\n"
    program = lowered(blocks + "formula { assert G (a && b -> X p) }", "issy")[2]
    controller = replay.load(render(program, ".py"))["Controller"]()
    assert controller.step({"a": True, "b": True}) == {"p": True} and controller.broken


@pytest.mark.skipif(not PLANTS.is_dir(), reason="../shared is absent")
@pytest.mark.parametrize("name", ["microwave.tslmt", "junction.issy", "autoscaler.tslmt"])
def test_a_plant_is_small_and_keeps_its_guarantees(name, tmp_path):
    problem, _, program = lowered((PLANTS / name).read_text(), name.partition(".")[2])
    rig, c_program = rigged(program, tmp_path)
    assert render(program, ".c").count("\n") <= 20 * len(problem.requirements)
    assert all(rig.step() == [] for _ in range(2000)) and not rig.controller.broken
    assert (rig.step(glitch=True) is None) == (not rig.controller.broken)
    assert all(rig.step() == [] for _ in range(200)) and rig.agrees(c_program)
    assert not forgoes_a_safe_move(program)


@pytest.mark.parametrize("fault", ["guard", "facts"])
def test_a_fault_in_the_simplifier_is_caught_before_a_file_is_written(fault, monkeypatch, tmp_path):
    strategy = infsynth.solve(infsynth.parse(PUMP, format="issy"), jobs=1).strategy
    if fault == "guard":
        right = simplify.separating
        monkeypatch.setattr(
            simplify, "separating", lambda *sets: build.conj((right(*sets), Flag(Var("door", Sort.BOOL))))
        )
    else:
        monkeypatch.setattr(facts, "_failure", lambda menus, *_: menus.space.bdd.false)
    with pytest.raises(infsynth.CheckError, match="failed its proof"):
        strategy.save(tmp_path / "pump.c")
    assert not list(tmp_path.iterdir())


def mutants(program):
    for location, move in program.moves.items():
        changed = [
            move._replace(values=(*move.values[:index], (var, wrong), *move.values[index + 1 :]))
            for index, (var, value) in enumerate(move.values)
            for wrong in (build.neg(value) if var.sort is Sort.BOOL else value + 1, build.expr(var))
        ]
        changed += [Move(move.values[1:], move.target)]
        changed += [
            Move(move.values, ((TRUE, x),)) for x in program.moves if move.target and ((TRUE, x),) != move.target
        ]
        yield from (replace(program, moves={**program.moves, location: other}) for other in changed)
    for index, cell in enumerate(program.memory):
        for field in ("initial", "update"):
            value = getattr(cell, field)
            wrong = cell._replace(**{field: build.neg(value) if cell.var.sort is Sort.BOOL else value + 1})
            yield replace(program, memory=(*program.memory[:index], wrong, *program.memory[index + 1 :]))
        yield replace(program, memory=program.memory[:index] + program.memory[index + 1 :])
    yield replace(program, facts=dict.fromkeys(program.moves, build.truth(False)))
    yield replace(program, moves=dict(list(program.moves.items())[:-1]))


@pytest.mark.parametrize("name", [*PROOFS, "pump"])
def test_the_proof_rejects_every_changed_program(name):
    problem, strategy = PROOFS.get(name) or lowered(PUMP, "issy")[:2]
    for mutant in mutants(lowering.lower(problem, strategy, Bridge())):
        with pytest.raises(Rejected):
            prove(problem, strategy, mutant, Bridge())


def test_a_strategy_that_is_too_large_to_shorten_is_written_with_a_warning(monkeypatch):
    def explode(*_, **__):
        raise TooLarge

    monkeypatch.setattr(lowering, "simplified", explode)
    warnings = []
    text = write_all(*lowered(PUMP, "issy")[:2], [".py"], Bridge(), warnings.append)[".py"]
    assert len(warnings) == 1 and "too large to shield" in warnings[0]
    rig = Rig(lowered(PUMP, "issy")[0], text)
    assert all(rig.step() == [] for _ in range(100))


def test_the_same_certificate_gives_the_same_text_in_another_process(tmp_path):
    problem, strategy, _ = lowered(PUMP, "issy")
    (tmp_path / "pump.issy").write_text(PUMP)
    (tmp_path / "pump.json").write_text(certificate.dumps(problem, strategy))
    save = "import infsynth as i, sys; s = i.Strategy.load(i.load('pump.issy'), 'pump.json'); s.save(sys.argv[1])"
    for seed in "12":
        environment = os.environ | {"PYTHONHASHSEED": seed, "PYTHONPATH": str(Path(__file__).parents[2])}
        subprocess.run([sys.executable, "-c", save, f"{seed}.c"], cwd=tmp_path, env=environment, check=True)
    assert (tmp_path / "1.c").read_text() == (tmp_path / "2.c").read_text()


def warned(problem, strategy, extension=".c"):
    warnings = []
    write_all(problem, strategy, [extension], Bridge(), warnings.append)
    return "\n".join(warnings)


def test_numbers_that_c_cannot_hold_are_warned_of():
    assert re.match(r"warning: the exact fractions of x may grow.*_decide.*_DOUBLE", warned(*lowered(DECAY, "rpg")[:2]))
    assert "does not fit in 64 bits" in warned(*free_game((N,), (), (X,), [(TRUE, {X.next: n + 10**19})]))
    assert not warned(*lowered(DECAY, "rpg")[:2], ".py") and not warned(*lowered(PUMP, "issy")[:2])


@pytest.mark.parametrize(
    ("step", "flags", "steps"),
    [
        ("p_step(&m, &in, &out)", [], range(3, 10)),
        ("p_step(&m, &in, &out)", ["-DP_DOUBLE"], [1000]),
        ("p_decide(&m, &(p_state){{400 + i % 100, 1000}}, &in, &out)", [], [1000]),
        ("p_decide(&m, &(p_state){0.4 + i % 100 / 1000.0}, &in, &out)", ["-DP_DOUBLE"], [1000]),
    ],
)
def test_a_decaying_plant_runs_for_ever_if_it_is_measured_or_rounded(step, flags, steps, tmp_path):
    problem, _, program = lowered(DECAY, "rpg")
    main = f"""p_machine m; p_inputs in = {{0}}; p_outputs out; int i = 0; p_init(&m, 0);
        while (i < 1000 && {step} == P_OK && m.location != P_AT_bad) i++;
        printf("%d", i);"""
    text = render(replace(program, problem=replace(problem, name="p")), ".c")
    assert int(run_c(tmp_path, text, main, *flags)) in steps


def test_python_decides_from_a_measured_state():
    controller = replay.load(render(lowered(DECAY, "rpg")[2], ".py"))["Controller"]()
    controller.step({})
    assert controller.decide({"x": 0.26}, {}) == {"x": Fraction("0.26") * Fraction("0.9137") + Fraction("0.1")}
    with pytest.raises(ValueError, match="x must be"):
        controller.decide({"x": "high"}, {})


def test_enumerations_and_records_keep_their_names(tmp_path):
    mode, speed = Var("car.mode", Sort.INT), Var("car.speed", Sort.INT)
    doors, light, odd = (
        [Var(f"doors[{i}].open", Sort.BOOL) for i in (0, 1)],
        Var("light", Sort.INT),
        Var("gap[1]", Sort.INT),
    )
    moving = build.conj((build.eq(build.term(mode), 1), build.gt(build.term(speed), 0), build.neg(Flag(doors[1]))))
    choices = [(moving, {light: build.const(1)}), (TRUE, {light: build.const(0)})]
    problem, strategy = free_game((mode, speed, *doors, odd), (light,), (), choices, name="p")
    problem = replace(problem, enums={mode: {0: "PARK", 1: "DRIVE"}, light: {0: "OK", 1: "GREEN"}})
    main = """p_machine m; p_outputs out; p_inputs in = {.car = {.mode = P_DRIVE, .speed = 3}, .gap_1 = 0};
        in.doors[0].open = true; p_init(&m, 0); p_step(&m, &in, &out); printf("%d", out.light == P_GREEN);"""
    assert run_c(tmp_path, write(problem, strategy, ".c", Bridge()), main) == "1"
    text = write(problem, strategy, ".py", Bridge())
    inputs = {"car.mode": "DRIVE", "car.speed": 3, "doors[0].open": True, "doors[1].open": False, "gap[1]": 0}
    assert "car_mode == DRIVE" in text and replay.load(text)["Controller"]().step(inputs) == {"light": 1}
    play = Monitored(problem, strategy, Bridge())
    assert re.search(r"DRIVE .* GREEN", play.trace([play.step(inputs)]).table()[1])


def test_smv_has_no_variable_with_one_value_and_no_keyword_for_a_name():
    flags = Var("COMPID", Sort.BOOL), Var("NEXTWFF", Sort.BOOL)
    recent = ltl.window("H", 1, 4, ltl.apply("S", *(ltl.Prop(Flag(var)) for var in flags)))
    objective = ltl.disj((ltl.window("F", 0, 600, recent), ltl.apply("Y", ltl.Prop(Flag(flags[0])))))
    text = write(
        *free_game(flags[:1], flags[1:], (), [(TRUE, {flags[1]: TRUE})], objective=objective), ".smv", Bridge()
    )
    assert "location" not in text and "ASSIGN" not in text
    assert "LTLSPEC ((F [0,600] (! (O [1,4] (! (COMPID_ S NEXTWFF_))))) | (Y COMPID_));" in text


def test_smv_of_a_boolean_problem_has_no_unbounded_type():
    text = """input bool a input bool b state bool x state bool y
        formula { assert G !(X x && X y) assert G (a -> F x) assert G (b -> F y) }"""
    model = render(lowered(text, "issy")[2], ".smv")
    assert re.search(r"phase : \d+\.\.\d+;", model) and "integer" not in model


def test_no_format_passes_on_a_control_character():
    problem, strategy = PROOFS["queue"]
    texts = write_all(replace(problem, name="a\x01\x1b<b"), strategy, EXTENSIONS, Bridge(), print)
    assert not any(re.search("[\x01\x1b]", text) for text in texts.values())
