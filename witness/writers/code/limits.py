"""What the user should know of generated code before running it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from games.graph import components
from theories.syntax import Expr, Ite, Sort, Term, Var
from witness.program.model import Program, effect
from witness.writers.names import prefix


def _scalings(value: Expr) -> Iterator[tuple[Var, bool]]:
    """The reals that a value sums, each with whether it is scaled by a fraction."""
    pending, seen = [(value, False)], set[tuple[Expr, bool]]()
    while pending:
        term, scaled = entry = pending.pop()
        if entry not in seen and isinstance(term, Term):
            seen.add(entry)
            for leaf, factor in term.parts:
                finer = scaled or factor.denominator > 1
                if isinstance(leaf, Ite):
                    pending += [(leaf.then, finer), (leaf.otherwise, finer)]
                elif isinstance(leaf, Var) and leaf.sort is Sort.REAL:
                    yield leaf.tagged("") if leaf.tag == "'" else leaf, finer


def ever_finer(program: Program) -> list[Var]:
    """The reals that are fed back into themselves through a fraction, so that their denominators may grow for ever."""
    moves = [*program.moves.values(), *(effect(x)[1] for x in program.problem.transitions if not program.controller)]
    values = [*(pair for move in moves for pair in move.values), *((x.var, x.update) for x in program.memory)]
    reads: dict[Var, list[tuple[Var, bool]]] = {}
    for var, value in values:
        if var.sort is Sort.REAL:
            reads.setdefault(var.tagged("") if var.tag == "'" else var, []).extend(_scalings(value))
    loops = components({var: [other for other, _ in read if other in reads] for var, read in reads.items()})
    return [var for loop in loops for var in loop if any(finer and other in loop for other, finer in reads[var])]


def warnings(program: Program, texts: Mapping[str, str]) -> Iterator[str]:
    if program.unguarded and not texts.keys().isdisjoint((".c", ".py")):
        yield "this controller is too large to shield: once an assumption has failed, it may break a safety guarantee"
    if ".c" not in texts:
        return
    name = prefix(program)
    if growing := ever_finer(program):
        measured = f"pass measured values to {name}_decide, or " * program.controller
        yield (
            f"the exact fractions of {', '.join(var.name for var in growing)} may grow with every step, and the C then"
            f" soon returns {name.upper()}_OVERFLOW: {measured}define {name.upper()}_DOUBLE to round"
        )
    if "too_large(s" in texts[".c"] or "too_long(s" in texts[".c"]:
        yield f"a constant does not fit in 64 bits: the C returns {name.upper()}_OVERFLOW in every step that needs it"
