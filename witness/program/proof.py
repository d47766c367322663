"""The proof that a program plays like a checked strategy, up to the step in which it sees the assumptions broken.

It reads the strategy itself, and shares nothing with the lowering but the monitors. The induction is over a play. The
checker has shown that the strategy's plays keep to its invariants and regions; the program's `facts` are proved here.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from games.problem import Problem
from games.strategy import Choice, Player, Ring, Strategy
from theories import build
from theories.build import conj, disj, neg
from theories.syntax import FALSE, TRUE, Expr, Formula, Node, Sort, Var
from theories.walk import Substitution, variables
from witness.checker.rejected import require
from witness.program.model import PHASE, Move, Program

if TYPE_CHECKING:
    from smtbridge import Bridge, Session

_TARGET, _NEXT_PHASE = Var("target", Sort.INT, "##"), Var("phase", Sort.INT, "##")
_FAILED = "the code that was made from the strategy failed its proof, so nothing is written"


def prove(problem: Problem, strategy: Strategy, program: Program, bridge: Bridge) -> None:
    """Raises `Rejected`. It never accepts a program that differs, but needs `facts` that are inductive."""
    proof = _Proof(problem, strategy, program)
    proof.shape()
    with bridge.session() as session:
        proof.start(session)
        for location in program.moves:
            with session.frame():
                proof.steps(session, location)


class _Proof:
    def __init__(self, problem: Problem, strategy: Strategy, program: Program) -> None:
        self._problem = problem
        self._strategy = strategy
        self._program = program
        self._controls = strategy.winner is Player.CONTROLLER
        self._set = [*problem.outputs, *(x.next for x in problem.state)] if self._controls else list(problem.inputs)
        self._numbers = {name: number for number, name in enumerate(problem.location)}
        self._rings: dict[int, list[Ring]] = {}
        for ring in strategy.rings():
            self._rings.setdefault(ring.node, []).append(ring)
        self._phases = {strategy.nodes[node].automaton_state for node in self._rings}
        self._spell = Substitution(strategy.automaton.meanings())
        cells = (*program.watches.cells, *strategy.memory)
        self._first: dict[Var, Expr] = {cell.var: cell.initial for cell in cells} | {PHASE: build.const(0)}
        self._then: dict[Var, Expr] = {cell.var: cell.update for cell in cells} | {PHASE: build.term(_NEXT_PHASE)}
        self._after = Substitution(self._then | {var: build.expr(var.next) for var in problem.state})
        self._copy = Substitution({var: build.expr(var.tagged(f"{var.tag}##")) for var in self._set})

    def shape(self) -> None:
        """The program is a function: it sets every variable once, and reads only what is known by then."""
        problem, program = self._problem, self._program
        cells = [cell.var for cell in program.memory]
        require(problem.start in program.moves and self._first.keys() >= set(cells), f"{_FAILED}: it has no start")

        def reads(known: set[Var], *roots: Node) -> None:
            stray = [var for var in variables(*roots) if var not in known and var.tag != "@"]
            require(not stray, f"{_FAILED}: it reads {stray[:1]} too early")

        for values, target in program.moves.values():
            known = {*problem.state, *cells, *(problem.inputs if self._controls else ())}
            for var, value in values:
                reads(known, value)
                known.add(var)
            reads(known, *(guard for guard, _ in target))
            whole = len(values) == len(self._set) and known.issuperset(self._set) and bool(target) == self._controls
            require(whole, f"{_FAILED}: it does not set each variable once")
        step = {*problem.state, *problem.inputs, *problem.outputs, *(var.next for var in problem.state), *cells}
        reads(step, *(cell.update for cell in program.memory), *(x.breaks for x in program.watches.assumptions))

    def start(self, session: Session) -> None:
        program, first = self._program, Substitution(self._first)
        origin = self._problem.initial
        if (chosen := self._strategy.start) is not None:
            require(all(program.start[x] == chosen[x] for x in chosen), f"{_FAILED}: it starts elsewhere")
            origin = build.equalities(build.literals(program.start).items())
        same = (build.same(cell.initial, self._first[cell.var]) for cell in program.memory)
        right = conj((*same, first(program.facts.get(self._problem.start, TRUE))))
        require(not session.check([origin, neg(right)]), f"{_FAILED}: it differs at the start")

    def _goes_to(self, location: str) -> Formula:
        return build.eq(build.term(_TARGET), self._numbers[location])

    def _takes(self, index: int) -> Formula:
        transition = self._problem.transitions[index]
        return conj((transition.relation(), self._goes_to(transition.target)))

    def _plays(self, rings: Sequence[Ring]) -> Formula:
        def made(choice: Choice) -> Formula:
            return conj(
                (build.equalities(choice.values), TRUE if choice.transition is None else self._takes(choice.transition))
            )

        played: Formula = FALSE
        for ring in reversed(rings):
            within: Formula = FALSE
            for choice in reversed(ring.choices):
                within = build.branch(choice.guard, made(choice), within)
            played = build.branch(ring.region, within, played)
        return played

    def _reads(self, phase: int) -> Formula:
        """The automaton's step. The checker has shown that there is one, and that it ends in a phase with a ring."""
        step: Formula = FALSE
        for guard, target, _ in reversed(self._strategy.automaton.edges[phase]):
            taken = build.eq(build.term(_NEXT_PHASE), target) if target in self._phases else FALSE
            step = build.branch(self._spell(guard), taken, step)
        return step

    def _agreements(self, location: str, move: Move) -> Iterator[Formula]:
        program, problem = self._program, self._problem
        yield from (build.same(build.expr(var), self._copy(build.expr(var))) for var in self._set)
        if move.target:
            target = self._goes_to(move.target[-1][1])
            for guard, name in reversed(move.target[:-1]):
                target = build.branch(guard, self._goes_to(name), target)
            yield target
        yield from (
            build.same(cell.update, self._then[cell.var])
            for cell in program.memory
            if cell.update is not self._then[cell.var]
        )
        for name in dict.fromkeys(problem.transitions[index].target for index in problem.outgoing[location]):
            facts = self._after(program.facts.get(name, TRUE)) if name in program.moves else FALSE
            yield build.implies(self._goes_to(name), facts)

    def steps(self, session: Session, location: str) -> None:
        """The strategy's step is over the problem's variables, and the program's over copies of those that it sets."""
        problem, program, move = self._problem, self._program, self._program.moves[location]
        place, here = problem.location[location], Substitution(problem.flags(location))
        computed = self._copy(build.equalities(move.values))
        replied = TRUE if self._controls else disj(map(self._takes, problem.outgoing[location]))
        given = conj(
            (place.domain, place.playable, program.facts.get(location, TRUE), program.watches.unbroken, replied)
        )
        excused = self._copy(program.watches.excused) if self._controls else FALSE
        session.add(here(conj((given, computed, neg(excused)))))
        differences = [here(neg(agreement)) for agreement in self._agreements(location, move)]
        for node, rings in self._rings.items():
            own, phase, invariant = self._strategy.nodes[node]
            if own == location:
                with session.frame():
                    now = conj((build.eq(build.term(PHASE), phase), invariant))
                    session.add(conj((now, self._plays(rings), here(self._reads(phase)))))
                    for difference in differences:
                        require(not session.check([difference]), f"{_FAILED}: it plays otherwise in '{location}'")
                        session.add(neg(difference))
