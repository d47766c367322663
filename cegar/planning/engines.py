"""When the SMT engine gets its turn beside the symbolic one."""

from __future__ import annotations

from dataclasses import replace

from cegar.engines import smt
from cegar.engines.protocol import GiveUp, Run
from cegar.loop import Task, Won, lifted
from cegar.options import Options
from cegar.planning import goals
from cegar.planning.turns import Turns
from cegar.refinement.lesson import Lesson
from games.objective import ltl
from games.objective.requirements import demand
from games.objective.viewing import view
from games.problem import Problem
from games.reductions.dynamics import naming_choices
from games.reductions.lifting import Reduction
from games.reductions.memory import with_memory
from games.strategy import Player
from smtbridge import Unknown
from theories.walk import atoms

_SECOND_SHARE = 0.25
_SMT_HEAD_START = (500_000, 15_000_000)
"""The least and the most."""
_SYMBOLIC_HEAD_START = 1_000_000
_REFUTER_DELAY = 6_000_000
_SHORT_PLAY = 6


def with_smt(symbolic: Task, problem: Problem, run: Run) -> Task:
    """The engines that the options allow. The SMT engine goes first on wide steps, except in variant 1."""
    options = run.options
    if options.engine == "smt":
        return (yield from _by_smt(problem, run, {}))
    if options.engine != "auto" or _steers_abstraction(options):
        return (yield from symbolic)
    reasons: list[GiveUp] = []

    def abstracting() -> Task:
        try:
            return (yield from symbolic)
        except GiveUp as reason:
            reasons.append(reason)
            raise

    def exact(instead: goals.Instead) -> Task:
        try:
            return (yield from _by_smt(problem, run, instead))
        except Unknown as reason:
            run.bridge.deadline.enforce()
            raise GiveUp(str(reason)) from None

    turns, late = Turns(), 0
    if options.variant == 0 and smt.is_wide(problem):
        turns.add(exact({}))
        turns.add(abstracting(), _SECOND_SHARE, late := _head_start(problem))
    else:
        turns.add(abstracting())
        if options.variant == 0:
            turns.add(exact({}), _SECOND_SHARE, _SYMBOLIC_HEAD_START)
    if options.variant == 0 and (instead := goals.safety_alone(problem)):
        turns.add(exact(instead), _SECOND_SHARE, late + _REFUTER_DELAY)
    try:
        return (yield from turns.first())[1]
    except GiveUp as last:
        raise (reasons or [last])[0] from None


def _head_start(problem: Problem) -> int:
    """The more comparisons there are, the likelier the symbolic engine is never to end its first turn."""
    least, most = _SMT_HEAD_START
    steps = (transition.relation() for transition in problem.transitions)
    comparisons = atoms(*ltl.propositions(problem.objective), *steps, *(x.playable for x in problem.locations))
    return min(most, max(least, 1000 * len(comparisons) ** 2))


def _steers_abstraction(options: Options) -> bool:
    """Whether the user asks for something that only the symbolic engine can honour."""
    return bool(options.side != "both" or options.lazy or options.only_safety or options.without or options.max_rounds)


def _by_smt(problem: Problem, run: Run, instead: goals.Instead) -> Task:
    """The engine sees the monitors as state. It needs no reductions, and keeps independent parts apart by itself.

    An objective that is weakened by `instead` serves only to look for a short counterstrategy.
    """
    viewed = view(problem.requirements, problem.state, instead)
    simple = Reduction(replace(problem, requirements=demand(viewed.objective)), lambda x: replace(x, view=viewed.view))
    named = naming_choices(simple.problem, viewed.memory)
    monitored = with_memory(named.problem, viewed.memory)
    own = run.afresh()
    own.options = replace(run.options, max_rounds=_SHORT_PLAY) if instead else run.options

    def solved() -> Task:
        strategy = yield from smt.search(monitored.problem, own)
        if instead and strategy.winner is Player.CONTROLLER:
            raise GiveUp("no refinement applies")
        return Won(strategy, Lesson(""), own.round, 0)

    return (yield from lifted(solved(), simple, named, monitored))
