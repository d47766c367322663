"""What a picture of a strategy shows: a small one's rules, and a large one's modes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from theories.syntax import TRUE
from theories.walk import postorder
from witness.program.model import Program
from witness.program.modes import Graph, Mode, by_locations, modes
from witness.writers.words import Words

_MOST_NODES, _MOST_CHARACTERS, _MOST_LINES = 1500, 1500, 40
_MOST_MODES, _MOST_EDGES = 12, 22


class Line(NamedTuple):
    text: str
    target: str | None = None
    """The other location to which it leads."""


class Drawing(NamedTuple):
    graph: Graph
    rules: dict[str, list[Line]]
    """By location. Empty for a large strategy."""
    caption: list[str]

    def label(self, mode: Mode) -> list[str]:
        located = len({other.location for other in self.graph.edges}) > 1 or not self.graph.flags
        return [*[mode.location] * located, *(var.name for var in mode.on)] or ["(all false)"]


def _rules(program: Program, location: str, words: Words) -> Iterator[Line]:
    move = program.moves[location]
    yield from (Line(text) for var, value in move.changes() for text in words.assignment(var, value))
    for index, (guard, target) in enumerate(move.target):
        case = "else: " * bool(index) if guard is TRUE else f"{'elif' if index else 'if'} {words.write(guard)}: "
        if target != location or guard is not TRUE:
            yield Line(case + "stay") if target == location else Line(f"{case}go to {target}", target)
    others = [] if program.controller else by_locations(program).edges[Mode(location)]
    yield from (Line(f"the controller may go to {other.location}", other.location) for other in others)


def drawing(program: Program) -> Drawing:
    title = f"A {program.kind} for {program.problem.name}."
    roots = [*(root for move in program.moves.values() for root in move.roots()), *(x.update for x in program.steering)]
    if len(program.moves) <= _MOST_MODES and sum(1 for _ in postorder(*roots)) <= _MOST_NODES:
        words = Words(program, roots)
        rules = {location: list(_rules(program, location, words)) for location in program.moves}
        start = words.start(program.steering)
        notes = [f"Starts with {start}."] * (start != "true")
        notes += [f"After each step, {'; '.join(words.assignment(x.var, x.update))}." for x in program.steering]
        notes += [f"{name} = {text}" for name, _, text in words.definitions()]
        texts = [*(line.text for lines in rules.values() for line in lines), *notes]
        if len(texts) <= _MOST_LINES and sum(map(len, texts)) <= _MOST_CHARACTERS:
            unset = f"{'Outputs' if program.controller else 'Inputs'} that are not named are false."
            notes = ["Rules read the state before the step; x' is x after it.", *notes]
            return Drawing(by_locations(program), rules, [title, unset, *notes])
    graph = modes(program, _MOST_MODES, _MOST_EDGES)
    flags = [f"A mode names those that are true of: {', '.join(var.name for var in graph.flags)}."] * bool(graph.flags)
    rest = "An arrow is a change that a play may make. The rules are in .py and .c, and `simulate -o` draws a play."
    return Drawing(graph, {}, [title, *flags, rest])
