"""Bounded and past operators in model checking and in the LTL engine."""

from dataclasses import replace

import pytest

from cegar.engines.ltl import tlsf
from cegar.options import Options
from cegar.solve import solve
from games.objective import ltl
from games.objective.requirements import demand
from tests.cegar.ltl_problems import CONTROLLER, ENVIRONMENT, arena, bridge, winner
from tests.cegar.test_verify import hoa, proved, refuted
from theories.syntax import Flag
from witness.writers import write


def server(deadline, rest):
    """Each `ask` is granted within the deadline, and never within `rest` steps of the last grant."""
    problem = arena("", "G go", state="", inputs="ask")
    ask, go = (ltl.Prop(Flag(var)) for var in (*problem.inputs, *problem.outputs))
    prompt = ltl.always(ltl.implies(ask, ltl.window("F", 0, deadline, go)))
    rested = ltl.always(ltl.implies(go, ltl.window("H", 1, rest, ltl.neg(go))))
    return replace(problem, requirements=(*demand(prompt), *demand(rested)))


def every(period, propositions=(), controllable="0", also="", extra=""):
    body = "\n".join(f"State: {k} [{'!' if k else ''}0{also}] {(k + 1) % period}" for k in range(period))
    return hoa(["go", *propositions], controllable, body, extra)


def test_a_machine_meets_deadlines_or_is_shown_to_miss_one():
    assert proved(server(3, 2), every(3)) is CONTROLLER
    assert "violates the objective by step 4" in refuted(server(3, 2), every(5))
    assert "violates the objective by step 2" in refuted(server(3, 2), every(2))
    assert "requirement" not in refuted(server(3, 2), None)


@pytest.mark.parametrize(("deadline", "rest", "player"), [(600, 2, CONTROLLER), (2, 3, ENVIRONMENT)])
def test_what_solve_writes_is_verified_with_its_timers(deadline, rest, player):
    problem = server(deadline, rest)
    strategy = solve(problem, Options(), bridge()).strategy
    assert proved(problem, write(problem, strategy, ".hoa", bridge())) is player


@pytest.mark.parametrize(("period", "holds"), [(3, True), (5, False)])
def test_a_register_that_only_has_a_monitor_s_name_is_not_taken_for_it(period, holds):
    problem = server(3, 2)
    timer = next(x.var.name for x in solve(problem, Options(), bridge()).strategy.memory if x.requirement == 0)
    text = every(period, [f"`{timer}`' = 0"], "0 1", " & 1", f'initially: "`{timer}` = 0"\n')
    assert proved(problem, text) if holds else "violates" in refuted(problem, text)


@pytest.mark.parametrize("finite", [False, True])
def test_the_ltl_engine_solves_them(finite):
    assert winner(server(3, 2), finite=finite) is CONTROLLER
    assert winner(server(2, 3), finite=finite) is ENVIRONMENT
    assert "GUARANTEES" in tlsf(server(3, 2), Options(finite=finite), bridge())
