"""Following any requirement with memory: which steps break it, and what has to come about in the long run."""

from __future__ import annotations

from typing import NamedTuple

from games.objective import ltl
from games.objective.ltl import Ltl, Op
from games.objective.monitors import Cells, follow
from games.objective.past import without_past
from games.problem import Problem
from games.strategy import Memory
from theories import build
from theories.syntax import FALSE, TRUE, Flag, Formula, Sort


class Way(NamedTuple):
    """From some step on `steady` always holds, and `goal` holds again and again."""

    steady: Formula
    goal: Formula


class Watch(NamedTuple):
    """A play meets the requirement just if no step breaks it, and each duty is done in one of its ways."""

    cells: tuple[Memory, ...]
    breaks: Formula
    duties: tuple[tuple[Way, ...], ...]


def watched(problem: Problem, index: int) -> Watch:
    """For the requirement of that index. Its cells are apart from those of the solver's monitors."""
    cells = Cells(f"watch[{index}]")
    formula = without_past(problem.requirements[index].formula, cells.defined)
    breaks: list[Formula] = []
    duties: list[tuple[Way, ...]] = []
    for part in formula.operands if isinstance(formula, Op) and formula.operator == "&" else (formula,):
        if monitor := follow(part, cells, problem.state):
            breaks.append(monitor.breaks)
            duties += [(Way(TRUE, goal),) for goal in monitor.goals] + [(Way(x, TRUE),) for x in monitor.steady]
        else:
            _, broken, own = _by_automaton(part, cells)
            breaks.append(broken)
            duties += own
    return Watch(tuple(cells.memory), build.disj(breaks), tuple(duties))


def _by_automaton(formula: Ltl, cells: Cells) -> Watch:
    """For a formula that leaves a choice open for ever, and so has no monitor. Its memory is added to the cells."""
    from games.objective.automata.components import component

    rows, recurring, verdicts = component(ltl.unrolled(formula), lambda leaf: leaf)
    if verdicts[0] is False:
        return Watch((), TRUE, ())
    live = [0]
    for state in live:
        live += {edge.target for edge in rows[state] if verdicts[edge.target] is not False}.difference(live)
    bits = [Flag(cells.fresh(Sort.BOOL)) for _ in range((len(live) - 1).bit_length())]
    taken = [
        (build.conj((*(x if code >> i & 1 else build.neg(x) for i, x in enumerate(bits)), edge.guard)), edge)
        for code in range(2 ** len(bits))
        for edge in rows[live[code % len(live)]]
    ]
    edges = [(when, live.index(edge.target), edge.colour) for when, edge in taken if edge.target in live]
    for i, bit in enumerate(bits):
        cells.memory.append(Memory(bit.var, FALSE, build.disj(when for when, target, _ in edges if target >> i & 1)))
    colours = sorted({colour for state in live for colour in recurring[state]}, reverse=True)
    ways = tuple(
        Way(
            build.neg(build.disj(when for when, _, colour in edges if colour > least and colour % 2 == 0)),
            build.disj(when for when, _, colour in edges if colour >= least and colour % 2 == 1),
        )
        for least in colours
        if least % 2 == 1
    )
    duties = (ways,) if len(ways) < len(colours) else ()
    return Watch((), build.disj(when for when, edge in taken if edge.target not in live), duties)
