"""The refinement loop."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from cegar.abstraction.abstraction import Abstraction
from cegar.engines.symbolic.engine import SymbolicEngine
from cegar.meter import Exhausted, Meter, OutOfTime
from cegar.options import Options, Outcome, Progress, Reporter
from cegar.refinement import boundary, cores
from games.problem import Problem
from smtbridge import Bridge, Unknown
from theories.registry import theory_for


def portfolio(options: Options) -> list[Options]:
    return [options, replace(options, variant=1)]


def solve(problem: Problem, options: Options, bridge: Bridge, report: Reporter | None = None) -> Outcome:
    meter = Meter(bridge.deadline)
    round = predicates = 0

    def tell(activity: str, learnt: str = "") -> None:
        if report:
            report(Progress(round, predicates, activity, learnt))

    try:
        tell("building the abstraction")
        abstraction = Abstraction(problem, theory_for(problem.sorts, options.theory), meter)
        engine = SymbolicEngine(abstraction, options, bridge, tell)
        while round != options.max_rounds:
            round, predicates = round + 1, len(abstraction.predicates)
            if strategy := engine.attempt(round):
                return Outcome(strategy, round, predicates)
            if engine.starved:
                engine.budget *= 2
                continue
            tell("focusing")
            stalemate = engine.stalemate(round)
            changed = False
            for refinement in (cores.from_blocked_cells, boundary.of_won_regions, boundary.of_attempts):
                if refinement is boundary.of_attempts and changed and round % 3:
                    break
                tell(refinement.__name__)
                with suppress(Exhausted, Unknown), meter.budget(2 * engine.budget):
                    for lesson in refinement(stalemate):
                        new = abstraction.add_predicates(lesson.predicates)
                        for conflict in lesson.conflicts:
                            abstraction.lemmas.learn(conflict)
                        if new or lesson.conflicts:
                            changed = True
                            tell("refining", f"{new} {len(lesson.conflicts)} lemmas: {lesson.why}")
            if not changed or round % 3 == 0:
                engine.depth += 1
            if not changed:
                if not engine.more and round > 6:
                    return Outcome(None, round, predicates, "no refinement applies")
                engine.chooser.breadth *= 2
                abstraction.lemmas.size_limit *= 2
            engine.budget = engine.budget * (5 if changed else 8) // 4
            engine.refresh()
        return Outcome(None, round, predicates, "the limit on rounds was reached")
    except (OutOfTime, Unknown):
        return Outcome(None, round, predicates, "timeout")
