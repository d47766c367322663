"""Exact elimination of a chosen number, guided by a solver so that only the atoms that matter are made.

A BDD is covered by *boxes*: an interval for each term that has the variable. The solver finds a point that no box has
covered yet, and the widest box around it is projected.
"""

from __future__ import annotations

from collections.abc import Sequence

from cegar.abstraction.abstraction import Abstraction
from cegar.abstraction.atoms import Twin
from cegar.abstraction.numbers import boxes
from cegar.abstraction.numbers.boxes import Box
from games.bdd import Bdd
from smtbridge import Bridge, Unknown
from theories import build
from theories.syntax import TRUE, Formula, Term, Var
from theories.walk import evaluate, substitute, variables

_QUERY = 500
"""The work that a call of the solver is charged."""
_SECONDS = 6
"""For one elimination. Solvers can stall on divisibility, and no budget of work would notice."""
_MOST_GUESSES = 100


class Projector:
    def __init__(self, abstraction: Abstraction, bridge: Bridge) -> None:
        self._atoms = abstraction.atoms
        self._manager = abstraction.manager
        self._meter = abstraction.meter
        self._bridge = bridge
        self._results: dict[tuple[Var, Bdd, Bdd], Bdd] = {}
        self._shadows: dict[tuple[Var, tuple[Formula, ...]], Bdd] = {}
        self._gaps: dict[tuple[Var, tuple[Formula, ...]], Formula] = {}

    def exists(self, var: Var, body: Bdd, context: Bdd) -> Bdd:
        """Where some value of the variable makes the BDD true. Exact within the context, which is without it.

        Raises `Unknown` if the solver stalls.
        """
        context = self._bearing_on(body, context)
        if (key := (var, body, context)) not in self._results:
            self._results[key] = self._cover(var, body, context, self._bridge.limited(_SECONDS))
        return self._results[key]

    def witness(self, var: Var, body: Bdd, context: Bdd) -> Term:
        """A term that makes the BDD true wherever in the context a value does. It selects among test points."""
        atoms = self._atoms
        wanted = atoms.decode(body)
        free, own = variables(wanted, var), atoms.mentioning(var, atoms.support(body))
        cases: list[tuple[Formula, Term]] = []
        guesses = 0
        with self._bridge.session() as session:
            session.add(build.conj((atoms.decode(self._bearing_on(body, context)), wanted)))
            while session.check():
                model = session.model(free)
                points = atoms.theory.test_points(var, list(boxes.around(atoms, body, own, model)))
                fitting = (x for x in sorted(points, key=_size) if evaluate(wanted, model | {var: evaluate(x, model)}))
                if (point := next(fitting, None)) is None:
                    point, guesses = build.const(model[var]), guesses + 1
                    if guesses > _MOST_GUESSES:
                        raise Unknown(f"the theory's test points do not cover the values that {var.name} needs")
                cases.append((substitute(wanted, {var: point}), point))
                session.add(build.neg(cases[-1][0]))
        term = cases.pop()[1] if cases else build.const(0)
        for works, point in reversed(cases):
            term = build.ite(works, point, term)
        return term

    def _bearing_on(self, body: Bdd, context: Bdd) -> Bdd:
        """A weaker context, which says nothing of variables that the BDD does not read."""
        atoms = self._atoms
        read = {var for x in atoms.support(body) if not isinstance(x, Twin) for var in atoms.variables(x)}
        labels = atoms.support(context)
        others = [x for x in labels if isinstance(x, Twin) or not read.issuperset(atoms.variables(x))]
        self._meter.spend(20 + context.dag_size)
        order = atoms.order(labels)
        return self._manager.restrict(self._manager.and_exists(others, context, order), order)

    def _cover(self, var: Var, body: Bdd, context: Bdd, bridge: Bridge) -> Bdd:
        atoms, manager = self._atoms, self._manager
        labels = atoms.support(body)
        own = atoms.mentioning(var, labels)
        free = variables(*(label for label in labels if not isinstance(label, Twin)))
        self._meter.spend(_QUERY + 30 * (body.dag_size + context.dag_size))
        covered = manager.false
        with bridge.session() as session:
            session.add(build.conj((atoms.decode(context), atoms.decode(body))))
            while session.check():
                box = boxes.around(atoms, body, own, session.model(free))
                piece = atoms.tidy(boxes.filled(atoms, body, own, box)) & self._shadow(var, box, bridge)
                covered = atoms.tidy(covered | piece)
                self._meter.spend(_QUERY + 20 * len(labels) + 30 * piece.dag_size + covered.dag_size)
                session.add(build.neg(atoms.decode(piece)))
        return manager.restrict(covered, atoms.order(manager.support(covered)))

    def _shadow(self, var: Var, box: Box, bridge: Bridge) -> Bdd:
        """Where some value of the variable lies in the box."""
        ordered = sorted(box, key=self._atoms.place.__getitem__)
        literals = {atom: atom if box[atom] else build.neg(atom) for atom in ordered}
        if (key := (var, tuple(literals.values()))) not in self._shadows:
            if any(var in variables(leaf) for atom in box for leaf, _ in atom.term.parts if leaf is not var):
                gaps = [self._gap(*key, bridge)]
            else:  # Each literal is a half-line, and half-lines have a point in common if every two of them have.
                highs = [literals[atom] for atom in ordered if (atom.term.coefficient(var) > 0) == box[atom]]
                gaps = [
                    self._gap(var, (low, high), bridge)
                    for low in literals.values()
                    if low not in highs
                    for high in highs
                ]
            self._shadows[key] = self._atoms.encode(self._irredundant(gaps, bridge))
        return self._shadows[key]

    def _gap(self, var: Var, literals: tuple[Formula, ...], bridge: Bridge) -> Formula:
        if (var, literals) not in self._gaps:
            self._meter.spend(_QUERY)
            self._gaps[var, literals] = bridge.qe([var], build.conj(literals))
        return self._gaps[var, literals]

    def _irredundant(self, parts: Sequence[Formula], bridge: Bridge) -> Formula:
        kept = [part for part in dict.fromkeys(parts) if part is not TRUE]
        if len(kept) > 2:
            self._meter.spend(_QUERY * len(kept))
            with bridge.session() as session:
                for part in list(kept):
                    rest = [other for other in kept if other is not part]
                    if not session.check([*rest, build.neg(part)]):
                        kept = rest
        return build.conj(kept)


def _size(point: Term) -> int:
    return len(point.parts)
