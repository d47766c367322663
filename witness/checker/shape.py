"""Well-formedness: what must hold before a strategy's formulas can be handed to a solver.

The queries state assignments as equations. An assignment that cannot be carried out (to an integer, of a fraction; or
of a variable, to itself) would make them unsatisfiable, and so would prove anything. This module rules those out.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from fractions import Fraction

from games.objective.ltl import Prop
from games.problem import Problem, at
from games.strategy import Block, Choice, Colour, Measure, Player, Ring, Strategy, View, proposition
from theories import syntax
from theories.syntax import Atom, Expr, Flag, Formula, Ite, Sort, Term, Var
from theories.walk import postorder
from witness.checker.rejected import Rejected, require

OWN_TAG = "#"
"""Marks the checker's own variables, which no strategy may mention."""
_HELPER_TAG = "~"
_RESERVED_TAGS = ("'", "@", "?", OWN_TAG)


def measures(strategy: Strategy) -> Iterator[Measure]:
    """The measures of all blocks."""
    pending = list(strategy.items)
    while pending:
        if isinstance(item := pending.pop(), Block):
            pending += item.items
            yield from item.measures


class _Reads:
    """Which variables each node reads, as a set of bits. A shared node is looked at once."""

    def __init__(self) -> None:
        self._bits: dict[syntax.Node, int] = {}
        self._variables: dict[tuple[str, str], Var] = {}

    def scope(self, variables: Iterable[Var]) -> int:
        bits = 0
        for var in variables:
            if var not in self._bits:
                require(var.key not in self._variables, f"'{var}' is used with two sorts")
                self._bits[var] = 1 << len(self._variables)
                self._variables[var.key] = var
            bits |= self._bits[var]
        return bits

    def confine(self, root: Expr, kind: type[Expr], scope: int, what: str) -> None:
        require(isinstance(root, kind), f"{what} is not a {kind.__name__.lower()}")
        bits = self._bits
        for node in postorder(root, known=bits):
            if isinstance(node, Var):
                self.scope([node])
                continue
            if not _well_sorted(node):
                raise Rejected(f"{what} is ill-sorted")
            below = 0
            for child in node.children():
                below |= bits[child]
            bits[node] = below
        if stray := bits[root] & ~scope:
            raise Rejected(f"{what} may not read '{list(self._variables.values())[stray.bit_length() - 1]}'")

    def assignable(self, var: Var, value: Expr, scope: int, what: str) -> None:
        self.confine(value, Formula if var.sort is Sort.BOOL else Term, scope, what)
        if var.sort is Sort.INT and isinstance(value, Term):
            require(value.integral, f"{what} need not be an integer")


def _well_sorted(node: syntax.Node) -> bool:
    if isinstance(node, Flag):
        return node.var.sort is Sort.BOOL
    if isinstance(node, Atom):
        return not node.term.constant
    if isinstance(node, Term):
        return not any(isinstance(leaf, Var) and leaf.sort is Sort.BOOL for leaf, _ in node.parts)
    if isinstance(node, Ite):
        return not node.integral or (node.then.integral and node.otherwise.integral)
    return True


class _Shape:
    def __init__(self, problem: Problem, strategy: Strategy) -> None:
        self.problem = problem
        self.strategy = strategy
        self.reads = reads = _Reads()
        self.flags = reads.scope(at(location.name).var for location in problem.locations)
        self.arena = reads.scope(problem.state)
        self.inputs = reads.scope(problem.inputs)
        chosen = reads.scope([*problem.outputs, *(var.next for var in problem.state)])
        self.step = self.flags | self.arena | self.inputs | chosen
        self.state = self.arena | reads.scope(memory.var for memory in strategy.memory)

    def updates(self) -> None:
        """The problem is trusted, but a reader's slip here would prove anything too, and is cheap to find."""
        scope = self.arena | self.inputs | self.reads.scope(self.problem.outputs)
        for var, value in dict.fromkeys(pair for t in self.problem.transitions for pair in t.updates.items()):
            self.reads.assignable(var, value, scope, f"the problem's update of '{var.name}'")

    def memory(self) -> None:
        taken = self.step
        for var, initial, update in self.strategy.memory:
            bit = self.reads.scope([var])
            require(not bit & taken and var.tag not in _RESERVED_TAGS, f"the memory '{var}' shadows another variable")
            taken |= bit
            self.reads.assignable(var, initial, self.arena, f"the initial value of the memory '{var}'")
            self.reads.assignable(var, update, self.step | self.state, f"the update of the memory '{var}'")

    def start(self) -> None:
        start = self.strategy.start
        if self.strategy.winner is Player.CONTROLLER:
            require(start is None, "a controller may not pick its start values")
            return
        if start is None or set(start) != set(self.problem.state):
            raise Rejected("the start values are not those of the state variables")
        types = {Sort.BOOL: (bool,), Sort.INT: (int,), Sort.REAL: (int, Fraction)}
        for var, value in start.items():
            require(type(value) in types[var.sort], f"the start value of '{var}' is not of sort {var.sort.value}")

    def automaton(self) -> None:
        automaton = self.strategy.automaton
        require(automaton.edges, "the automaton has no state")
        for index, formula in enumerate(automaton.propositions):
            self.reads.confine(formula, Formula, self.step | self.state, f"proposition {index}")
        letters = self.reads.scope(proposition(index).var for index in range(len(automaton.propositions)))
        for state, edges in enumerate(automaton.edges):
            for edge in edges:
                self.reads.confine(edge.guard, Formula, letters, f"a guard of automaton state {state}")
                require(0 <= edge.target < len(automaton.edges), f"an edge of automaton state {state} leads nowhere")

    def view(self) -> None:
        _, monitors, stronger = self.strategy.view or View()
        obligations = [obligation for _, own in monitors for obligation in own]
        formulas = [*(x.formula for x in obligations), *(formula for _, formula in stronger)]
        leaves = (node.formula for node in postorder(*formulas, stop=Prop) if isinstance(node, Prop))
        for leaf in (*leaves, *(when for x in obligations for when, _ in x.edges)):
            self.reads.confine(leaf, Formula, self.step | self.state, "a condition of the objective's view")

    def nodes(self) -> None:
        seen: set[tuple[str, int]] = set()
        for index, (location, state, invariant) in enumerate(self.strategy.nodes):
            require(location in self.problem.location, f"node {index}: the problem has no location '{location}'")
            require(0 <= state < len(self.strategy.automaton.edges), f"node {index}: there is no such automaton state")
            require((location, state) not in seen, f"node {index} is listed twice")
            seen.add((location, state))
            self.reads.confine(invariant, Formula, self.state, f"the invariant of node {index}")

    def tree(self) -> None:
        for measure in measures(self.strategy):
            self.measure(measure)
        for index, ring in enumerate(self.strategy.rings()):
            self.ring(ring, f"ring {index}")

    def measure(self, measure: Measure) -> None:
        if isinstance(measure, Colour):
            require(measure.least % 2 == self.strategy.winner.parity, f"colour {measure.least} is not the winner's")
        else:
            require(measure.step > 0, "a rank's step is not positive")
            self.reads.confine(measure.term, Term, self.state | self.flags, "a rank")

    def ring(self, ring: Ring, where: str) -> None:
        require(0 <= ring.node < len(self.strategy.nodes), f"{where}: there is no such node")
        self.reads.confine(ring.region, Formula, self.state, f"{where}: the region")
        for choice in ring.choices:
            self.choice(choice, self.strategy.nodes[ring.node].location, where)

    def choice(self, choice: Choice, location: str, where: str) -> None:
        scope = self.state | (self.inputs if self.strategy.winner is Player.CONTROLLER else 0)
        self.reads.confine(choice.guard, Formula, scope, f"{where}: a guard")
        owed = self.owed(choice, location, where)
        for var, value in choice.values:
            bit = self.reads.scope([var])
            allowed = var in owed or (var.tag == _HELPER_TAG and not bit & (scope | self.step))
            require(allowed, f"{where}: '{var.name}{var.tag}' may not be assigned here")
            self.reads.assignable(var, value, scope, f"{where}: the value of '{var.name}{var.tag}'")
            owed.pop(var, None)
            scope |= bit
        if owed:
            raise Rejected(f"{where}: '{next(iter(owed))}' gets no value")

    def owed(self, choice: Choice, location: str, where: str) -> dict[Var, None]:
        """The variables that a choice has to assign."""
        problem = self.problem
        if self.strategy.winner is Player.ENVIRONMENT:
            require(choice.transition is None, f"{where}: the environment may not pick a transition")
            return dict.fromkeys(problem.inputs)
        if choice.transition is None or choice.transition not in problem.outgoing[location]:
            raise Rejected(f"{where}: transition {choice.transition} does not leave location '{location}'")
        updates = problem.transitions[choice.transition].updates
        return dict.fromkeys([*problem.outputs, *(var.next for var in problem.state if var not in updates)])


def check_shape(problem: Problem, strategy: Strategy) -> None:
    """Indices are in range, formulas read only what their player can see, and assignments can be carried out."""
    shape = _Shape(problem, strategy)
    shape.updates()
    shape.memory()
    shape.start()
    shape.automaton()
    shape.view()
    shape.nodes()
    shape.tree()
