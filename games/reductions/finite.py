"""Numeric inputs and outputs that are only ever compared with constants become finite choices.

Each comparison becomes a Boolean variable, and the chooser must keep these in the order of their thresholds.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from games.problem import Problem
from games.reductions.lifting import Reduction, map_choices, rewrite_observations, take_out
from games.reductions.uses import renamed, step_expressions
from games.strategy import Choice, Strategy
from smtbridge import Bridge
from theories import build
from theories.syntax import Atom, Expr, Flag, Formula, Node, Number, Sort, Term, Var
from theories.walk import Substitution, postorder, substitute, variables

MAX_THRESHOLDS = 16
"""A variable with more stays numeric, since that is then the more compact form."""


def make_choices_finite(problem: Problem, bridge: Bridge) -> Reduction | None:
    scales = {var: _Scale(var, atoms) for var, atoms in _comparisons(problem).items()}
    if not scales:
        return None
    flags = {atom: flag for scale in scales.values() for atom, flag in zip(scale.atoms, scale.flags, strict=True)}
    meanings = {flag.var: atom for atom, flag in flags.items()}
    inputs, playable = _encoded(problem.inputs, scales)
    outputs, allowed = _encoded(problem.outputs, scales)
    boolean = renamed(problem, Substitution(flags))
    reduced = replace(
        boolean,
        inputs=inputs,
        outputs=outputs,
        locations=tuple(replace(old, playable=build.conj((old.playable, playable))) for old in boolean.locations),
        transitions=tuple(replace(old, guard=build.conj((old.guard, allowed))) for old in boolean.transitions),
    )
    restore = Substitution(meanings)

    def numeric(_: str, choice: Choice) -> Choice:
        values, picked = take_out(choice.values, meanings)
        own = problem.inputs if choice.transition is None else problem.outputs
        values += tuple((var, substitute(scales[var].value, picked)) for var in own if var in scales)
        return Choice(restore(choice.guard), choice.transition, tuple((var, restore(value)) for var, value in values))

    def lift(strategy: Strategy) -> Strategy:
        return map_choices(rewrite_observations(strategy, restore), numeric)

    return Reduction(reduced, lift)


class _Scale:
    """The comparisons of one variable, ascending, with a flag for each."""

    def __init__(self, var: Var, atoms: Iterable[Atom]) -> None:
        self.atoms = sorted(atoms, key=lambda atom: atom.position)
        self.flags = [Flag(Var(f"[{atom!r}]", Sort.BOOL)) for atom in self.atoms]
        points = _points(var, self.atoms)
        self.consistent: Formula = build.conj(
            build.iff(low, high) if below == above else build.implies(low, high)
            for (low, below), (high, above) in pairwise(zip(self.flags, points, strict=True))
        )
        """Holds of exactly those flags that some value of the variable gives."""
        self.value: Term = build.const(math.floor(self.atoms[-1].bound) + 1)
        """Such a value."""
        for flag, point in zip(reversed(self.flags), reversed(points), strict=True):
            self.value = build.ite(flag, build.const(point), self.value)


def _points(var: Var, atoms: Sequence[Atom]) -> list[Number]:
    """For each atom, a value that satisfies it and, where possible, not the one before."""
    if var.sort is Sort.INT:
        return [atom.greatest_integer for atom in atoms]
    lower = [atoms[0].bound - 2, *(atom.bound for atom in atoms)]
    return [Fraction(low + x.bound, 2) if x.strict else x.bound for low, x in zip(lower, atoms, strict=False)]


def _encoded(chosen: Sequence[Var], scales: Mapping[Var, _Scale]) -> tuple[tuple[Var, ...], Formula]:
    """One player's variables in the reduced problem, and what they must satisfy."""
    encoded: list[Var] = []
    for var in chosen:
        encoded += [flag.var for flag in scales[var].flags] if var in scales else [var]
    return tuple(encoded), build.conj(scales[var].consistent for var in chosen if var in scales)


def _comparisons(problem: Problem) -> dict[Var, list[Atom]]:
    """For each numeric input or output that occurs nowhere else, its comparisons with constants."""
    found: dict[Var, list[Atom]] = {var: [] for var in (*problem.inputs, *problem.outputs) if var.sort is not Sort.BOOL}
    alone: dict[Expr, Var] = {build.term(var): var for var in found}
    seen: set[Node] = set()
    for root in step_expressions(problem):
        if not found:
            break
        for node in postorder(root, known=seen, stop=Atom):
            seen.add(node)
            if isinstance(node, Atom) and node.term in alone:
                found.get(alone[node.term], []).append(node)
            elif isinstance(node, Atom | Var):
                for var in variables(node):
                    found.pop(var, None)
    return {var: atoms for var, atoms in found.items() if 0 < len(atoms) <= MAX_THRESHOLDS}
