"""Following any requirement with memory: which steps break it, and what has to recur."""

from __future__ import annotations

from typing import NamedTuple

from games.objective import ltl
from games.objective.automata.components import component, spread
from games.objective.ltl import Ltl, Op
from games.strategy import Memory
from theories import build
from theories.syntax import FALSE, Flag, Formula, Sort, Var


class Way(NamedTuple):
    """From some step on `steady` always holds, and `goal` holds again and again."""

    steady: Formula
    goal: Formula


class Watch(NamedTuple):
    cells: tuple[Memory, ...]
    breaks: Formula
    duties: tuple[tuple[Way, ...], ...]


def watch(formula: Ltl, name: str) -> Watch:
    whole = spread(ltl.unrolled(formula))
    cells, breaks, duties = [], [], []
    for n, part in enumerate(whole.operands if isinstance(whole, Op) and whole.operator == "&" else (whole,)):
        a = component(part, lambda leaf: leaf)
        live = [0]
        for s in live:
            live += [
                t for t in dict.fromkeys(e.target for e in a.edges[s]) if t not in live and a.verdicts[t] is not False
            ]
        bits = [Flag(Var(f"{name}[{n}][{i}]", Sort.BOOL)) for i in range((len(live) - 1).bit_length())]
        code = {
            s: build.conj(b if k >> i & 1 else build.neg(b) for i, b in enumerate(bits)) for k, s in enumerate(live)
        }
        edges = [
            (build.conj((code[s], e.guard)), e)
            for s in live
            for e in a.edges[s]
            if e.target in live and a.verdicts[s] is not False
        ]
        breaks.append(build.neg(build.disj(g for g, _ in edges)))
        for i, b in enumerate(bits):
            cells.append(
                Memory(b.var, FALSE, build.neg(build.disj(g for g, e in edges if not live.index(e.target) >> i & 1)))
            )
        colours = sorted(
            {
                c
                for s in live
                for c in a.recurring[s]
                if any(e.colour == c and (e.target == s or len(a.recurring[s]) > 1) for e in a.edges[s])
            }
        )
        if any(c % 2 == 0 for c in colours):
            duties.append(
                tuple(
                    Way(
                        build.neg(build.disj(g for g, e in edges if e.colour > c and e.colour % 2 == 0)),
                        build.disj(g for g, e in edges if e.colour >= c and e.colour % 2),
                    )
                    for c in reversed(colours)
                    if c % 2
                )
            )
    return Watch(tuple(cells), build.disj(breaks), tuple(duties))
