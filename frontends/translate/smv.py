"""Writing the arena for nuXmv: its runs are the plays, with both players free, and the objective is the property."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from frontends.translate import encode
from frontends.translate.names import Names
from frontends.translate.notation import Infix
from games.problem import Problem, at
from theories import build
from theories.syntax import TRUE, Number, Sort, Var

if TYPE_CHECKING:
    from smtbridge import Bridge

_TYPES = {Sort.BOOL: "boolean", Sort.INT: "integer", Sort.REAL: "real"}
_RESERVED = """MODULE DEFINE MDEFINE CONSTANTS VAR IVAR FROZENVAR INIT TRANS INVAR SPEC CTLSPEC LTLSPEC PSLSPEC COMPUTE
    NAME INVARSPEC FAIRNESS JUSTICE COMPASSION ISA ASSIGN CONSTRAINT SIMPWFF CTLWFF LTLWFF PSLWFF COMPWFF IN MIN MAX
    MIRROR PRED PREDICATES FUN ITYPE URGENT PARSYNTH VALID SAT MONOPOS MONONEG READ WRITE CONSTARRAY Integer Real Word
    process array of boolean integer real word word1 bool signed unsigned extend resize sizeof uwconst swconst clock
    EX AX EF AF EG AG E F O G H X Y Z A U S V T BU EBF ABF EBG ABG case esac mod next init union in xor xnor self
    TRUE FALSE count abs max min floor toint typeof main time time_since time_until noncontinuous continuous
    sin cos tan asin acos atan exp ln pow sqrt pi"""


class _Notation(Infix):
    TRUTHS = ("FALSE", "TRUE")
    SYMBOLS = {"R": "V"}

    def operator(self, symbol: str, operands: Sequence[str]) -> str:
        if symbol == "W":
            return super().operator("R", [operands[1], super().operator("|", operands)])
        return super().operator(symbol, operands)

    def magnitude(self, value: Number) -> str:
        return ("" if value.denominator == 1 else "f'") + super().magnitude(value)


def write(problem: Problem, bridge: Bridge) -> str:
    problem = encode.record_next_values(problem)
    names = Names(problem, _RESERVED.split())
    location = names.fresh("location")

    def variable(var: Var) -> str:
        if var.tag == "@":
            return f"({location} = {names.variable(var)})"
        return f"next({names.variable(var)})" if var.tag else names.variable(var)

    notation = _Notation(variable, names.fresh)
    text = notation.write
    lines = ["MODULE main", "VAR", f"  {location} : {{{', '.join(map(names.location, problem.location))}}};"]
    for role, declared in (("input", problem.inputs), ("output", problem.outputs), ("state", problem.state)):
        lines += [f"  {names.variable(var)} : {_TYPES[var.sort]}; -- {role}" for var in declared]
    lines += ["INIT", f"  {notation.bare(build.conj((at(problem.start), problem.initial)))};"]
    for place in problem.locations:
        if place.playable is not TRUE:
            lines += ["INVAR", f"  {text(at(place.name))} -> {text(place.playable)};"]
    steps = [
        f"{text(at(step.source))} & next({location}) = {names.location(step.target)} & {text(encode.relation(step))}"
        for step in problem.transitions
    ]
    lines += ["TRANS", "  " + (" |\n  ".join(f"({step})" for step in steps) or "FALSE") + ";"]
    specification = ["LTLSPEC", f"  {notation.bare(problem.objective)};"]
    if notation.definitions:
        lines += ["DEFINE", *(f"  {name} := {body};" for name, _, body in notation.definitions)]
    return "\n".join([*lines, *specification]) + "\n"
