"""A strategy as a drawing, for Graphviz."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cache, partial
from typing import TYPE_CHECKING

from games.text import dot
from theories import build
from theories.syntax import FALSE, TRUE, Formula
from witness.program.covers import simpler
from witness.program.model import Mode, Program, exits
from witness.writers import words
from witness.writers.edges import Edge, Outcome, edges

if TYPE_CHECKING:
    from smtbridge import Bridge


class _Drawing:
    def __init__(self, program: Program, bridge: Bridge) -> None:
        self._program = program
        self._bridge = bridge
        self._guards = cache(partial(exits, program.problem))
        self.graph = edges(program, bridge)
        self.nodes = {mode: f"m{index}" for index, mode in enumerate(self.graph)}
        every = [edge for alike in self.graph.values() for edge in alike]
        roots = [root for edge in every for root in (edge.guard, *dict(edge.move.changes()).values())]
        self.notation = words.notation(program, [*roots, *(x.condition for edge in every for x in edge.outcomes)])

    def _condition(self, source: Mode, edge: Edge, outcome: Outcome) -> Formula:
        """Where the controller has a choice of locations, with the guards that lead to this one."""
        if len({other.mode.location for other in edge.outcomes}) == 1:
            return outcome.condition
        guard = self._guards(source.location)[outcome.mode.location]
        return build.conj((simpler(self._bridge, edge.care, guard), outcome.condition))

    def arrows(self, mode: Mode) -> Iterator[str]:
        node, every = self.nodes[mode], self.graph[mode]
        forks: dict[tuple[tuple[Formula, Mode], ...], str] = {}
        for number, edge in enumerate(every, 1):
            test = "else" if edge.guard is TRUE else f"if {self.notation.write(edge.guard)}"
            lines = [f"{number}. {test}"] if every[1:] else []
            lines += [words.assignment(var, value, self.notation) for var, value in edge.move.changes()]
            if len(edge.outcomes) == 1:
                yield f"{node} -> {self.nodes[edge.outcomes[0].mode]} [label={dot.label(lines)}];"
            elif edge.outcomes:
                prongs = tuple((self._condition(mode, edge, outcome), outcome.mode) for outcome in edge.outcomes)
                if prongs not in forks:
                    forks[prongs] = f"{node}_{number}"
                    yield from self._fork(forks[prongs], prongs)
                yield f"{node} -> {forks[prongs]} [arrowhead=none, label={dot.label(lines)}];"

    def _fork(self, point: str, prongs: Iterable[tuple[Formula, Mode]]) -> Iterator[str]:
        yield f"{point} [shape=point];"
        for condition, mode in prongs:
            if condition is not FALSE:
                label = dot.label([] if condition is TRUE else [self.notation.write(condition)])
                yield f"{point} -> {self.nodes[mode]} [style=dashed, label={label}];"


def write(program: Program, bridge: Bridge) -> str:
    drawing = _Drawing(program, bridge)
    notation, nodes = drawing.notation, drawing.nodes
    lines = ["node [shape=box, style=rounded];", "start [shape=point];"]
    for mode, node in nodes.items():
        lines.append(f"{node} [label={dot.label([words.mode_name(program, mode), program.note([mode.phase])])}];")
    first = nodes[Mode(program.problem.start, 0)]
    lines.append(f"start -> {first} [label={dot.label([words.start_text(program, notation)])}];")
    lines += [arrow for mode in nodes for arrow in drawing.arrows(mode)]
    chosen = "Outputs" if program.controller else "Inputs"
    caption = [f"A {program.kind} for {program.problem.name}.", "The first arrow whose condition holds is taken."]
    caption.append(f"{chosen} that it does not name are false.")
    caption += [f"In every step, {words.assignment(cell.var, cell.update, notation)}" for cell in program.memory]
    caption += [f"{name} = {text}" for name, _, text in notation.definitions()]
    return "\n".join(
        [f"digraph {program.kind} {{", *(f"  {x}" for x in (f"label={dot.label(caption)};", *lines)), "}\n"]
    )
