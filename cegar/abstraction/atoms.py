"""The BDD variables: one for each normalised atom and each flag. A term's atoms stand together, in threshold order."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Mapping
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple, TypeAlias

from cegar.abstraction.layout import TOP
from games.bdd import Bdd, Manager
from theories import build
from theories.protocol import Theory
from theories.syntax import Atom, Flag, Formula, Node, Term, Var
from theories.walk import atoms, lift_conditionals, map_atoms, variables

_SMALL = 48
_WORTH_A_WALK = range(24, 1000)
"""The sizes of the BDDs that are worth walking node by node."""
_GAP = 2**40
_REMEMBERED = 20_000


class Twin(NamedTuple):
    """A predicate's value after a step."""

    label: Atom | Flag


Label: TypeAlias = Atom | Flag | Twin


def by_term(labels: Iterable[Label]) -> dict[Term, tuple[Atom, ...]]:
    """The atoms among the labels, as each term's ascending thresholds. The order of terms is that of the labels."""
    groups: dict[Term, list[Atom]] = {}
    for label in labels:
        if isinstance(label, Atom):
            groups.setdefault(label.term, []).append(label)
    return {term: tuple(sorted(set(group), key=lambda atom: atom.position)) for term, group in groups.items()}


class Atoms:
    def __init__(self, theory: Theory, position: Mapping[Var, int]) -> None:
        self.theory = theory
        self.manager: Manager[Label] = Manager()
        self.true, self.false = self.manager.true, self.manager.false
        self.place: dict[Label, int] = {}
        """Sorting by place gives the BDD order."""
        self._position = position
        self._keys: dict[Label, tuple[Any, ...]] = {}
        self._levels: list[Label] = []
        self._groups: dict[Node, tuple[int, int, int]] = {}
        self._variables: dict[Node, tuple[Var, ...]] = {}
        self._chains: dict[tuple[Atom, ...], Bdd] = {}
        self._orders: dict[frozenset[Label], Bdd] = {}
        self._encoded: dict[Node, Bdd] = {}
        self._decoded: dict[Bdd, Formula] = {}
        self._lean: dict[Bdd, Bdd] = {}
        self._within: dict[tuple[Bdd, Bdd], Bdd] = {}

    def variables(self, label: Atom | Flag | Term) -> tuple[Var, ...]:
        node = label.term if isinstance(label, Atom) else label
        if node not in self._variables:
            self._variables[node] = variables(node)
        return self._variables[node]

    def bit(self, label: Label, beside: Var | None = None) -> Bdd:
        """The variable of a normalised atom, a flag or a twin. A new flag may ask to stand beside a variable."""
        if label not in self.place:
            key = self._key(label, beside)
            level = bisect_left(self._levels, key, key=self._keys.__getitem__)
            self.manager.variable(label, level)
            self._keys[label] = key
            self._levels.insert(level, label)
            self._assign_place(level)
        return self.manager.variables[label]

    def _assign_place(self, level: int) -> None:
        """Halfway between its neighbours. Whole numbers sort many times faster than the keys."""
        low = self.place[self._levels[level - 1]] if level else -_GAP
        high = self.place[self._levels[level + 1]] if level + 1 < len(self._levels) else low + 2 * _GAP
        self.place[self._levels[level]] = (low + high) // 2
        if high - low < 2:
            self.place.update({label: index * _GAP for index, label in enumerate(self._levels)})

    def _key(self, label: Label, beside: Var | None) -> tuple[Any, ...]:
        if isinstance(label, Twin):
            self.bit(label.label)
            return *self._keys[label.label], 0
        if isinstance(label, Flag):
            if label.var.tag == "'":
                self.bit(present := Flag(label.var.tagged("")))
                return *self._keys[present], 1
            return self._position.get(beside or label.var, TOP), 0, len(self.place)
        if label.term not in self._groups:
            position = max(self._position.get(var.tagged(""), TOP) for var in self.variables(label))
            self._groups[label.term] = position, len(label.term.parts), len(self.place)
        return *self._groups[label.term], label.position

    def last(self, among: Iterable[Var]) -> Var:
        """The variable beside which an atom over all of them stands."""
        return max(sorted(among, key=repr), key=lambda var: self._position.get(var, TOP))

    def normal(self, formula: Formula) -> Formula:
        """An equivalent formula over normalised atoms."""
        return map_atoms(lift_conditionals(formula), self.theory.normalise)

    def normal_atoms(self, *formulas: Formula) -> tuple[Atom, ...]:
        return atoms(*map(self.normal, formulas))

    def encode(self, formula: Formula) -> Bdd:
        return self.manager.encode(formula, self._leaf, self._encoded, self.tidy, self.place.__getitem__)

    def _leaf(self, leaf: Atom | Flag) -> Bdd:
        if isinstance(leaf, Flag):
            return self.bit(leaf)
        plain = all(isinstance(part, Var) for part, _ in leaf.term.parts)
        normal = self.theory.normalise(leaf) if plain else self.normal(leaf)
        return self.bit(leaf) if normal is leaf else self.encode(normal)

    def decode(self, body: Bdd) -> Formula:
        return self.manager.decode(body, lambda x: build.truth(True) if isinstance(x, Twin) else x, self._decoded)

    def support(self, body: Bdd) -> list[Label]:
        """The variables that the BDD depends on, from the top down."""
        if body == self.true or body == self.false:
            return []
        return sorted(self.manager.support(body), key=self.place.__getitem__)

    def chain(self, thresholds: tuple[Atom, ...]) -> Bdd:
        """Each threshold of a term implies the next."""
        if thresholds not in self._chains:
            holds = chain = self.true
            for atom in reversed(thresholds):
                bit = self.bit(atom)
                holds, chain = bit & holds, self.manager.ite(bit, holds, chain)
            self._chains[thresholds] = chain
        return self._chains[thresholds]

    def grouped(self, labels: Iterable[Label]) -> dict[Term, tuple[Atom, ...]]:
        """Like `by_term` but faster, for distinct labels that have variables. The terms come from the top down."""
        ordered = [label for label in sorted(labels, key=self.place.__getitem__) if isinstance(label, Atom)]
        return {term: tuple(group) for term, group in groupby(ordered, attrgetter("term"))}

    def order(self, labels: Iterable[Label]) -> Bdd:
        """The chains of the labels' terms."""
        if (key := frozenset(labels)) not in self._orders:
            if len(self._orders) > _REMEMBERED:
                self._orders.clear()
            self._orders[key] = self.manager.conj(map(self.chain, reversed(self.grouped(key).values())))
        return self._orders[key]

    def tidy(self, body: Bdd) -> Bdd:
        """An equivalent BDD that spends no nodes on assignments which break the order of thresholds.

        Left alone, these make a combination of k BDDs over one term up to 2^k wide.
        """
        return body if body.dag_size < _SMALL else self.manager.restrict(body, self.order(self.manager.support(body)))

    def _lean_form(self, body: Bdd) -> Bdd:
        """An equivalent BDD that tests only the thresholds at which it changes. Dearer than `tidy`, and exact."""
        manager, lean = self.manager, self._lean
        if body.dag_size not in _WORTH_A_WALK:
            return body
        if len(lean) > 10 * _REMEMBERED:
            lean.clear()
        lean |= {self.true: self.true, self.false: self.false}
        stack = [body]
        while stack:
            if (node := stack[-1]) in lean:
                stack.pop()
                continue
            label, high, low = manager.split(node)
            high = self._lowest(label, high)
            if high in lean and low in lean:
                high, low = lean[high], lean[low]
                same = high == self._lowest(label, low)
                lean[stack.pop()] = low if same else manager.ite(manager.variables[label], high, low)
            else:
                stack += (high, low)
        return lean[body]

    def _lowest(self, label: Label, body: Bdd) -> Bdd:
        """What is left of a BDD below a threshold where that holds, and with it the later ones of its term."""
        while isinstance(label, Atom) and body != self.true and body != self.false:
            later, high, _ = self.manager.split(body)
            if not (isinstance(later, Atom) and later.term is label.term):
                break
            body = high
        return body

    def within(self, body: Bdd, care: Bdd) -> Bdd:
        """A small BDD that agrees with the given one on the valuations that matter."""
        if (key := (body, care)) not in self._within:
            if len(self._within) > 10 * _REMEMBERED:
                self._within.clear()
            self._within[key] = self._lean_form(self.manager.restrict(body, care))
        return self._within[key]

    def disj(self, operands: Iterable[Bdd]) -> Bdd:
        """A disjunction that is tidied whenever it has doubled."""
        result, limit = self.false, _SMALL
        for operand in dict.fromkeys(operands):
            result |= operand
            if result.dag_size > limit:
                result = self.tidy(result)
                limit = max(_SMALL, 2 * result.dag_size)
        return self.tidy(result)

    def exists(self, cube: Bdd, body: Bdd) -> Bdd:
        """Quantify flags, and keep the result tidy."""
        if cube == self.true or body.dag_size < _SMALL:
            return self.manager.exists(cube, body)
        order = self.order(self.manager.support(body))
        return self.manager.restrict(self.manager.exists(cube, body & order), order)

    def mentioning(self, var: Var, labels: Iterable[Label]) -> list[Atom]:
        return [label for label in labels if isinstance(label, Atom) and var in self.variables(label)]
