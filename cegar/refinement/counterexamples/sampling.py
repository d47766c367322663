"""Single abstract steps, each with a real step as its witness."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from cegar.abstraction.atoms import Label, Twin
from cegar.abstraction.moves import HELPER
from cegar.abstraction.product import Edge
from cegar.refinement.counterexamples.opponent import Opponent
from cegar.refinement.counterexamples.plays import Step, tightest
from games.bdd import Bdd
from smtbridge import Session
from theories import build
from theories.syntax import Atom, Expr, Flag, Formula, Value, Var
from theories.walk import Substitution, evaluate


class Cell(NamedTuple):
    vertex: int
    cube: Bdd
    """A value for each of the vertex's predicates."""


class Sample(NamedTuple):
    edge: Edge
    source: Cell
    target: Cell
    witness: Witness
    goal: Bdd
    """What the step was chosen for."""


class Witness(dict[Label, bool]):
    """The truth of atoms and flags in a real step, worked out on demand."""

    def __init__(self, values: Mapping[Var, Value]) -> None:
        self._values = values

    def __missing__(self, label: Label) -> bool:
        assert not isinstance(label, Twin)
        self[label] = truth = bool(evaluate(label, self._values))
        return truth


class Sampler:
    def __init__(self, opponent: Opponent, session: Session) -> None:
        self._opponent = opponent
        self._session = session
        self._abstraction = abstraction = opponent.stalemate.abstraction
        self._atoms = abstraction.atoms
        self._manager = abstraction.manager
        self._seen = (*abstraction.problem.state, *abstraction.problem.inputs, *abstraction.problem.outputs)

    def sample(self, edge: Edge, cells: Bdd, steps: Bdd, goal: Bdd) -> Sample | None:
        """One of the steps from the cells into the goal, if there is one. It changes as few predicates as it can."""
        manager, move, decode = self._manager, edge.move, self._atoms.decode
        wanted = manager.restrict(steps & goal, cells)
        self._abstraction.meter.spend(500 + 30 * (wanted.dag_size + cells.dag_size))
        location = self._abstraction.problem.location[self._abstraction.vertices[edge.source].location]
        with self._session.frame():
            for formula in (decode(cells), decode(wanted), location.domain):
                self._session.add(formula)
            if not self._check_with_most(self._calm(edge)):
                return None
            chosen = (*move.chosen_numbers, *(flag.var for flag in move.chosen_flags))
            witness = Witness(self._session.model(dict.fromkeys((*self._seen, *chosen))))
        source = self._cell(edge.source, witness)
        after = {label: self.holds(move.image(label), witness) for label in self._labels(edge.target)}
        return Sample(edge, source, self._cell(edge.target, after), witness, goal)

    def _calm(self, edge: Edge) -> list[Formula]:
        """Wishes, the dearest first: predicates keep their values, terms lie beyond their thresholds, no rank falls."""
        own, image = self._abstraction.scopes[edge.source].labels, edge.move.image
        wishes = [self._atoms.bit(x).equiv(image(x)) for x in self._labels(edge.target) if x in own]
        groups = self._abstraction.scopes[edge.target].thresholds.values()
        wishes += [image(group[0]) | ~image(group[-1]) for group in groups]
        wishes += [~self._opponent.pairs.good(rank, edge) for rank in self._opponent.stalemate.offer.offered]
        settled = self._manager.true, self._manager.false
        return [self._atoms.decode(wish) for wish in dict.fromkeys(wishes) if wish not in settled]

    def _check_with_most(self, wishes: list[Formula]) -> bool:
        while not self._session.check(wishes):
            core = set(self._session.core()) if wishes else set()
            if not (blamed := [wish for wish in wishes if wish in core]):
                return False
            wishes.remove(blamed[-1])
        return True

    def _labels(self, vertex: int) -> list[Atom | Flag]:
        return sorted(self._abstraction.scopes[vertex].labels, key=self._atoms.place.__getitem__)

    def _cell(self, vertex: int, values: Mapping[Any, bool]) -> Cell:
        bit = self._atoms.bit
        return Cell(vertex, self._manager.conj(bit(x) if values[x] else ~bit(x) for x in self._labels(vertex)[::-1]))

    def _follow(self, body: Bdd, witness: Witness) -> tuple[bool, list[Label]]:
        """The BDD's value in a step, and the labels that decide it."""
        asked = []
        while body != self._manager.true and body != self._manager.false:
            label, high, low = self._manager.split(body)
            asked.append(label)
            body = high if witness[label] else low
        return body == self._manager.true, asked

    def holds(self, body: Bdd, witness: Witness) -> bool:
        return self._follow(body, witness)[0]

    def guess(self, cell: Cell) -> Formula:
        values = self._manager.path(cell.cube)
        return build.conj(tightest(_literals(values, values)))

    def step(self, sample: Sample) -> Step:
        """The step with its inputs and choices symbolic again, but for the atoms that the players decide."""
        edge, witness, abstraction = sample.edge, sample.witness, self._abstraction
        asked = self._follow(edge.guard, witness)[1]
        outcomes = map(edge.move.image, self._labels(edge.target))
        for body in (self._opponent.inputs[edge.source], sample.goal, *outcomes):
            labels = self._follow(body, witness)[1]
            asked += [x for x in labels if not isinstance(x, Twin) and not abstraction.over_state(x)]
        updates: dict[Var, Expr] = {}
        for var, cases in edge.move.numbers.items():
            when, updates[var] = next((case for case in cases if self.holds(case[0], witness)), cases[-1])
            asked += self._follow(when, witness)[1]
        updates |= {var: self._atoms.decode(value) for var, value in edge.move.flags.items()}
        free = [var for var, value in updates.items() if value is build.expr(var.tagged(HELPER))]
        chosen = Substitution({var.tagged(HELPER): build.expr(var) for var in free})
        conditions = tightest(_literals((x for x in asked if not _is_selector(x)), witness))
        equations = [build.same(build.expr(var), value) for var, value in updates.items()]
        relation = chosen(build.conj((*conditions, *equations)))
        return Step(abstraction.vertices[edge.source].location, self.guess(sample.source), relation)


def _is_selector(label: Label) -> bool:
    return isinstance(label, Flag) and label.var.tag == HELPER


def _literals(labels: Iterable[Label], values: Mapping[Label, bool]) -> list[Formula]:
    return [x if values[x] else build.neg(x) for x in labels if not isinstance(x, Twin)]
