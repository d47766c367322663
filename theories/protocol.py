"""What an arithmetic plug-in provides. Everything that depends on whether a sort is discrete is asked here."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from theories import build
from theories.syntax import Atom, Formula, Number, Sort, Term, Var


class Bound(NamedTuple):
    value: Number
    strict: bool


class Interval(NamedTuple):
    """A stretch of the number line. A missing bound is infinite."""

    low: Bound | None
    high: Bound | None


class Rank(NamedTuple):
    """A quantity that cannot fall for ever unless it also rises for ever.

    In a step that takes `term` from `t` to `t'`, the rank *falls* if `t >= 0` and `t' <= t - step`, and *rises* if
    `t' > t` and `t' >= 0`. The step is positive. The term is over state variables and location flags.
    """

    term: Term
    step: Number = 1

    def events(self, before: Term, after: Term) -> tuple[Formula, Formula]:
        """When a step that takes the term from one value to the other makes the rank fall, and when rise."""
        falls = build.conj((build.ge(before, 0), build.le(after, before - self.step)))
        return falls, build.conj((build.gt(after, before), build.ge(after, 0)))


class Theory(Protocol):
    """An arithmetic. Atoms handed to it hold no conditional term; all but `normalise` get normalised atoms."""

    @property
    def name(self) -> str: ...

    @property
    def sorts(self) -> frozenset[Sort]:
        """The numeric sorts that it handles."""

    def normalise(self, atom: Atom) -> Formula:
        """An equivalent formula whose atoms are normal, that is, left alone by this method. Must be exact."""

    def intervals(self, thresholds: Sequence[Atom]) -> list[Interval]:
        """The n + 1 intervals into which n ascending thresholds of one term cut its values.

        Each must hold every value that the term can take between its thresholds; tighter is more precise.
        """

    def test_points(self, var: Var, atoms: Sequence[Atom]) -> list[Term]:
        """Terms of the variable's sort, without it, that stand for all of its values as far as the atoms can tell.

        The engine offers them only to the player who chooses the variable, so a missing one costs no soundness.
        It can cost the answer: a choice that was found by projection still needs a term in the strategy.
        """

    def few_values(self, thresholds: Sequence[Atom], limit: int) -> list[Number]:
        """At most `limit` values of the thresholds' term that fill bounded intervals, and so are worth a case each."""

    def ranks(self, thresholds: Sequence[Atom], step: Number) -> list[Rank]:
        """Ranks for the distance of one term to the outermost of its ascending thresholds, from either side."""

    def step(self, constants: Sequence[Number], attempt: int) -> Number:
        """The least fall that counts as progress, given a problem's constants. Later attempts may ask for less."""

    def residues(self, term: Term, strides: Sequence[Number]) -> list[Formula]:
        """Predicates that stay as they are when the term moves by any of the strides, such as its parity."""
