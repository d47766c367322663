"""One step from a place: the states from which the controller cannot avoid some regions, and both players' moves."""

from __future__ import annotations

import math
from collections.abc import Callable, Container, Iterable, Sequence
from contextlib import ExitStack
from functools import partial
from typing import NamedTuple

from cegar.engines.protocol import GiveUp
from cegar.engines.smt.arena import Arc, Place, Product
from cegar.engines.smt.formulas import Reads, clauses, conjuncts, members
from cegar.engines.smt.skolem import Search, Skolem, elimination_order, finished
from games.reductions.lifting import Assignments
from games.strategy import Choice
from smtbridge import Bridge, Session
from theories import build
from theories.protocol import Theory
from theories.syntax import FALSE, TRUE, Flag, Formula, Not, Sort, Var
from theories.walk import Substitution, evaluate

_TRANSITION = Var("transition", Sort.INT, "choice")
_STUCK = "a player can be left with no move, which the problem rules out"


class Loss(NamedTuple):
    region: Formula
    """The states that have a playable input in the cube."""
    cube: tuple[Formula, ...]
    """Over state and inputs. It leaves the controller no good move, outside the regions of earlier losses."""


class Inputs:
    """The environment's side of the steps from one place."""

    def __init__(self, product: Product, place: Place, theory: Theory, bridge: Bridge) -> None:
        self._inputs = product.problem.inputs
        self._invariant = product.invariant(place)
        self._theory = theory
        self._bridge = bridge
        self._reads = Reads(self._inputs)
        playable = _known_flags(self._invariant)(product.problem.location[place.location].playable)
        self._playable = [part for part in clauses(playable, self._reads) if self._reads(part)]
        self._anywhere: Assignments | None = None

    def loss(self, cube: Sequence[Formula]) -> Loss:
        bound, constraints = self._around(cube)
        return Loss(self._bridge.qe(bound, build.conj(constraints)) if bound else build.conj(cube), tuple(cube))

    def choice(self, loss: Loss) -> Choice:
        """Playable inputs in the cube, for every state of the region."""
        if self._anywhere is None:
            self._anywhere = self._values(self._inputs, self._playable, TRUE)
        bound, constraints = self._around(loss.cube)
        others = tuple((var, value) for var, value in self._anywhere if var not in bound)
        return Choice(loss.region, None, self._values(bound, constraints, loss.region) + others)

    def _around(self, cube: Sequence[Formula]) -> tuple[list[Var], list[Formula]]:
        """The inputs that the cube reads or is tied to, and all conditions on them. The others are always playable."""
        bits, before = self._reads(build.conj(cube)), 0
        tied: list[Formula] = []
        while bits != before:
            before = bits
            tied = [part for part in self._playable if self._reads(part) & bits]
            for part in tied:
                bits |= self._reads(part)
        return [self._inputs[index] for index in members(bits)], [*cube, *tied]

    def _values(self, chosen: Sequence[Var], constraints: Sequence[Formula], region: Formula) -> Assignments:
        order = elimination_order(chosen, constraints)
        with ExitStack() as sessions:
            skolem = Skolem(order, self._theory, lambda: sessions.enter_context(self._bridge.session()))
            skolem.assume(build.conj((self._invariant, region)))
            for constraint in constraints:
                skolem.require(constraint)
            if finished(skolem.gap()) is not None:
                raise GiveUp(_STUCK)
        return tuple(skolem.functions())


class Step:
    """The controller's side. It must avoid the automaton states in `lost`, and the regions given to `avoid`."""

    def __init__(
        self,
        product: Product,
        place: Place,
        lost: Container[int],
        inputs: Inputs,
        theory: Theory,
        open_session: Callable[[], Session],
    ) -> None:
        problem = product.problem
        self._product = product
        self._inputs = inputs
        self._transitions = problem.outgoing[place.location]
        self._known = _known_flags(product.invariant(place))
        free = dict.fromkeys(var.next for index in self._transitions for var in problem.free(index))
        chosen = [*problem.outputs, *free]
        self._reads = Reads(chosen)
        forbidden = [arc for arc in product.arcs[place] if arc.target.state in lost]
        self._arcs: dict[Place, list[Arc]] = {}
        for arc in product.arcs[place]:
            if arc.target.state not in lost:
                self._arcs.setdefault(arc.target, []).append(_widened(arc, forbidden))
        demands = [(index, product.guards[index]) for index in self._transitions]
        constraints = self._constraints([*demands, *((x.transition, build.neg(build.conj(x.cube))) for x in forbidden)])
        self._skolem = Skolem([_TRANSITION, *elimination_order(chosen, constraints)], theory, open_session)
        self._skolem.assume(build.conj((product.invariant(place), problem.location[place.location].playable)))
        self._skolem.prefer(_TRANSITION, map(build.const, range(len(self._transitions))))
        if len(self._transitions) != 1:
            number = build.term(_TRANSITION)
            constraints += [build.ge(number, 0), build.lt(number, len(self._transitions))]
        for constraint in constraints:
            self._skolem.require(constraint)

    @property
    def targets(self) -> Iterable[Place]:
        return self._arcs

    def avoid(self, target: Place, region: Formula) -> None:
        after = self._product.after
        demands = [
            (index, build.neg(build.conj((*cube, after[index](region))))) for index, cube, _ in self._arcs[target]
        ]
        for constraint in self._constraints(demands):
            self._skolem.require(constraint)

    def losses(self, limit: float = math.inf, focus: Formula = TRUE) -> Search[list[Loss]]:
        """New ones. With no focus and below the limit, `choices` then serves every state outside all found."""
        found: list[Loss] = []
        while len(found) < limit and (cube := (yield from self._skolem.gap(focus))) is not None:
            found.append(self._inputs.loss(cube))
            self._skolem.assume(build.neg(found[-1].region))
        return found

    def choices(self) -> tuple[Choice, ...]:
        functions = [(var, value) for var, value in self._skolem.functions() if var is not _TRANSITION]
        found = []
        numbers = list(dict.fromkeys(number for _, number in self._skolem.cases(_TRANSITION)))
        for number in numbers:
            taken = self._skolem.function(_TRANSITION, partial(build.same, number))
            assert isinstance(taken, Formula)
            index = self._transitions[int(evaluate(number, {}))]
            # A next value that this transition updates may not be assigned, but the other functions may read it.
            helpers = {var.next: var.tagged("~") for var in self._product.problem.transitions[index].updates}
            rename = Substitution({_TRANSITION: number} | {var: build.expr(helper) for var, helper in helpers.items()})
            values = [(helpers.get(var, var), rename(value)) for var, value in functions]
            found.append(Choice(TRUE if number is numbers[-1] else taken, index, tuple(values)))
        return tuple(found)

    def _constraints(self, demands: Iterable[tuple[int, Formula]]) -> list[Formula]:
        """Each demand holds if its transition is taken. What all transitions demand is not tied to any."""
        owners: dict[Formula, dict[int, None]] = {}
        for index, demand in demands:
            for clause in clauses(self._known(demand), self._reads):
                owners.setdefault(clause, {})[self._transitions.index(index)] = None
        return [
            clause
            if len(numbers) == len(self._transitions)
            else build.implies(build.disj(build.eq(build.term(_TRANSITION), number) for number in numbers), clause)
            for clause, numbers in owners.items()
        ]


def _known_flags(invariant: Formula) -> Substitution:
    """Puts in the value of each flag that the invariant fixes."""
    signed = ((part.operand, FALSE) if isinstance(part, Not) else (part, TRUE) for part in conjuncts(invariant))
    return Substitution({flag.var: value for flag, value in signed if isinstance(flag, Flag)})


def _widened(arc: Arc, forbidden: Sequence[Arc]) -> Arc:
    """The arc without the conditions that hold anyway, in a step that takes no forbidden arc."""
    cube = list(arc.cube)
    for literal in reversed(arc.cube):
        rest = [other for other in cube if other is not literal]
        flipped = {*rest, build.neg(literal), TRUE}
        if any(other.transition == arc.transition and flipped.issuperset(other.cube) for other in forbidden):
            cube = rest
    return arc._replace(cube=tuple(cube))
