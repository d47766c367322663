"""The states that a walk has reached at one vertex, as a union of polyhedra that are as wide as can be."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from cegar.abstraction.abstraction import Abstraction
from cegar.abstraction.numbers import boxes
from cegar.refinement import rays
from cegar.refinement.facts import Facts
from cegar.refinement.rays import Polyhedron
from games.bdd import Bdd
from games.relations import conjuncts
from smtbridge import Session
from theories import build
from theories.protocol import Bound
from theories.syntax import TRUE, Atom, Flag, Formula, Sort, Term, Value, Var
from theories.walk import variables

_QUERY = 400
"""The work that a call of the solver is charged."""
WIDEST = 40
STEPS = Var("steps", Sort.INT, "ray")


@dataclass(frozen=True)
class Piece:
    """A polyhedron, under a condition on the flags."""

    flags: Formula
    polyhedron: Polyhedron

    @cached_property
    def formula(self) -> Formula:
        return build.conj((self.flags, *rays.bounds(self.polyhedron)))


class Front:
    def __init__(self, abstraction: Abstraction, start: Bdd, care: Bdd, session: Session, known: Facts) -> None:
        """The walk begins with the states of `start`, and ignores those outside `care`."""
        self.pieces: list[Piece] = []
        self._abstraction = abstraction
        self._atoms = abstraction.atoms
        self._start = start
        self._care = care
        self._lattices = known.lattices
        self._session = session
        self.overlooked: list[Piece] = []
        """Where to look no further, although the walk does not get everywhere in them."""
        self._facts: Formula | None = known.formula
        """Until the session has been told."""

    def decoded(self, body: Bdd) -> Formula:
        self._abstraction.meter.spend(_QUERY + 15 * body.dag_size)
        return self._atoms.decode(self._atoms.within(body, self._care) if body != self._care else body)

    def region(self) -> Bdd:
        region = self._atoms.disj([self._start, *(self._atoms.encode(piece.formula) for piece in self.pieces)])
        self._abstraction.meter.spend(20 * len(self.pieces) + region.dag_size)
        return region

    def forget(self, pieces: Sequence[Piece]) -> None:
        self.pieces = [piece for piece in self.pieces if not any(piece is other for other in pieces)]

    def finds(self, *conditions: Formula) -> bool:
        """Whether they can hold in a state that the walk has not seen."""
        return self._lacks(*(build.neg(piece.formula) for piece in self.overlooked), *conditions)

    def _lacks(self, *conditions: Formula) -> bool:
        return self._possible(*(build.neg(piece.formula) for piece in self.pieces), *conditions)

    def _possible(self, *conditions: Formula) -> bool:
        if self._facts is not None:
            self._session.add(build.conj((self._facts, self.decoded(self._care), self.decoded(~self._start))))
            self._facts = None
        self._abstraction.meter.spend(_QUERY)
        return self._session.check(conditions)

    def cover(self, reached: Bdd, likely: Iterable[Piece]) -> list[Piece]:
        """Add pieces until they hold all that was reached, or are more than `WIDEST`. Returns them."""
        if self._abstraction.lemmas.ordered(reached & ~self._start) & self._care == self._atoms.false:
            return []
        wanted, before = self.decoded(reached), len(self.pieces)
        if not self.finds(wanted):
            return []
        for piece in likely:
            if not self._lacks(piece.formula, build.neg(wanted)) and self.finds(piece.formula):
                self.pieces.append(piece)
        room = self._atoms.disj([reached, self.region()]) | ~self._care
        while len(self.pieces) <= before + WIDEST and self.finds(wanted):
            self.pieces.append(
                self._around(self._session.model(self._abstraction.problem.state), room, build.neg(wanted))
            )
        if len(self.pieces) <= before + WIDEST:
            self.pieces[before:] = self.essential(self.pieces[before:])
        return self.pieces[before:]

    def _around(self, model: Mapping[Var, Value], room: Bdd, missed: Formula) -> Piece:
        labels = self._atoms.support(room)
        self._abstraction.meter.spend(_QUERY + 20 * len(labels) + 3 * room.dag_size)
        box = boxes.around(self._atoms, room, [label for label in labels if isinstance(label, Atom)], model)
        sides = {rays.below(*side): side for side in map(self._side, box.items())}
        flags = [label if model[label.var] else build.neg(label) for label in labels if isinstance(label, Flag)]
        kept = self._needed([*sides, *flags], missed)
        return Piece(build.conj(x for x in flags if x in kept), dict(sides[x] for x in sides if x in kept))

    def _needed(self, literals: Sequence[Formula], missed: Formula) -> list[Formula]:
        """Few of the literals that still exclude the formula. The first ones are the first to go."""
        kept = list(literals)
        for literal in literals:
            if literal in kept and not self._lacks(missed, *(x for x in kept if x is not literal)):
                core = set(self._session.core())
                kept = [x for x in kept if x in core]
        return kept

    def _side(self, literal: tuple[Atom, bool]) -> tuple[Term, Bound]:
        atom, holds = literal
        term = atom.term if holds else -atom.term
        bound = Bound(atom.bound, atom.strict) if holds else Bound(-atom.bound, not atom.strict)
        return term, rays.lattice(term, self._lattices).tightened(bound)

    def coarsened(self, found: Sequence[Piece]) -> list[Piece]:
        """Drop a variable from a new piece if the walk advances regardless of it, so that it only affects the speed."""
        wider = []
        for piece in found:
            flags = {TRUE, *conjuncts(piece.flags)}
            shapes = (set(x.polyhedron) for x in found if len(x.polyhedron) > 1 and flags >= set(conjuncts(x.flags)))
            own = set(piece.polyhedron)
            apart = [x for x in shapes if x < own and set(variables(*x)).isdisjoint(variables(*own - x))]
            shape = min(apart, key=len, default=own)
            wider.append(Piece(piece.flags, {x: bound for x, bound in piece.polyhedron.items() if x in shape}))
        if wider != found:
            self.forget(found)
            self.pieces += (wider := self.essential(wider))
        return wider

    def essential(self, pieces: Sequence[Piece]) -> list[Piece]:
        """Enough of them to make up their union. The first ones are the first to go."""
        kept = list(pieces)
        for piece in pieces if len(pieces) > 1 else ():
            if self.lies_in(piece, (other for other in kept if other is not piece)):
                kept = [other for other in kept if other is not piece]
        return kept

    def irredundant(self, piece: Piece) -> Piece:
        """Without the bounds that the others imply."""
        kept = dict(piece.polyhedron)
        for term in sorted(kept, key=lambda term: -len(term.parts)):
            bound = kept.pop(term)
            if self._possible(Piece(piece.flags, kept).formula, build.neg(rays.below(term, bound))):
                kept[term] = bound
        return Piece(piece.flags, kept)

    def lies_in(self, piece: Piece, others: Iterable[Piece]) -> bool:
        return not self._possible(piece.formula, *(build.neg(other.formula) for other in others))

    def fewest_steps(self, stray: Formula, least: int, enough: int) -> int | None:
        """The least value of `STEPS`, from `least` on, at which the formula holds; or any up to `enough`."""
        steps = build.term(STEPS)
        if not self.finds(stray, build.ge(steps, least)):
            return None
        most, middle = int(self._session.model([STEPS])[STEPS]), enough
        while most > max(least, enough):
            if self.finds(stray, build.ge(steps, least), build.le(steps, middle)):
                most = int(self._session.model([STEPS])[STEPS])
            else:
                least = middle + 1
            middle = (least + most) // 2
        return most
