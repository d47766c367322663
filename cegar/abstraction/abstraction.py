"""The abstraction of one problem: its product graph, and the predicates, lemmas and invariants known so far."""

from __future__ import annotations

from collections.abc import Container, Iterable, Sequence

from cegar.abstraction import layout
from cegar.abstraction.atoms import Atoms, by_term
from cegar.abstraction.lemmas import Lemmas, Scope
from cegar.abstraction.moves import Moves
from cegar.abstraction.product import Product
from cegar.meter import Meter
from games.bdd import Bdd
from games.objective import ltl
from games.problem import Problem
from smtbridge import Bridge
from theories import build
from theories.protocol import Rank, Theory
from theories.syntax import Atom, Flag, Formula, Ite, Sort, Term, Var
from theories.walk import atoms


class Abstraction:
    """*Predicates* are the atoms over the state that regions may mention. All other atoms are *auxiliary*."""

    def __init__(
        self, problem: Problem, theory: Theory, bridge: Bridge, meter: Meter | None = None, watched: Iterable[Var] = ()
    ) -> None:
        """`watched` are state variables that predicates may read although they cannot decide a play."""
        self.problem = problem
        self.theory = theory
        self.meter = meter or Meter(bridge.deadline)
        self._state = frozenset(problem.state)

        leaves = ltl.propositions(problem.objective)
        tests = _tests(problem, leaves)
        self.atoms = Atoms(theory, layout.positions(problem, leaves))
        self.manager = self.atoms.manager
        for var in (*problem.state, *problem.inputs, *problem.outputs):
            if var.sort is Sort.BOOL:
                self.atoms.bit(Flag(var))
        self.written = self.atoms.normal_atoms(*tests, problem.initial)
        """The atoms of the problem's text."""

        self.lemmas = Lemmas(self.atoms, self.meter, bridge)
        self.moves = Moves(problem, self.atoms, self.lemmas, self.written, leaves)
        self.product = Product(problem, self.atoms, self.lemmas, self.moves, self.meter)
        self.vertices = self.product.vertices
        self.initial = self.atoms.encode(problem.initial)
        self._live = self.product.live_variables(watched)
        self._transient = self.product.transient()

        self.predicates: dict[Atom, None] = {}
        self.ranks: dict[Rank, None] = {}
        """The ranks that refinement has learnt."""
        self.scopes: list[Scope] = []
        self.care: list[Bdd] = [vertex.domain for vertex in self.vertices]
        """For each vertex, an inductive invariant, with the order of the predicates. Regions are exact only there."""
        self.safe: list[Bdd] = []
        """In a `shield`: for each vertex, a region that the edges never leave. It need not be over predicates."""
        self.opaque: dict[Flag, Atom] = {}
        """Flags that stand for atoms over state and inputs. They count as inputs."""
        self._early = self._first_predicates(tests)
        """What only transient vertices test, such as start values. The other vertices are faster without."""
        self.refresh()

    def _first_predicates(self, tests: Sequence[Atom]) -> list[Atom]:
        """Promote what steps test and what is said of parameters. Returns the atoms that transient vertices keep."""
        recurrent = set(range(len(self.vertices))) - self._transient
        early, late = self._tested(self._transient), self._tested(recurrent)
        plain = self.atoms.normal_atoms(*(x for x in tests if not any(isinstance(y, Ite) for y, _ in x.term.parts)))
        self.add_predicates([*(atom for atom in plain if atom not in early), *self.moves.tests, *late])
        fixed = self._parameters()
        self.add_predicates(atom for atom in self.written if fixed.issuperset(self.atoms.variables(atom)))
        return [atom for atom in early if atom not in late and self.over_state(atom)]

    def _parameters(self) -> set[Var]:
        """The numeric state variables that no step changes."""
        moves = {edge.move for vertex in self.vertices for edge in self.product.contested(vertex)}
        return {
            var
            for var in self.problem.state
            if var.sort is not Sort.BOOL
            and all(value is build.term(var) for move in moves for _, value in move.numbers[var.next])
        }

    def _tested(self, indices: Container[int]) -> dict[Atom, None]:
        vertices = [vertex for index, vertex in enumerate(self.vertices) if index in indices and not vertex.settled]
        edges = [edge for vertex in vertices for edge in self.product.contested(vertex)]
        moves = dict.fromkeys(edge.move for edge in edges)
        tests = [edge.guard for edge in edges] + [part for x in vertices for part in (x.domain, x.playable)]
        tests += [when for move in moves for cases in move.numbers.values() for when, _ in cases]
        tests += [value for move in moves for value in move.flags.values()]
        labels = (label for test in dict.fromkeys(tests) for label in self.atoms.support(test))
        return dict.fromkeys(label for label in labels if isinstance(label, Atom))

    def over_state(self, label: Atom | Flag | Term) -> bool:
        return self._state.issuperset(self.atoms.variables(label))

    def add_predicates(self, formulas: Iterable[Formula]) -> list[Atom]:
        """Promote the formulas' atoms over the state, as of the next `refresh`. Returns those that are new."""
        new = [a for a in self.atoms.normal_atoms(*formulas) if a not in self.predicates and self.over_state(a)]
        for atom in new:
            self.atoms.bit(atom)
            self.predicates[atom] = None
        return new

    def refresh(self) -> None:
        """Put new predicates and lemmas to use. Regions and invariants stay valid."""
        kinds = [(live, index in self._transient) for index, live in enumerate(self._live)]
        scopes = {kind: self._scope(*kind) for kind in dict.fromkeys(kinds)}
        self.scopes = [scopes[kind] for kind in kinds]
        for index, scope in enumerate(self.scopes):
            self.care[index] &= self.lemmas.order(scope.labels, scope)
        for move in self.moves.known.values():
            move.forget()

    def _scope(self, live: frozenset[Var], transient: bool) -> Scope:
        known = [*self.predicates, *(self._early if transient else ())]
        own = [atom for atom in known if live.issuperset(self.atoms.variables(atom))]
        own = list(dict.fromkeys(own))
        return Scope(frozenset((*own, *(Flag(var) for var in live if var.sort is Sort.BOOL))), by_term(own))

    def cells(self, body: Bdd, vertex: int) -> Bdd:
        """Over-approximate the cells of a vertex's predicates in which the BDD can hold."""
        scope, labels = self.scopes[vertex], self.atoms.support(body)
        outside = [label for label in labels if label not in scope.labels]
        body = self.manager.exists(self.manager.cube(x for x in outside if isinstance(x, Flag)), body)
        return self.lemmas.project(body, [x for x in outside if isinstance(x, Atom)], scope, labels)

    def under(self, body: Bdd, vertex: int) -> Bdd:
        """Under-approximate the cells of a vertex's predicates throughout which the BDD holds."""
        return ~self.cells(~body, vertex)


def _tests(problem: Problem, leaves: Sequence[Formula]) -> tuple[Atom, ...]:
    """The atoms that a step evaluates."""
    conditions = [part for location in problem.locations for part in (location.domain, location.playable)]
    values = [value for step in problem.transitions for value in step.updates.values()]
    return atoms(*leaves, *conditions, *(step.guard for step in problem.transitions), *values)
