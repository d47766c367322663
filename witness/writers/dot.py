"""A strategy as a drawing, for Graphviz."""

from __future__ import annotations

from games.text import dot
from witness.program.model import Program
from witness.writers.drawing import drawing


def write(program: Program) -> str:
    drawn = drawing(program)
    nodes = {mode: f"m{index}" for index, mode in enumerate(drawn.graph.edges)}
    lines = [f"label={dot.label(drawn.caption)};", "node [shape=box, style=rounded];", "start [shape=point];"]
    for mode, node in nodes.items():
        rules = [f"  {line.text}" for line in drawn.rules.get(mode.location, ())]
        lines.append(f"{node} [label={dot.label([*drawn.label(mode), *rules])}];")
    lines += [f"start -> {nodes[mode]};" for mode in drawn.graph.starts]
    lines += [f"{nodes[mode]} -> {nodes[other]};" for mode, others in drawn.graph.edges.items() for other in others]
    return "\n".join([f"digraph {program.kind} {{", *(f"  {line}" for line in lines), "}\n"])
