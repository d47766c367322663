"""Lemmas from unsat cores: ask the bridge about the combinations of atoms that kept a player from a cell."""

from __future__ import annotations

import random
from collections.abc import Iterator, Mapping
from contextlib import suppress

from cegar.abstraction.atoms import Label
from cegar.abstraction.predecessor import Step
from cegar.meter import Exhausted
from cegar.refinement.lesson import Lesson
from cegar.refinement.stalemate import Stalemate
from games.bdd import Bdd
from smtbridge import Session, Unknown
from theories import build
from theories.syntax import Atom

_SECONDS = 5
"""Solvers may never answer on floors of reals, and no budget of work would notice."""


def from_blocked_cells(stalemate: Stalemate) -> Iterator[Lesson]:
    abstraction, chance = stalemate.abstraction, random.Random(stalemate.round)
    open_vertices = [v for v, focus in enumerate(stalemate.focus) if focus != abstraction.manager.false]
    frontier = [(v, stalemate.frontier(player, v)) for player in stalemate.sides for v in open_vertices]
    others = [(v, step) for side in stalemate.sides.values() for (v, _), step in side.steps.items()]
    chance.shuffle(frontier)
    chance.shuffle(others)
    with stalemate.bridge.limited(_SECONDS).session() as session, suppress(Exhausted, Unknown):
        search = _Search(stalemate, session, chance)
        for steps in (frontier, others):
            search.patience = 10 + 10 * stalemate.round
            for vertex, step in steps:
                if search.patience <= 0:
                    break
                search.examine(vertex, step)
    yield Lesson("no valuation has these combinations, which blocked a player", conflicts=search.conflicts)


class _Search:
    def __init__(self, stalemate: Stalemate, session: Session, chance: random.Random) -> None:
        self.conflicts: list[Mapping[Atom, bool]] = []
        self.patience = 0
        """How many more satisfiable combinations to put up with."""
        self._stalemate = stalemate
        self._session = session
        self._chance = chance
        self._manager = stalemate.abstraction.manager
        self._excluded: list[tuple[frozenset[Label], Bdd]] = []
        self._seen: set[tuple[object, Bdd]] = set()

    def examine(self, vertex: int, step: Step) -> None:
        abstraction, manager = self._stalemate.abstraction, self._manager
        lost = self._stalemate.focus[vertex] & ~step.region
        if lost == manager.false or step.blunt == manager.false or (lost, step.blunt) in self._seen:
            return
        self._seen.add((lost, step.blunt))
        lost &= abstraction.cells(step.blunt, vertex)
        misses, scope = 0, abstraction.scopes[vertex]
        order = abstraction.lemmas.order(scope.labels, scope)
        unset = [atom for group in scope.thresholds.values() for atom in self._chance.sample(group, len(group))]
        while lost != manager.false and misses < 4 and len(self.conflicts) < 200:
            path = manager.path(lost, self._chance)
            cell = manager.conj(manager.variables[x] if value else ~manager.variables[x] for x, value in path.items())
            cell &= order
            for label in unset:
                side = manager.variables[label] if self._chance.random() < 0.5 else ~manager.variables[label]
                cell = cell & side if cell & side != manager.false else cell
            if self._is_real(vertex, cell, ~step.blunt):
                misses += 1
                self.patience -= 1
            lost &= ~cell

    def _is_real(self, vertex: int, cell: Bdd, objection: Bdd) -> bool:
        """Whether some valuation in the cell has the objection. Notes the conflicts met on the way."""
        abstraction, manager = self._stalemate.abstraction, self._manager
        body = abstraction.lemmas.consistent(manager.restrict(objection, cell), cell, abstraction.scopes[vertex])
        present = manager.support(body)
        body &= manager.conj(clause for labels, clause in self._excluded if labels <= present)
        while body != manager.false and len(self.conflicts) < 200:
            literals = {x: value for x, value in manager.path(body, self._chance).items() if isinstance(x, Atom)}
            abstraction.meter.spend(1000)
            if (conflict := self._conflict(literals)) is None:
                return True
            self.conflicts.append(conflict)
            clause = manager.disj(~manager.variables[x] if v else manager.variables[x] for x, v in conflict.items())
            self._excluded.append((frozenset(conflict), clause))
            body &= clause
        return False

    def _conflict(self, literals: Mapping[Atom, bool]) -> dict[Atom, bool] | None:
        """A minimal unsatisfiable subset, if there is one."""
        formulas = {atom if value else build.neg(atom): atom for atom, value in literals.items()}
        core = self._session.minimal_core(list(formulas))
        return None if core is None else {formulas[formula]: literals[formulas[formula]] for formula in core}
