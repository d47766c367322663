"""What a caller can ask of the solver, and what it gets back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from games.strategy import Strategy
from theories.syntax import Formula

REFINEMENTS = (
    "reachability",
    "guesses",
    "seeds",
    "cores",
    "races",
    "acceleration",
    "boundary",
    "counterexamples",
    "horn",
    "ranking",
    "monitors",
    "interpolation",
    "inputs",
)
"""The names that `Options.without` knows. `counterexamples` stands for all that follow it."""


@dataclass(frozen=True)
class Options:
    engine: Literal["auto", "symbolic", "smt", "ltl"] = "auto"
    """`auto` is the symbolic engine, in turns with the SMT engine where that applies."""
    side: Literal["base", "dual", "both"] = "both"
    """`base` looks for a controller, `dual` for a counterstrategy."""
    theory: str | None = None
    reduce: bool = True
    lazy: bool = False
    """No eager ranks: only those learnt from counterexamples."""
    only_safety: bool = False
    """No ranks at all."""
    max_rounds: int | None = None
    without: frozenset[str] = frozenset()
    """Refinements that are switched off, by name."""
    variant: int = 0
    """1 does not wait for the ranks, asks counterexamples first, projects less, and never guesses or races."""
    synthesiser: str = "spot"
    binary_encoding: bool = True
    finite: bool = False
    hints: tuple[Formula, ...] = ()
    """Their atoms over the state are predicates from the start."""

    def allows(self, refinement: str) -> bool:
        return refinement not in self.without and not (self.variant and refinement in ("guesses", "races"))


class Progress(NamedTuple):
    round: int
    predicates: int
    activity: str
    """What is being tried now, such as `base side, depth 2`."""
    learnt: str = ""
    """What was just learnt and why, for verbose output."""
    difficulty: tuple[str, ...] = ()
    """What to tell the user if the run ends with no verdict. Empty if there is nothing new to say."""


Reporter: TypeAlias = Callable[[Progress], None]


class Outcome(NamedTuple):
    strategy: Strategy | None
    """For the problem as given, and not checked yet. None if the answer is unknown."""
    rounds: int
    predicates: int
    reason: str = ""
    """Why the answer is unknown."""
