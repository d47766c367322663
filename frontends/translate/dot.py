"""Drawing the arena, for Graphviz."""

from __future__ import annotations

from typing import TYPE_CHECKING

from frontends.translate.notation import Infix
from games.problem import Problem
from games.text import dot
from theories import build
from theories.syntax import TRUE

if TYPE_CHECKING:
    from smtbridge import Bridge


def write(problem: Problem, bridge: Bridge) -> str:
    notation = Infix(repr, lambda name: f"<{name}>")
    text = notation.bare
    nodes = {location.name: f"n{index}" for index, location in enumerate(problem.locations)}
    lines = ["  node [shape=box, style=rounded];", "  start [shape=point];"]
    for location in problem.locations:
        notes = {"domain": location.domain, "inputs": location.playable}
        label = [location.name, *(f"{kind}: {text(formula)}" for kind, formula in notes.items() if formula is not TRUE)]
        lines.append(f"  {nodes[location.name]} [label={dot.label(label)}];")
    lines.append(f"  start -> {nodes[problem.start]} [label={dot.label([text(problem.initial)])}];")
    for step in problem.transitions:
        values = {var: step.updates.get(var) for var in problem.state if step.updates.get(var) is not build.expr(var)}
        updates = [f"{var.name} := {'*' if value is None else text(value)}" for var, value in values.items()]
        label = [f"[{text(step.guard)}]", *updates]
        lines.append(f"  {nodes[step.source]} -> {nodes[step.target]} [label={dot.label(label)}];")
    roles = {"inputs": problem.inputs, "outputs": problem.outputs, "state": problem.state}
    caption = [problem.name]
    caption += [f"{role}: {', '.join(f'{x.name} ({x.sort.value})' for x in xs)}" for role, xs in roles.items() if xs]
    caption.append(f"objective: {text(problem.objective)}")
    caption += [f"{name} = {body}" for name, _, body in notation.definitions]
    return "\n".join(["digraph arena {", f"  label={dot.label(caption)};", *lines, "}\n"])
