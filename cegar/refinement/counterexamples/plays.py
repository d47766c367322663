"""Abstract plays and strategies as plain formulas over a problem's variables, whichever engine they come from."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from theories import build
from theories.syntax import TRUE, Atom, Formula, Not, Var
from theories.walk import substitute, variables


class Step(NamedTuple):
    location: str
    guess: Formula
    """Over the state: what the abstract opponent says holds before the step."""
    relation: Formula
    """Over state, inputs, outputs and next values: what the players choose, and the arena's guard and updates.

    Any other variable is local to the step. Conjunctions of literals and equations `x' = t` give the best lessons.
    """


class Counterexample(NamedTuple):
    """A finite path, or a lasso if it has a loop."""

    initial: Formula
    stem: tuple[Step, ...]
    loop: tuple[Step, ...] = ()
    last: Formula = TRUE
    """For a finite path: the guess after its last step."""


class Arc(NamedTuple):
    source: int
    target: int
    relation: Formula
    """As for a step."""


class AbstractStrategy(NamedTuple):
    """An abstract strategy. It starts in node 0, in the initial states that fit that node's guess.

    Its guesses come true if every real run along its arcs satisfies the guess of each node that it comes to.
    """

    initial: Formula
    locations: Sequence[str]
    guesses: Sequence[Formula]
    arcs: Sequence[Arc]


def at_time(var: Var, time: int) -> Var:
    """The copy of a variable for one step of an unrolling. A next value is the value one step later."""
    return var.tagged(f"#{time + 1}") if var.tag == "'" else var.tagged(f"{var.tag}#{time}")


def timed(formula: Formula, time: int) -> Formula:
    return substitute(formula, {var: build.expr(at_time(var, time)) for var in variables(formula)})


def untimed(formula: Formula, time: int) -> Formula:
    """The formula with the copies for one step named as in the problem again."""
    own = [var for var in variables(formula) if var.tag == f"#{time}"]
    return substitute(formula, {var: build.expr(var.tagged("")) for var in own})


def unrolled(path: Counterexample) -> list[Formula]:
    """One formula for each step of a finite path, and one for its last guess. Neighbours share a copy of the state."""
    parts = [build.conj((step.guess, step.relation)) for step in path.stem] + [path.last]
    parts[0] = build.conj((path.initial, parts[0]))
    return [timed(part, time) for time, part in enumerate(parts)]


def bound(literal: Formula) -> tuple[Atom, bool] | None:
    """The literal's atom and whether it holds, if it is a comparison."""
    atom = literal.operand if isinstance(literal, Not) else literal
    return (atom, atom is literal) if isinstance(atom, Atom) else None


def tightest(literals: Iterable[Formula]) -> list[Formula]:
    """The same conjunction with at most one lower and one upper bound on each term."""
    kept: dict[object, Formula] = {}
    for literal in literals:
        if (own := bound(literal)) is None:
            kept[literal] = literal
            continue
        atom, upper = own
        rival = bound(kept.get((atom.term, upper), literal))
        if rival is None or rival[0] is atom or (atom.position < rival[0].position) == upper:
            kept[atom.term, upper] = literal
    return list(kept.values())


def as_machine(lasso: Counterexample) -> AbstractStrategy:
    steps = (*lasso.stem, *lasso.loop)
    targets = [*range(1, len(steps)), len(lasso.stem)]
    arcs = [Arc(source, targets[source], step.relation) for source, step in enumerate(steps)]
    return AbstractStrategy(lasso.initial, [step.location for step in steps], [step.guess for step in steps], arcs)
