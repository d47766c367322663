"""Loops as straight-line programs: their composition, and their weakening to a cone of influence."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from cegar.refinement.counterexamples.plays import Step, at_time, bound
from games.relations import conjuncts, split_updates
from theories import build
from theories.syntax import TRUE, Atom, Expr, Formula, Term, Var
from theories.walk import Substitution, variables


class Statement(NamedTuple):
    """A step, taken apart. A state variable with no update is free, but for the conditions."""

    step: Step
    conditions: tuple[Formula, ...]
    updates: Mapping[Var, Expr]

    def following(self, state: Sequence[Var]) -> Substitution:
        """From a formula over the state after the step to one over the step."""
        return Substitution({var: self.updates.get(var, build.expr(var.next)) for var in state})


class Exit(NamedTuple):
    """A bound that holds before one statement, and would end the loop if it failed."""

    position: int
    atom: Atom
    upper: bool


class Loop:
    def __init__(self, state: Sequence[Var], statements: Sequence[Statement]) -> None:
        self.state = tuple(state)
        self.statements = tuple(statements)
        self._state = frozenset(state)
        self._variables: dict[Expr, tuple[Var, ...]] = {}

    @classmethod
    def of(cls, state: Sequence[Var], steps: Sequence[Step]) -> Loop:
        statements = []
        for step in steps:
            guard, updates = split_updates(step.relation)
            statements.append(Statement(step, conjuncts(build.conj((step.guess, guard))), updates))
        return cls(state, statements)

    @property
    def key(self) -> object:
        """The same for loops that do the same."""
        return self.state, tuple((own.conditions, tuple(own.updates.items())) for own in self.statements)

    def rotated(self, position: int) -> Loop:
        return Loop(self.state, self.statements[position:] + self.statements[:position]) if position else self

    def repeated(self, times: int) -> Loop:
        return Loop(self.state, self.statements * times)

    def over_state(self, node: Expr) -> bool:
        return self._state.issuperset(self._read(node))

    def _read(self, node: Expr) -> tuple[Var, ...]:
        if node not in self._variables:
            self._variables[node] = variables(node)
        return self._variables[node]

    def _families(self, node: Expr) -> set[Var]:
        """The variables, with a next value counted as the variable itself."""
        return {var.tagged("") if var.tag else var for var in self._read(node)}

    def precondition(self, position: int) -> list[Formula]:
        """What is known of the state before a statement. Positions count round the loop."""
        return list(filter(self.over_state, self.statements[position % len(self.statements)].conditions))

    @cached_property
    def _executed(self) -> tuple[Formula, tuple[Substitution, ...]]:
        """The condition for going round once and being ready to start again, and the state at each position."""
        values: dict[Var, Expr] = {var: build.expr(var) for var in self.state}
        conditions: list[Formula] = []
        states = [Substitution(values)]
        for time, statement in enumerate(self.statements):
            read = (*variables(*statement.conditions, *statement.updates.values()), *(var.next for var in self.state))
            now = Substitution({var: build.expr(at_time(var, time)) for var in read} | values)
            conditions += map(now, statement.conditions)
            values = {var: now(statement.updates.get(var, build.expr(var.next))) for var in self.state}
            states.append(Substitution(values))
        return build.conj((*conditions, *map(states[-1], self.precondition(0)))), tuple(states)

    @property
    def guard(self) -> Formula:
        """Over the state and local variables: the loop goes round once."""
        return self._executed[0]

    def value(self, term: Term, position: int = -1) -> Term:
        """The term at a position, by default after one iteration, over the guard's variables."""
        return self._executed[1][position](term)

    @property
    def relation(self) -> Formula:
        """One iteration, over the state, its next values and local variables."""
        after = self._executed[1][-1]
        return build.conj((self.guard, *(build.same(build.expr(x.next), after(build.expr(x))) for x in self.state)))

    @property
    def standstill(self) -> Formula:
        """An iteration ends in the state in which it began."""
        after = self._executed[1][-1]
        return build.conj((self.guard, *(build.same(build.expr(x), after(build.expr(x))) for x in self.state)))

    def exits(self) -> list[Exit]:
        """For each term that the loop moves, its first lower and its first upper bound."""
        found: dict[tuple[Term, bool], Exit] = {}
        for position in range(len(self.statements)):
            for atom, upper in filter(None, map(bound, self.precondition(position))):
                if (atom.term, upper) not in found and self.value(atom.term) is not atom.term:
                    found[atom.term, upper] = Exit(position, atom, upper)
        return list(found.values())

    def weakenings(self, term: Term) -> Iterator[Loop]:
        """Loops that can do all that this one can, and keep ever more of what bears on the term.

        The first has the term's cone of influence and no precondition but the term's own bounds; the second has all
        conditions on that cone; the third also has whatever those are tied to by other conditions.
        """
        narrow = self._cone(term, tied=False)
        yield self._within(narrow, term)
        yield self._within(narrow, None)
        yield self._within(self._cone(term, tied=True), None)

    def _cone(self, term: Term, *, tied: bool) -> frozenset[Var]:
        links: list[tuple[set[Var], set[Var]]] = []
        for statement in self.statements:
            links += [({var}, self._families(value)) for var, value in statement.updates.items()]
            for condition in statement.conditions:
                chosen = {var.tagged("") for var in self._read(condition) if tied or var not in self._state}
                links.append((chosen, self._families(condition)))
        cone = self._families(term)
        while grown := {var for causes, effects in links if causes & cone for var in effects} - cone:
            cone |= grown
        return frozenset(cone)

    def _within(self, cone: frozenset[Var], only: Term | None) -> Loop:
        def kept(condition: Formula) -> bool:
            if condition is TRUE or not self._families(condition) <= cone:
                return False
            own = bound(condition)
            return only is None or not self.over_state(condition) or (own is not None and own[0].term is only)

        statements = [
            Statement(step, tuple(filter(kept, conditions)), {x: value for x, value in updates.items() if x in cone})
            for step, conditions, updates in self.statements
        ]
        return Loop([var for var in self.state if var in cone], statements)


def folded(steps: Sequence[Step]) -> list[Step]:
    """If the steps repeat a shorter loop and differ only in their guesses, that loop without guesses; else nothing."""
    bare = [step._replace(guess=TRUE) for step in steps]
    periods = (bare[:length] for length in range(1, len(bare)) if bare[length:] + bare[:length] == bare)
    return next(periods, [])
