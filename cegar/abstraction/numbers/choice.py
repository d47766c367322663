"""Eliminating a numeric variable that a player chooses. Within a context, both directions under-approximate."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from cegar.abstraction.abstraction import Abstraction
from cegar.abstraction.atoms import by_term
from cegar.abstraction.lemmas import Scope
from cegar.abstraction.moves import HELPER, replace
from cegar.abstraction.numbers.projection import Projector
from cegar.abstraction.numbers.rates import range_ends, rates
from cegar.abstraction.numbers.shadows import Shadows
from games.bdd import Bdd
from smtbridge import Bridge, Unknown
from theories import build
from theories.syntax import Atom, Term, Var

_MENU = 8
_TERMS = 8


class Pick(NamedTuple):
    """How to choose one number so that `wanted` holds."""

    var: Var
    wanted: Bdd
    menu: tuple[tuple[Term, Bdd], ...] | None
    """Any of these terms whose condition holds. Without a menu, `Projector.witness` finds a term."""


class Lone(NamedTuple):
    """How to choose the numbers that are only compared with constants, so that `wanted` holds."""

    wanted: Bdd
    menus: Mapping[Var, tuple[tuple[Atom | None, Term], ...]]
    """Each threshold in turn with a value in the interval that it ends, and then a value above them all."""


class Picks(NamedTuple):
    """In the order to make them."""

    tangled: tuple[Pick, ...]
    lone: Lone


class Chooser:
    def __init__(self, abstraction: Abstraction, bridge: Bridge, tangle: int) -> None:
        """A variable that occurs in `tangle` terms or more is left to the solver. Menus and lemmas are faster below."""
        self.effort = 0
        """More allows longer menus, more resolvents, and from 2 on exact elimination of the opponent's numbers."""
        self.narrowed = False
        """Whether a menu was cut short."""
        self.extremes = True
        """Whether the environment tries only the ends of an input's range, where more would be dear."""
        self._tangle = tangle
        self._stalled: set[Var] = set()
        self._ranges = range_ends(abstraction)
        self._rates = rates(abstraction).intersection(self._ranges)
        self.projector = Projector(abstraction, bridge)
        self._abstraction = abstraction
        self._atoms = abstraction.atoms
        self._points: dict[tuple[Var, tuple[Atom, ...]], list[Term]] = {}
        self._short: dict[tuple[Var, tuple[Atom, ...], int], list[Term]] = {}
        self._offers: dict[tuple[Atom, ...], tuple[Bdd, tuple[tuple[Atom | None, Term], ...]]] = {}
        self._instances: dict[tuple[Atom, Var, Term], Bdd] = {}
        self._shadows = Shadows(abstraction)

    def _occurrences(self, body: Bdd, pending: Collection[Var]) -> dict[Var, list[Atom]]:
        """Those of the variables that occur, with their atoms."""
        found: dict[Var, list[Atom]] = {var: [] for var in pending}
        for label in self._atoms.support(body) if pending else ():
            if isinstance(label, Atom):
                for var in self._atoms.variables(label):
                    if var in found:
                        found[var].append(label)
        return {var: own for var, own in found.items() if own}

    def _easiest(self, body: Bdd, pending: Collection[Var]) -> tuple[Var, list[Atom]] | None:
        """The variable that occurs in the fewest terms, with its atoms."""
        return min(self._occurrences(body, pending).items(), key=lambda x: len({y.term for y in x[1]}), default=None)

    def _lone(self, body: Bdd, numbers: Collection[Var]) -> dict[Var, list[Atom]]:
        """The variables that are only compared with constants. They can all be eliminated at once, like flags."""
        found = self._occurrences(body, numbers).items()
        return {var: own for var, own in found if all(atom.term.parts == ((var, 1),) for atom in own)}

    def some(self, body: Bdd, numbers: Sequence[Var], context: Bdd, *, complete: bool = False) -> tuple[Bdd, Picks]:
        """Where some values make the BDD true, and the picks that find them."""
        manager, lone = self._atoms.manager, self._lone(body, numbers)
        offers = {var: self._offer(var, tuple(own)) for var, own in lone.items()}
        body = wanted = body & manager.conj(offered for offered, _ in reversed(offers.values()))
        if lone:
            body = self._atoms.tidy(manager.exists(manager.cube(x for own in lone.values() for x in own), body))
            self._abstraction.meter.spend(30 + 10 * len(lone) + wanted.dag_size)
        body, picks = self._one_by_one(body, numbers, context, complete)
        return body, Picks(picks, Lone(wanted, {var: menu for var, (_, menu) in offers.items()}))

    def _offer(self, var: Var, own: tuple[Atom, ...]) -> tuple[Bdd, tuple[tuple[Atom | None, Term], ...]]:
        """The intervals in which a test point lies, and the menu of these points."""
        if own not in self._offers:
            bit, manager = self._atoms.bit, self._atoms.manager
            points: dict[Atom | None, Term] = {}
            offered = manager.false
            for point in sorted(
                (x for x in self._menu(var, own) if not x.parts), key=lambda x: max(x.constant, -x.constant)
            ):
                holds = {atom: self._instance(atom, var, point) for atom in own}
                points.setdefault(next((atom for atom in own if holds[atom] == manager.true), None), point)
                offered |= manager.conj(bit(atom).equiv(value) for atom, value in reversed(holds.items()))
            self._offers[own] = offered, tuple((atom, points.get(atom, build.const(0))) for atom in (*own, None))
        return self._offers[own]

    def _one_by_one(
        self, body: Bdd, numbers: Sequence[Var], context: Bdd, complete: bool
    ) -> tuple[Bdd, tuple[Pick, ...]]:
        manager, tidy = self._atoms.manager, self._atoms.tidy
        picks: list[Pick] = []
        pending = list(numbers)
        while easiest := self._easiest(body, pending):
            var, own = easiest
            pending.remove(var)
            early = self.extremes and var in self._ranges and self._is_tangled(var, own)
            extreme = (early or var in self._rates) and self.effort < 2 and not complete
            if (
                not extreme
                and self._is_tangled(var, own)
                and (somewhere := self._exactly(var, body, context)) is not None
            ):
                picks.append(Pick(var, body, None))
                body = somewhere
                continue
            if extreme:
                between = () if self.extremes else self._short_menu(var, tuple(own))
                points = list(dict.fromkeys([*self._ranges[var], *between]))
            else:
                points = self._menu(var, tuple(own)) if complete else self._short_menu(var, tuple(own))
            menu, anywhere = [], manager.false
            for point in points:
                works = tidy(manager.compose(body, {atom: self._instance(atom, var, point) for atom in own}))
                self._abstraction.meter.spend(
                    30 + len(manager.variables) // 8 + len(own) + body.dag_size + 2 * anywhere.dag_size
                )
                if (wider := tidy(anywhere | works)) != anywhere:
                    menu.append((point, works))
                    anywhere = wider
                if anywhere == manager.true:
                    break
            picks.append(Pick(var, body, tuple(menu)))
            body = manager.restrict(anywhere, self._abstraction.lemmas.order(manager.support(anywhere)))
        return body, tuple(reversed(picks))

    def _is_tangled(self, var: Var, own: Sequence[Atom]) -> bool:
        """Not so for a whole number among fractions: its projections need floors, on which solvers stall."""
        terms = {atom.term for atom in own}
        return len(terms) >= self._tangle and all(term.integral or not build.term(var).integral for term in terms)

    def _exactly(self, var: Var, body: Bdd, context: Bdd) -> Bdd | None:
        if var not in self._stalled:
            try:
                return self.projector.exists(var, body, context)
            except Unknown:
                self._stalled.add(var)
        return None

    def _menu(self, var: Var, own: tuple[Atom, ...]) -> list[Term]:
        if (var, own) not in self._points:
            points = self._atoms.theory.test_points(var, own)
            if var.tag == HELPER and any(len(atom.term.parts) > 1 for atom in own):
                points = list(dict.fromkeys([build.term(var.tagged("")), *points]))
            self._points[var, own] = sorted(points, key=self._complexity)
        return self._points[var, own]

    def _complexity(self, point: Term) -> tuple[bool, bool, bool]:
        """Rounded points and those over other choices make terms that little is known about; constants make none."""
        rounded = any(not isinstance(leaf, Var) for leaf, _ in point.parts)
        return rounded, not self._abstraction.over_state(point), bool(point.parts)

    def _short_menu(self, var: Var, own: tuple[Atom, ...]) -> list[Term]:
        """The simplest points, up to a limit on their number and on the terms that they make: lemmas are dear."""
        if (key := (var, own, self.effort)) not in self._short:
            shapes = [group[0] for group in by_term(own).values()]
            points, terms, varying = [], set[Term](), 0
            for point in self._menu(var, own):
                made = terms.union(by_term(self._atoms.normal_atoms(*(replace(x, var, point) for x in shapes))))
                simple = not any(self._complexity(point)[:2])
                room = not varying or len(made) <= max(len(terms), (_TERMS << self.effort) * (1 + simple))
                if not point.parts or (room and varying < _MENU << self.effort):
                    points.append(point)
                    terms, varying = made, varying + bool(point.parts)
            self._abstraction.meter.spend(40 * len(shapes) * len(self._menu(var, own)))
            self._short[key] = points
        self.narrowed |= len(self._short[key]) < len(self._menu(var, own))
        return self._short[key]

    def _instance(self, atom: Atom, var: Var, point: Term) -> Bdd:
        if (atom, var, point) not in self._instances:
            self._abstraction.meter.spend(60)
            self._instances[atom, var, point] = self._atoms.encode(replace(atom, var, point))
        return self._instances[atom, var, point]

    def every(self, body: Bdd, numbers: Sequence[Var], context: Bdd, scope: Scope, breadth: int) -> Bdd:
        """Where the BDD holds for all values. No menu serves here: one that missed a value would be unsound."""
        if lone := [atom for own in self._lone(body, numbers).values() for atom in own]:
            self._abstraction.meter.spend(30 + 3 * len(lone) + body.dag_size)
            body = self._atoms.tidy(~self._atoms.manager.and_exists(lone, ~body, self._atoms.order(lone)))
        pending = list(numbers)
        while easiest := self._easiest(body, pending):
            var, own = easiest
            pending.remove(var)
            if var in self._rates and self.effort < 2:
                body = ~self._shadows.term_by_term(var, ~body, own)
                continue
            exact = self._is_tangled(var, own) or (self.effort > 1 and breadth > 0)
            if exact and (plain := self._shadows.regardless(var, body, own, context)) is not None:
                body = plain
                continue
            if exact and (somewhere := self._exactly(var, ~body, context)) is not None:
                body = ~somewhere
                continue
            body = self._shadows.by_lemmas(var, body, own, scope, breadth)
        return body
