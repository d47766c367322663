import re
import subprocess
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest

from games.objective import ltl
from games.objective.requirements import demand
from games.problem import Location, Problem, Transition, at
from games.strategy import Automaton, AutomatonEdge, Choice, Node, Player, Ring, Strategy, proposition
from smtbridge import Bridge
from tests.witness import replay
from tests.witness.proofs import PROOFS
from theories import build
from theories.syntax import FALSE, TRUE, Flag, Sort, Var, combine
from witness.writers import EXTENSIONS, write
from witness.writers.code.c_runtime import PUBLIC

spot = replay.spot
pytestmark = replay.needs_cc
X, N, R, OUT = Var("x", Sort.INT), Var("n", Sort.INT), Var("r", Sort.REAL), Var("o", Sort.BOOL)
x, n, r = map(build.term, (X, N, R))
REST = (Choice(TRUE, 0, ((X.next, n - 1),)),)


def free_game(inputs, outputs, state, choices, name="game", location="only", objective=ltl.TOP):
    """A problem in which everything is allowed, and a controller that plays the choices."""
    transitions = (Transition(location, location, TRUE, {}),)
    problem = Problem(
        name, inputs, outputs, state, (Location(location),), location, TRUE, transitions, demand(objective)
    )
    automaton = Automaton((), ((AutomatonEdge(TRUE, 0, 1),),))
    ring = Ring(0, TRUE, tuple(Choice(guard, 0, tuple(values.items())) for guard, values in choices))
    return problem, Strategy(Player.CONTROLLER, automaton, (Node(location, 0, TRUE),), (ring,))


def everywhere(problem, strategy, folder, steps=60, **options):
    plays = replay.record(problem, strategy, Bridge(), steps, 20)
    texts, steps_in_c = replay.on_all(problem, strategy, Bridge(), folder, plays, **options)
    assert steps_in_c == steps
    return texts


@pytest.mark.parametrize("simplify", [False, True])
@pytest.mark.parametrize("name", PROOFS)
def test_every_format_plays_like_the_strategy_simplified_or_not(name, simplify, tmp_path):
    everywhere(*PROOFS[name], tmp_path, simplify=simplify)


def test_an_unknown_extension_is_refused():
    with pytest.raises(ValueError, match=r"choose from \.hoa"):
        write(*PROOFS["queue"], ".txt", Bridge())


def test_awkward_names_stay_apart(tmp_path):
    names = """class int a-b a_b a$b $p "q" it's 2x _ __x x x' next_x t1 location phase move G floor case INT64_MAX True
        Fraction sum Move é e */ ??/ back\\ {k} s add""".split()  # noqa: SIM905
    names += ["[x <- x + 1]", "[x <- x - 1]", "x_gets_x_plus_1", '"""', "a b"]
    inputs = tuple(Var(name, Sort.INT) for name in names[0::3])
    outputs = tuple(Var(name, Sort.BOOL) for name in names[1::3])
    state = tuple(Var(name, Sort.INT) for name in names[2::3])
    values = {var.next: build.term(inputs[index]) - build.term(var) + index for index, var in enumerate(state)}
    values |= {var: build.lt(build.term(inputs[i]), build.term(state[i])) for i, var in enumerate(outputs)}
    problem, strategy = free_game(inputs, outputs, state, [(TRUE, values)], '*/ """ $my-{game}\\', 'case "*/$x')
    plays = replay.record(problem, strategy, Bridge(), 40, 20)
    texts = {extension: write(problem, strategy, extension, Bridge()) for extension in EXTENSIONS}
    replay.on_python(texts[".py"], strategy.winner, plays)
    replay.on_c(texts[".c"], problem, strategy.winner, plays, tmp_path)
    replay.on_smv(texts[".smv"], problem, strategy.winner, plays)
    replay.assert_dot(texts[".dot"])
    assert len(spot.get_synthesis_output_aps(spot.automaton(texts[".hoa"]))) == len(outputs) + len(state)
    assert re.search(r" x_gets_x_plus_1;\n", texts[".c"]) and " x_gets_x_minus_1; /* [x <- x - 1] */" in texts[".c"]
    declared = [name for name, _ in replay.Smv(texts[".smv"]).declared]
    assert len(set(declared)) == len(declared) and not {"G", "floor", "case"} & set(declared)


def test_a_deep_shared_formula_is_written_once_and_flat(tmp_path):
    flags = tuple(Var(f"i{index}", Sort.BOOL) for index in range(8))
    odd, even = FALSE, TRUE
    for index in range(1100):
        test = Flag(flags[index % 8]) if index % 3 else build.le(n, index % 7)
        odd, even = build.branch(test, even, odd), build.branch(test, odd, even)
    problem, strategy = free_game((*flags, N), (OUT,), (), [(TRUE, {OUT: odd})])
    texts = everywhere(problem, strategy, tmp_path, steps=4, simplify=False)
    assert max(map(len, texts.values())) < 400_000


def test_a_long_sum_and_a_long_list_of_moves(tmp_path):
    many = tuple(Var(f"i{index}", Sort.INT) for index in range(1200))
    total = combine([(build.term(var), 1) for var in many])
    choices = [(build.le(n, index), {X.next: x + index}) for index in range(150)]
    everywhere(*free_game((N, *many), (), (X,), [*choices, (TRUE, {X.next: total})]), tmp_path, steps=3, simplify=False)


def test_floors_conditionals_and_mixed_sorts_are_exact(tmp_path):
    level = Var("level", Sort.REAL)
    mixed = build.ite(build.lt(r * 3, n), n, r / 7 - Fraction(1, 3))
    choices = [
        (build.divides(3, n), {X.next: build.div(n - 20, 4), level.next: n}),
        (build.neg(build.eq(r, Fraction(1, 2))), {X.next: build.floor(r * Fraction(-2, 3)), level.next: -mixed}),
        (TRUE, {X.next: -n * 2, level.next: build.const(Fraction(-5, 2))}),
    ]
    everywhere(*free_game((N, R), (), (X, level), choices), tmp_path, steps=100)


def in_c(game, folder, commands):
    problem, strategy = game
    return replay.CProgram(write(problem, strategy, ".c", Bridge()), problem, strategy.winner, folder).run(commands)


OK, OVERFLOW, ILLEGAL = range(3)


@pytest.mark.parametrize(
    ("update", "start", "fits", "too_much"),
    [(x + n, 2**63 - 2, 1, 1), (x - n, 1 - 2**63, 1, 1), (n * 4, 0, -(2**61), 2**61), (-n, 0, 2**63 - 1, -(2**63))],
)
def test_c_reports_overflow_and_stays_as_it_was(update, start, fits, too_much, tmp_path):
    game = free_game((N,), (), (X,), [(TRUE, {X.next: update})])
    _, first, second = in_c(game, tmp_path, [[0, 0, start], [1, fits, 0], [1, too_much, 0]])
    assert (first[0], second[0]) == (OK, OVERFLOW)
    assert first[-1] == second[-1] != start


def test_c_reports_a_constant_that_does_not_fit(tmp_path):
    game = free_game((N,), (), (X,), [(build.le(n, 0), {X.next: x}), (TRUE, {X.next: build.const(10**30)})])
    assert [line[0] for line in in_c(game, tmp_path, [[0, 0, 0], [1, 0, 0], [1, 1, 0]])] == [OK, OK, OVERFLOW]


def test_c_never_rounds_a_real(tmp_path):
    bad, _, *lines = in_c(PROOFS["tank"], tmp_path, [[0, 1, 0], [0, 1, 1], *[[1, 0, 1]] * 64])
    assert bad[0] == ILLEGAL
    exact = [line for line in lines if line[0] == OK]
    assert [line[-2:] for line in exact] == [[1, 2**power] for power in range(1, len(exact) + 1)]
    assert len(exact) >= 55 and lines[-1][0] == OVERFLOW


@pytest.mark.parametrize("proof", PROOFS)
def test_no_name_of_a_problem_makes_c_names_collide(proof, tmp_path):
    problem, strategy = PROOFS[proof]
    private = re.findall(r"^static \w+ (\w+)\(", write(problem, strategy, ".c", Bridge()), re.MULTILINE)
    stems = {name.rpartition("_")[0] for name in private if re.fullmatch(rf"\w+_({PUBLIC})", name)}
    for name in {"first", *stems}:
        in_c((replace(problem, name=name), strategy), tmp_path, [])


def test_c_refuses_what_the_arena_forbids(tmp_path):
    assert [x[0] for x in in_c(PROOFS["queue"], tmp_path, [[0, 0, 0, 1], [0, 0, 0, 0], [1, -1, 0, 0]])] == [2, 0, 2]
    assert [x[0] for x in in_c(PROOFS["refill"], tmp_path, [[0, 0, 0, 0], [3, 0, 1, 0]])] == [OK, ILLEGAL]


def test_python_refuses_what_the_arena_forbids():
    text = write(*PROOFS["queue"], ".py", Bridge())
    assert set(re.findall(r"^(?:from|import) (\w+)", text, re.MULTILINE)) == {"fractions", "typing"}
    controller = replay.load(text)["Controller"]
    with pytest.raises(ValueError, match="not an initial state"):
        controller({"x": 1})
    for inputs in ({}, {"load": -1}, {"load": True}, {"load": 0.5}, {"load": 1, "other": 1}):
        with pytest.raises(ValueError, match="load"):
            controller().step(inputs)
    with pytest.raises(ValueError, match="no transition from fill"):
        replay.load(write(*PROOFS["refill"], ".py", Bridge()))["Counterstrategy"]().step({"push": True}, {"x": 9})


def test_tests_that_no_play_can_fail_are_dropped():
    choices = [(build.lt(x, 0), {X.next: x - 7}), (build.le(n, 3), {X.next: x + 1}), (TRUE, {X.next: x + 1})]
    problem, strategy = free_game((N,), (), (X,), choices)
    text = write(replace(problem, initial=build.eq(x, 0)), strategy, ".py", Bridge())
    assert "    next_x = x + 1\n    return" in text and "x - 7" not in text


def test_a_problem_without_an_initial_state_can_be_written(tmp_path):
    problem, strategy = PROOFS["queue"]
    game = replace(problem, initial=FALSE), replace(strategy, nodes=(), items=())
    assert all(write(*game, extension, Bridge()) for extension in EXTENSIONS)
    assert in_c(game, tmp_path, [[0, 0, 0, 0]])[0][0] == ILLEGAL


def test_hoa_names_predicates_and_numeric_choices():
    automaton = spot.automaton(write(*PROOFS["queue"], ".hoa", Bridge()))
    assert set(spot.get_synthesis_output_aps(automaton)) == {"push", "x' = load", "x' = x - 1", "x' = x"}
    assert "x <= 0" in [ap.ap_name() for ap in automaton.ap()]
    assert spot.is_deterministic(automaton)


def test_smv_states_the_objective_in_its_own_operators():
    until = ltl.apply("W", ltl.Prop(Flag(OUT)), ltl.apply("R", ltl.Prop(at("only")), ltl.Prop(build.gt(x, 1))))
    game = free_game((), (OUT,), (X,), [(TRUE, {OUT: TRUE, X.next: x})], objective=until)
    release = "(TRUE V (x > 1))"
    assert f"LTLSPEC ({release} V (o | {release}));" in write(*game, ".smv", Bridge())
    assert "LTLSPEC !(G (F (location = fill)));" in write(*PROOFS["refill"], ".smv", Bridge())


def test_many_moves_and_many_phases_do_not_multiply(tmp_path):
    tests = tuple(build.eq(n, index) for index in range(12))
    edges = (*(AutomatonEdge(proposition(index), index, 1) for index in range(1, 12)), AutomatonEdge(TRUE, 0, 1))
    problem, strategy = free_game((N,), (), (X,), [])
    rings = tuple(
        Ring(phase, TRUE, tuple(Choice(build.le(x, k), 0, ((X.next, n + phase + k),)) for k in range(12)) + REST)
        for phase in range(12)
    )
    nodes = tuple(Node("only", phase, TRUE) for phase in range(12))
    strategy = replace(strategy, automaton=Automaton(tests, (edges,) * 12), nodes=nodes, items=rings)
    texts = everywhere(problem, strategy, tmp_path, steps=10, simplify=False)
    assert texts[".hoa"].count("\n[") == 12 * 12


def test_the_c_example_of_the_manual_links_and_runs(tmp_path):
    root = Path(__file__).parents[2]
    problem, strategy, bridge = replay.solved_text((root / "examples" / "lift.prog").read_text())
    (tmp_path / "lift.c").write_text(write(problem, strategy, ".c", bridge))
    (tmp_path / "main.c").write_text(re.search(r"```c\n(.*?)```", (root / "docs" / "outputs.md").read_text(), re.S)[1])
    subprocess.run(["cc", *replay.FLAGS, "main.c", "lift.c", "-o", "main"], cwd=tmp_path, check=True)
    assert subprocess.run([tmp_path / "main"]).returncode == 0
