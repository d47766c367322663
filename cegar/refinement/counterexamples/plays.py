"""Abstract plays and strategies as plain formulas over a problem's variables, whichever engine they come from."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from theories import build
from theories.syntax import TRUE, Formula, Var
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


class Machine(NamedTuple):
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
