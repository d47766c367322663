"""The Lustre reader agrees, step by step, with an interpreter of its own on random programs in both dialects."""

import random

import pytest
from hypothesis import settings

from frontends.lustre.declarations import parse
from frontends.lustre.expansion import expand
from frontends.lustre.game import build_problem
from frontends.source import Source
from fuzz.explicit import value
from fuzz.lustre_programs import Call, Maker, random_value, text
from games.objective import ltl
from smtbridge import Bridge

_STEPS = 6


def scalars(name, whole):
    if isinstance(whole, dict):
        return {f"{name}.{field}": part for field, part in whole.items()}
    if isinstance(whole, list):
        return {f"{name}[{index}]": part for index, part in enumerate(whole)}
    return {name: whole}


def read(program):
    """With the assumptions as guarantees, so that a random play can go on after it has broken one."""
    source = Source("random.lus", program)
    parsed = parse(source)
    system = expand(source, parsed, parsed.nodes["top"])
    assumptions = [condition for condition in system.conditions if condition.kind == "assumption"]
    system.conditions = [
        x._replace(kind="guarantee", name="assumed") if x in assumptions else x for x in system.conditions
    ]
    return build_problem(source, "top", system, Bridge())


@pytest.mark.parametrize("kind2", [False, True], ids=["jkind", "kind2"])
def test_the_reader_agrees_with_an_interpreter(kind2):
    seen = set()
    for seed in range(3 * settings().max_examples):
        rng = random.Random(2 * seed + kind2)
        nodes = Maker(rng).program()
        program, top = text(nodes, kind2), nodes["top"]
        problem = read(program)
        assert all(var.name[0] == "e" for var in problem.inputs) and all(var.name[0] == "c" for var in problem.outputs)
        trace = [{name: random_value(rng, type) for name, type in top.inputs.items()} for _ in range(_STEPS)]
        oracle = Call(nodes, top, lambda name, step, trace=trace: trace[step][name])
        state = {var: random_value(rng, var.sort.value) for var in problem.state}
        state |= {var: True for var in state if var.name == "first_step"}
        for step, given in enumerate(trace):
            flat = {path: part for name, whole in given.items() for path, part in scalars(name, whole).items()}
            now = state | {var: flat[var.name] for var in (*problem.inputs, *problem.outputs)}
            found = {"assumed": True}
            for requirement in problem.requirements:
                name = requirement.name.removeprefix("spec.")
                found[name] = found.get(name, True) and value(ltl.propositions(requirement.formula)[0], now)
            expected = {name: oracle.variable(name, step) for name in top.outputs} | {"assumed": oracle.assumed(step)}
            assert found == expected, f"seed {seed}, step {step} of {trace}\n{program}"
            seen |= set(found.items())
            state = {var: value(update, now) for var, update in problem.transitions[0].updates.items()}
    assert len(seen) == 8
