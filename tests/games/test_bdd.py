"""Each BDD library against truth tables, and the bound on single operations."""

import gc
import random
import subprocess
import sys
from itertools import product

import pytest

from games.bdd import Manager, TooLarge

NAMES = "abcdef"
POINTS = [dict(zip(NAMES, values, strict=True)) for values in product((False, True), repeat=len(NAMES))]


@pytest.fixture(params=["dd.cudd", "oxidd"], autouse=True)
def library(request, monkeypatch):
    pytest.importorskip(request.param)
    monkeypatch.setenv("INFSYNTH_BDD", request.param)


def holds(manager, body, point):
    while body not in (manager.true, manager.false):
        label, high, low = manager.split(body)
        body = high if point[label] else low
    return body == manager.true


def some(manager, chance, depth=3):
    if not depth:
        return chance.choice(list(manager.variables.values()))
    a, b, c = (some(manager, chance, chance.randrange(depth)) for _ in range(3))
    return chance.choice([a & b, a | ~b, a.equiv(b), manager.ite(a, b, c)])


@pytest.mark.parametrize("seed", range(3))
def test_operations_agree_with_truth_tables(seed):
    chance, manager = random.Random(seed), Manager()
    for count, name in enumerate(NAMES):
        manager.variable(name, chance.randint(0, count))
    for _ in range(15):
        f, g, h = (some(manager, chance) for _ in range(3))
        x, y = chance.sample(NAMES, 2)
        support = {v for v in NAMES if any(holds(manager, f, p) != holds(manager, f, p | {v: True}) for p in POINTS)}
        assert manager.support(f) == support
        restricted, composed = manager.restrict(f, g), manager.compose(f, {x: g, y: h})
        assert restricted & g == f & g and manager.support(restricted) <= support and restricted.dag_size <= f.dag_size
        cofactor = manager.restrict(f, manager.variables[x] & ~manager.variables[y])
        assert cofactor == manager.compose(f, {x: manager.true, y: manager.false})
        projected = manager.and_exists([x, y, x], f, g)
        assert projected == manager.exists(manager.cube([x, y]), f & g)
        for p in POINTS:
            assert holds(manager, composed, p) == holds(
                manager, f, p | {x: holds(manager, g, p), y: holds(manager, h, p)}
            )
            others = (p | {x: one, y: other} for one, other in product((False, True), repeat=2))
            assert holds(manager, projected, p) == any(holds(manager, f & g, other) for other in others)


def test_a_variable_goes_in_at_its_level_and_older_functions_keep_their_meaning():
    chance, manager, order, parity = random.Random(0), Manager(), [], []
    for label in range(150):
        level = chance.choice([0, len(order) // 2, len(order), chance.randint(0, len(order))])
        order.insert(level, label)
        bit = manager.variable(label, level)
        parity.append(parity[-1].equiv(bit) if parity else bit)
    assert list(manager.path(manager.cube(order))) == order
    assert all(parity[k - 1].equiv(manager.variables[k]) == parity[k] for k in range(1, 150))
    assert manager.support(parity[70]) == set(range(71)) and parity[70].dag_size == 72


def test_an_exploding_operation_is_stopped_and_leaves_the_manager_usable():
    manager = Manager(bound=2**22)
    left, right = ([manager.variable((side, index)) for index in range(40)] for side in "lr")
    with pytest.raises(TooLarge), manager.bounded():
        manager.conj(one.equiv(other) for one, other in zip(left, right, strict=True))
    assert manager.support(left[0] & right[1]) == {("l", 0), ("r", 1)}


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_several_managers_fit_into_a_limited_address_space():
    code = """
import resource, games.bdd
resource.setrlimit(resource.RLIMIT_AS, (2**32, 2**32))
held = [games.bdd.Manager(size) for size in [2**27, games.bdd.SMALL] * 4]
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_other_errors_pass_through():
    with pytest.raises(ValueError, match="mine"), Manager().bounded():
        raise ValueError("mine")


@pytest.mark.parametrize("library", ["dd.cudd"], indirect=True)
def test_a_program_can_still_use_all_of_dd():
    code = """
import sys, games.bdd.cudd
assert not {"ply", "networkx", "subprocess"} & set(sys.modules)
import dd.autoref, dd.cudd, subprocess
for table in (dd.cudd.BDD(), dd.autoref.BDD()):
    table.declare("x", "y")
    assert len(list(table.pick_iter(table.add_expr("x | y")))) == 3 and subprocess.__file__
"""
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("library", ["dd.cudd"], indirect=True)
def test_a_manager_in_a_garbage_cycle_is_freed_in_silence():
    from games.bdd import cudd

    held = []
    for _ in range(3):
        manager = Manager()
        held.append(len(cudd._tables))
        cycle = [manager, manager.variable(0) & manager.variable(1)]
        cycle.append(cycle)
        del manager, cycle
        gc.collect()
    assert held[2] == held[1]
