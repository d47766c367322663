"""An abstraction of the game that is left once the controller keeps to a region in which it can stay safe.

The region's faces need not be predicates. Whether a step crosses one is a flag that the environment sets, as far as
the predicates leave it open, and so that some move is safe. What the controller wins here it wins in the whole game.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import replace

from cegar.abstraction.abstraction import Abstraction
from cegar.abstraction.atoms import Label
from cegar.abstraction.moves import HELPER
from cegar.abstraction.product import Edge, Vertex
from games.bdd import Bdd
from theories.syntax import Atom, Flag, Formula, Sort, Var


def shielded(abstraction: Abstraction, safe: Sequence[Bdd], faces: Sequence[Formula]) -> Abstraction:
    """By vertex, every playable input must leave the controller a step from the region into the next one.

    If faces are given, they are predicates, and nothing is hidden.
    """
    inner = copy(abstraction)
    inner.predicates, inner.ranks = dict(abstraction.predicates), dict(abstraction.ranks)
    inner.safe, inner.opaque = list(safe), {}
    inner.care = list(abstraction.care)
    inner.add_predicates(faces)
    inner.refresh()
    inner.care = [care & inner.cells(safe[index], index) for index, care in enumerate(inner.care)]
    shield = _Shield(inner, hiding=not faces)
    inner.vertices = [x if x.settled else shield.guarded(index, x) for index, x in enumerate(abstraction.vertices)]
    return inner


class _Shield:
    def __init__(self, abstraction: Abstraction, *, hiding: bool) -> None:
        self._abstraction = abstraction
        self._atoms = abstraction.atoms
        self._manager = abstraction.manager
        guards = (edge.guard for vertex in abstraction.vertices for edge in vertex.edges)
        self._known = set[Label](abstraction.predicates).union(*map(self._manager.support, guards))
        self._given = {*abstraction.problem.state, *abstraction.problem.inputs} if hiding else set()
        self._flags: dict[Atom, Flag] = {}

    def guarded(self, index: int, vertex: Vertex) -> Vertex:
        """The vertex with only the steps that stay safe."""
        abstraction, manager = self._abstraction, self._manager
        context = abstraction.care[index] & vertex.playable & self._some_move(x for x in vertex.edges if self._open(x))
        wanted = {edge: edge.move.after(abstraction.safe[edge.target]) for edge in vertex.edges if not edge.fictitious}
        hidden = [
            x for x in dict.fromkeys(y for x in wanted.values() for y in self._atoms.support(x)) if self._hides(x)
        ]
        standing: dict[Label, Bdd] = {x: self._stand_in(x, index, context) for x in hidden if isinstance(x, Atom)}
        edges = []
        for edge, staying in wanted.items():
            staying = manager.restrict(manager.compose(staying, standing) if standing else staying, edge.guard)
            abstraction.meter.spend(100 + 4 * staying.dag_size)
            if (guard := self._atoms.tidy(edge.guard & staying)) != manager.false:
                edges.append(replace(edge, guard=guard))
        return replace(vertex, edges=edges, playable=self._atoms.tidy(vertex.playable & self._some_move(edges)))

    def _open(self, edge: Edge) -> bool:
        return not self._abstraction.vertices[edge.target].settled

    def _some_move(self, edges: Iterable[Edge]) -> Bdd:
        """Over-approximate the states and inputs in which the controller can take one of the edges."""
        atoms, enabled = self._atoms, []
        for edge in edges:
            labels = atoms.support(edge.guard)
            chosen = [atom for var in edge.move.chosen_numbers for atom in atoms.mentioning(var, labels)]
            enabled.append(atoms.exists(edge.move.choice & self._manager.cube(chosen), edge.guard))
        return atoms.disj(enabled)

    def _hides(self, label: Label) -> bool:
        """Whether it is a bound that the controller cannot affect, and that the problem does not have."""
        return (
            isinstance(label, Atom)
            and label not in self._known
            and self._given.issuperset(self._atoms.variables(label))
        )

    def _stand_in(self, atom: Atom, vertex: int, context: Bdd) -> Bdd:
        """Its flag, or its value in the cells that decide it."""
        abstraction, atoms = self._abstraction, self._atoms
        read = set(atoms.variables(atom))
        if atom not in self._flags:
            self._flags[atom] = flag = Flag(Var(f"face {len(atoms.place)}", Sort.BOOL, HELPER))
            abstraction.opaque[flag] = atom
            atoms.bit(flag, atoms.last(read))
        others = [
            x for x in atoms.support(context) if not (isinstance(x, Atom) and read.issuperset(atoms.variables(x)))
        ]
        bounds = self._manager.and_exists(others, context, atoms.order(atoms.support(context)))
        may, may_not = (abstraction.cells(bounds & x, vertex) for x in (atoms.bit(atom), ~atoms.bit(atom)))
        return self._manager.restrict(may & (~may_not | atoms.bit(self._flags[atom])), may | may_not)
