"""Writing the arena for nuXmv: its runs are the plays, with both players free, and the objective is the property."""

from __future__ import annotations

from typing import TYPE_CHECKING

from frontends.translate import encode
from frontends.translate.names import Names
from frontends.translate.notation import Infix
from games.problem import Problem, at
from games.text import smv
from theories import build
from theories.syntax import TRUE, Number, Var

if TYPE_CHECKING:
    from smtbridge import Bridge


class _Notation(Infix):
    TRUTHS = ("FALSE", "TRUE")
    SYMBOLS = {}

    def magnitude(self, value: Number) -> str:
        return smv.number(value, super().magnitude(value))


def write(problem: Problem, bridge: Bridge) -> str:
    problem = encode.record_next_values(problem)
    names = Names(problem, smv.RESERVED)
    location = names.fresh("location")

    def variable(var: Var) -> str:
        if var.tag == "@":
            return f"({location} = {names.variable(var)})"
        return f"next({names.variable(var)})" if var.tag else names.variable(var)

    notation = _Notation(variable, names.fresh)
    text = notation.write
    lines = ["MODULE main", "VAR", f"  {location} : {{{', '.join(map(names.location, problem.location))}}};"]
    for role, declared in (("input", problem.inputs), ("output", problem.outputs), ("state", problem.state)):
        lines += [f"  {names.variable(var)} : {smv.TYPES[var.sort]}; -- {role}" for var in declared]
    lines += ["INIT", f"  {notation.bare(build.conj((at(problem.start), problem.initial)))};"]
    for place in problem.locations:
        if place.playable is not TRUE:
            lines += ["INVAR", f"  {text(at(place.name))} -> {text(place.playable)};"]
    steps = [
        f"{text(at(step.source))} & next({location}) = {names.location(step.target)} & {text(encode.relation(step))}"
        for step in problem.transitions
    ]
    lines += ["TRANS", "  " + (" |\n  ".join(f"({step})" for step in steps) or "FALSE") + ";"]
    objective = smv.temporal(problem.objective, lambda formula: f"({notation.bare(formula)})")
    if notation.definitions:
        lines += ["DEFINE", *(f"  {name} := {body};" for name, _, body in notation.definitions)]
    return "\n".join([*lines, "LTLSPEC", f"  {objective};"]) + "\n"
