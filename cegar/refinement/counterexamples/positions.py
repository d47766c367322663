"""From a function that falls over a whole loop to a rank, which must not rise in any single step.

Each position gets its own term: a bound on what the function will be when the loop next starts. The rank selects among
these by location and state, or else by a monitor that counts the positions.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import islice
from typing import TypeAlias

from cegar.refinement.counterexamples.loops import Loop
from cegar.refinement.counterexamples.plays import bound
from games.problem import at
from games.relations import conjuncts
from smtbridge import Session
from theories import build
from theories.protocol import Theory
from theories.syntax import TRUE, Atom, Flag, Formula, Term, Value, Var
from theories.walk import evaluate, postorder, variables

Column: TypeAlias = tuple[Term, ...]
"""The terms of a ranking function's components at one position."""
_MOST_TRIED = 8


def terms_by_position(loop: Loop, function: Term, theory: Theory) -> Iterator[list[Term]]:
    """Ways to give each position a term over the state, the function itself first, that no later step can raise."""
    partial = [[function]]
    for position in range(len(loop.statements) - 1, 0, -1):
        following = loop.statements[position].following(loop.state)
        known = [*loop.statements[position].conditions, *map(following, loop.precondition(position + 1))]
        slacks = [slack for literal in known if (slack := excess(literal, theory)) is not None]
        longer = ([term, *rest] for rest in partial for term in _bounds_above(following(rest[0]), slacks, loop))
        partial = list(islice(longer, _MOST_TRIED))
    return ([function, *terms[:-1]] for terms in partial)


def excess(literal: Formula, theory: Theory) -> Term | None:
    """A term that is at most 0 where the literal holds, if that is a comparison."""
    if (own := bound(literal)) is None or not isinstance(atom := theory.normalise(own[0]), Atom):
        return None
    below, above = theory.intervals([atom])
    assert below.high
    assert above.low
    return atom.term - below.high.value if own[1] else -atom.term + above.low.value


def _bounds_above(term: Term, slacks: Sequence[Term], loop: Loop) -> Iterator[Term]:
    """Terms over the state that are no less than this one, given that no slack is positive (Fourier and Motzkin)."""
    leaf = next((leaf for leaf, _ in term.parts if not loop.over_state(build.term(leaf))), None)
    if leaf is None:
        yield term
        return
    for slack in sorted(slacks, key=lambda slack: (len(slack.parts), -slack.constant)):
        if slack.coefficient(leaf) * term.coefficient(leaf) > 0:
            wider = term - slack * Fraction(term.coefficient(leaf), slack.coefficient(leaf))
            yield from _bounds_above(wider, [other for other in slacks if not other.coefficient(leaf)], loop)


def by_state(loop: Loop, columns: Sequence[Column], session: Session) -> Column | None:
    """Terms that are each position's column at that position, if locations and guesses tell the positions apart."""
    steps = [statement.step for statement in loop.statements]
    tests: list[Formula] = list(dict.fromkeys(at(step.location) for step in steps))
    tests += [x for x in postorder(*(step.guess for step in steps), stop=Atom) if isinstance(x, Atom | Flag)]
    rows = []
    for step, column in zip(steps, columns, strict=True):
        if not session.check([step.guess]):
            return None
        values: dict[Var, Value] = {var: var.name == step.location for var in variables(*tests) if var.tag == "@"}
        values |= session.model(var for var in variables(*tests) if var.tag != "@")
        rows.append(({test: bool(evaluate(test, values)) for test in tests}, column))
    return _decide(rows)


def _decide(rows: Sequence[tuple[dict[Formula, bool], Column]]) -> Column | None:
    if len({column for _, column in rows}) == 1:
        return rows[0][1]
    splits = [(test, [[row for row in rows if row[0][test] is side] for side in (True, False)]) for test in rows[0][0]]
    if not (splits := [(test, halves) for test, halves in splits if all(halves)]):
        return None
    test, halves = min(splits, key=lambda split: sum(len({column for _, column in half}) for half in split[1]))
    then, otherwise = map(_decide, halves)
    return select([test, TRUE], [then, otherwise]) if then and otherwise else None


def select(tests: Sequence[Formula], columns: Sequence[Column]) -> Column:
    """The column of the first test that holds, else the last."""
    chosen = columns[-1]
    for test, column in zip(tests[-2::-1], columns[-2::-1], strict=True):
        chosen = tuple(build.ite(test, then, otherwise) for then, otherwise in zip(column, chosen, strict=True))
    return chosen


def changes(loop: Loop, columns: Sequence[Column], visible: frozenset[Var]) -> tuple[list[Formula], list[Column]]:
    """The steps after which the column changes, as patterns over the visible variables, and the column before each."""
    patterns, before = [], []
    for position, statement in enumerate(loop.statements):
        if columns[position] != columns[(position + 1) % len(columns)]:
            own = set(variables(*columns[(position + 1) % len(columns)]))
            effects = [build.same(build.expr(x.next), value) for x, value in statement.updates.items() if x in own]
            choices = [condition for condition in statement.conditions if not loop.over_state(condition)]
            parts = conjuncts(build.conj((*effects, *choices)))
            patterns.append(build.conj(part for part in parts if visible.issuperset(variables(part))))
            before.append(columns[position])
    return patterns, before
