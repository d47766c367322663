"""Writing the arena in VMT-LIB: its runs are the plays, with both players free, and the objective is the property."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from frontends.translate import encode
from frontends.translate.names import Names
from frontends.translate.notation import Prefix
from games.problem import Problem, at
from theories import build
from theories.syntax import Formula, Ite, Sort, Var

if TYPE_CHECKING:
    from smtbridge import Bridge

_RESERVED = """true false and or not xor ite distinct abs div mod rem to_real to_int is_int let par as exists forall
    match assert push pop exit reset echo select store Int Real Bool BINARY DECIMAL HEXADECIMAL NUMERAL STRING"""


class _Notation(Prefix):
    def operator(self, symbol: str, operands: Sequence[str]) -> str:
        if symbol == "W":
            return super().operator("or", [self.operator("U", operands), self.operator("G", operands[:1])])
        return super().operator(f"ltl.{symbol}" if symbol.isupper() else symbol, operands)


def write(problem: Problem, bridge: Bridge) -> str:
    problem = encode.record_next_values(problem)
    names = Names(problem, _RESERVED.split())
    location = names.fresh("location")
    numbers = {name: number for number, name in enumerate(problem.location)}

    def variable(var: Var) -> str:
        if var.tag == "@":
            return f"(= {location} {numbers[var.name]})"
        return names.primed(".next")(var)

    notation = _Notation(variable, names.fresh)
    text = notation.write
    lines = [f"; {location} {number} is {names.location(name)}" for name, number in numbers.items()]
    declared = [(location, Sort.INT, "location")]
    for role, some in (("input", problem.inputs), ("output", problem.outputs), ("state", problem.state)):
        declared += [(names.variable(var), var.sort, role) for var in some]
    for name, sort, role in declared:
        kind = sort.value.title()
        lines += [f"(declare-fun {name} () {kind}) ; {role}", f"(declare-fun {name}.next () {kind})"]
        lines.append(f"(define-fun {name}.pair () {kind} (! {name} :next {name}.next))")
    steps = []
    for step in problem.transitions:
        taken = build.conj((at(step.source), problem.location[step.source].playable, encode.relation(step)))
        steps.append(f"\n  (and {text(taken)} (= {location}.next {numbers[step.target]}))")
    system = [
        f"(define-fun arena.init () Bool (! {text(build.conj((at(problem.start), problem.initial)))} :init true))",
        f"(define-fun arena.trans () Bool (! (or false{''.join(steps)}) :trans true))",
        f"(define-fun arena.objective () Bool (! {text(problem.objective)} :ltl-property 0))",
    ]
    for name, node, body in notation.definitions:
        kind = "Bool" if isinstance(node, Formula) else "Int" if isinstance(node, Ite) and node.integral else "Real"
        lines.append(f"(define-fun {name} () {kind} {body})")
    return "\n".join([*lines, *system]) + "\n"
