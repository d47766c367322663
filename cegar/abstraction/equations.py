"""Equations for next values, kept as flags until an edge's guard is known.

Evaluating `x' = s` in the case `x' = t` gives the atoms of `s = t`, which rarely matter and multiply a guard's size.
With flags it shows when they do not matter: the guard then just lists which equations are enough.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations

from cegar.abstraction.atoms import Atoms
from cegar.abstraction.moves import Move
from games.bdd import Bdd
from theories import build
from theories.syntax import FALSE, And, Atom, Flag, Formula, Node, Not, Or, Sort, Term, Var
from theories.walk import Substitution, equations, postorder


class Equations:
    def __init__(self, atoms: Atoms, formulas: Sequence[Formula]) -> None:
        self._atoms = atoms
        self._zeros: dict[Flag, tuple[Var, Term]] = {}
        images: dict[Atom, Formula] = {}
        zeros = [zero for zero in equations(*formulas) if self._subject(zero)]
        alone = set(_inequalities(formulas)) if zeros else set()
        for zero in zeros:
            halves = [Atom(zero - zero.constant, -zero.constant, strict) for strict in (False, True)]
            if (var := self._subject(zero)) and alone.isdisjoint(halves):
                flag = Flag(Var(str(len(self._zeros)), Sort.BOOL, "="))
                atoms.bit(flag, var.tagged(""))
                self._zeros[flag] = var, zero
                images |= {halves[0]: flag, halves[1]: FALSE}
        self._naming = Substitution(images) if images else None
        self._exclusions: dict[tuple[Flag, ...], Bdd] = {}

    def _subject(self, zero: Term) -> Var | None:
        """The one next value in the equation, if it is plain enough to be solved for."""
        following = [var for var in self._atoms.variables(zero) if var.tag == "'"]
        plain = all(isinstance(leaf, Var) for leaf, _ in zero.parts)
        return following[0] if len(following) == 1 and plain else None

    def named(self, formula: Formula) -> Formula:
        return self._naming(formula) if self._naming else formula

    def _flags(self, *bodies: Bdd) -> dict[Var, list[Flag]]:
        found: dict[Var, list[Flag]] = {}
        for label in dict.fromkeys(x for body in bodies for x in self._atoms.support(body)) if self._zeros else ():
            if isinstance(label, Flag) and label in self._zeros:
                found.setdefault(self._zeros[label][0], []).append(label)
        return found

    def exclusion(self, *bodies: Bdd) -> Bdd:
        """Of the equations in the BDDs, those that differ by a constant never hold together."""
        return self._atoms.manager.conj(self._exclusion(tuple(flags)) for flags in self._flags(*bodies).values())

    def _exclusion(self, flags: tuple[Flag, ...]) -> Bdd:
        if flags not in self._exclusions:
            values = {flag: build.solve_for(*self._zeros[flag]) for flag in flags}
            self._exclusions[flags] = self._atoms.manager.conj(
                ~(self._atoms.bit(one) & self._atoms.bit(other))
                for one, other in combinations(flags, 2)
                if values[one] is not values[other] and not (values[one] - values[other]).parts
            )
        return self._exclusions[flags]

    def resolved(self, guard: Bdd, move: Move) -> Bdd:
        """A guard without flags that allows exactly the same next values."""
        manager = self._atoms.manager
        for var, flags in self._flags(guard).items():
            cases = {value: when for when, value in move.numbers[var]}
            values = {flag: build.solve_for(*self._zeros[flag]) for flag in flags}
            if (
                len(set(values.values())) == len(flags)
                and move.offers(var, values.values())
                and self._lists(guard, flags)
            ):
                solved = {flag: Substitution({var: values[flag]})(build.eq(self._zeros[flag][1], 0)) for flag in flags}
                images = {flag: cases[values[flag]] & move.encode(solved[flag]) for flag in flags}
            else:
                images = {flag: move.encode(build.eq(self._zeros[flag][1], 0)) for flag in flags}
            guard = self._atoms.tidy(manager.compose(guard, dict(images.items())))
        return guard

    def _lists(self, guard: Bdd, flags: Sequence[Flag]) -> bool:
        """Whether the guard holds just if it does with none of the equations, or with a single one that is true."""
        manager = self._atoms.manager
        listed = manager.compose(guard, dict.fromkeys(flags, manager.false))
        for flag in flags:
            only = {other: manager.true if other is flag else manager.false for other in flags}
            listed |= self._atoms.bit(flag) & manager.compose(guard, dict(only.items()))
        return ~listed.equiv(guard) & self._exclusion(tuple(flags)) == manager.false


def _inequalities(formulas: Sequence[Formula]) -> Iterator[Node]:
    """The atoms that occur other than as half of an equation."""
    for node in postorder(*formulas):
        if isinstance(node, Not) and isinstance(node.operand, Atom):
            continue
        siblings = set(node.children())
        for child in siblings:
            atom = child.operand if isinstance(child, Not) else child
            if isinstance(atom, Atom):
                other = Atom(atom.term, atom.bound, not atom.strict)
                as_written = (atom is child) != atom.strict
                paired = (Not(other) if atom is child else other) in siblings
                if not (paired and isinstance(node, And if as_written else Or)):
                    yield atom
    yield from (formula.operand if isinstance(formula, Not) else formula for formula in formulas)
