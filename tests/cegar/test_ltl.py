"""The LTL engine with Spot in process."""

import csv
from itertools import product

import pytest

from cegar.engines.ltl import Refused, require_finite, tlsf
from cegar.engines.ltl.codes import Code, width
from cegar.options import Options
from frontends import read_file
from tests.cegar.ltl_problems import (
    CONTROLLER,
    ENVIRONMENT,
    ROOT,
    arena,
    bridge,
    countdown,
    example,
    flood,
    issy,
    outcome,
    winner,
)

PROBES = ROOT.parent / "shared" / "corpus" / "probes"
needs_probes = pytest.mark.skipif(not PROBES.exists(), reason="the corpus is not beside the repository")


@pytest.mark.parametrize(("size", "binary"), list(product([1, 2, 3, 5, 8, 11], [True, False])))
def test_codes_agree_with_themselves(size, binary):
    code = Code(tuple(f"b{k}" for k in range(width(size, binary))), size, binary)
    for value in range(size):
        bits = code.write(value)
        assert code.read(bits) == value
        assert code.define([value <= k for k in range(size - 1)], lambda c, x, y: x if c else y, bool) == bits
    for pattern in product([False, True], repeat=len(code.bits)):
        bits = dict(zip(code.bits, pattern, strict=True))
        assert code.select(range(size), lambda bit, x, y, bits=bits: x if bits[bit] else y) == code.read(bits)


@pytest.mark.parametrize("binary", [True, False])
@pytest.mark.parametrize(
    ("name", "expected"),
    [("arbiter.prog", CONTROLLER), ("buffer.prog", ENVIRONMENT), ("backlog.tslmt", ENVIRONMENT)],
)
def test_examples(name, expected, binary):
    assert winner(example(name), binary_encoding=binary) is expected


@needs_probes
def test_all_probes():
    with open(PROBES / "expected.tsv") as table:
        for name, verdict, *_ in list(csv.reader(table, delimiter="\t"))[1:]:
            expected = CONTROLLER if verdict == "realizable" else ENVIRONMENT
            assert winner(read_file(PROBES / name, bridge=bridge()).problem) is expected, name


@needs_probes
def test_the_dual_side_alone_solves_its_probe():
    assert winner(read_file(PROBES / "prog-needs-dual-unreal.prog").problem, side="dual") is ENVIRONMENT


def test_a_side_never_answers_for_the_other():
    assert outcome(flood(), side="base", max_rounds=3).strategy is None
    assert outcome(countdown(), side="dual", max_rounds=3).strategy is None


def test_ranks_are_assumed_only_when_allowed():
    assert winner(countdown()) is CONTROLLER
    assert outcome(countdown(), only_safety=True, max_rounds=3).strategy is None


def test_a_lazy_run_learns_its_rank_from_the_counter_machine():
    learnt = []
    assert outcome(countdown(), lambda progress: learnt.append(progress.learnt), lazy=True).strategy
    assert any("ranks" in text for text in learnt)


def test_refinement_finds_a_missing_predicate():
    problem = arena(
        "run -> run [true $ x := x + 1; y := y + 1]", "G (x > 7 -> y > 3)", state="x : int := 0; y : int := 0"
    )
    assert winner(problem) is CONTROLLER
    assert outcome(problem).rounds > 1


def test_the_environment_picks_among_the_initial_cells():
    problem = arena("run -> run [go && x > 0 $ x := x - 1]", "F x == 0", state="x : int")
    found = outcome(problem, side="dual")
    assert [value < 0 for value in found.strategy.start.values()] == [True]
    assert winner(problem, side="dual") is ENVIRONMENT


@pytest.mark.parametrize(("gap", "expected"), [(2, CONTROLLER), (1, ENVIRONMENT)])
def test_relational_updates_are_picked_from_a_menu(gap, expected):
    problem = issy(f"input int i\nstate int x\nformula {{ assert G ([x' > i] && [x' < i + {gap}]) }}")
    assert winner(problem) is expected


def test_the_machines_state_becomes_memory():
    problem = arena("", "G (echo <-> X go) && G F x == 0", inputs="echo")
    assert winner(problem) is CONTROLLER
    assert outcome(problem).strategy.memory


def bounded(objective):
    moves = "run -> run [go && x < 6 $ x := x + 1; y := pick], run -> run [!go && x > 0 $ x := x - 1]"
    return arena(moves, objective, state="x : 0..6 := 0; y : 0..4 := 0", inputs="pick : 0..4")


@pytest.mark.parametrize(
    ("objective", "expected"), [("G F x == y + 2", CONTROLLER), ("G F x == y + 3 && G F x == 0", ENVIRONMENT)]
)
def test_finite_synthesis_needs_no_refinement(objective, expected):
    learnt = []
    assert outcome(bounded(objective), lambda progress: learnt.append(progress.learnt), finite=True).rounds == 1
    assert not any(learnt)
    assert winner(bounded(objective), finite=True) is expected


def test_finite_synthesis_on_the_losing_side_stops():
    assert "no winning machine" in outcome(bounded("G F x == y + 2"), finite=True, side="dual").reason


@pytest.mark.parametrize(
    ("declarations", "why"),
    [
        ({"state": "x : nat := 0"}, "the state variable 'x' is unbounded"),
        ({"state": "x : 0..5000 := 0"}, "the state variable 'x' has more than 1024 values"),
        ({"state": "x : 0..5 := 0", "inputs": "i : int"}, "the input 'i' is unbounded"),
    ],
)
def test_finite_synthesis_refuses_other_types(declarations, why):
    problem = arena("run -> run [go && x < 4 $ x := x + 1]", "F x == 3", **declarations)
    with pytest.raises(Refused, match=why):
        require_finite(problem, bridge())
    with pytest.raises(Refused, match=why):
        tlsf(problem, Options(finite=True), bridge())
    assert why in outcome(problem, finite=True, reduce=False).reason
