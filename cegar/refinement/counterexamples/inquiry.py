"""What the analysis of counterexamples knows and may spend."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from functools import cached_property

from cegar.abstraction.abstraction import Abstraction
from cegar.abstraction.atoms import by_term
from cegar.options import Options
from cegar.refinement.lesson import Lesson
from smtbridge import Bridge
from theories.protocol import Rank
from theories.syntax import Atom, Formula, Number, Term

_FIRST_SECONDS = 0.2
_GROWTH = 1.2
_STAGES = 3
"""How many stages may use up their time before the round's is gone."""


@dataclass
class Inquiry:
    """One round's look at counterexamples. It only reads the abstraction."""

    abstraction: Abstraction
    bridge: Bridge
    options: Options
    round: int
    known: Collection[Rank | Atom] = ()
    """What the engine has beyond the abstraction's ranks and predicates: eager ranks, and predicates over inputs."""
    _taught: set[Rank | Atom] = field(default_factory=set, init=False)

    def __post_init__(self) -> None:
        self._seconds = _FIRST_SECONDS * _GROWTH ** min(self.round, 40)
        self._overall = self.bridge.limited(_STAGES * self._seconds)

    def allows(self, refinement: str) -> bool:
        if self.options.only_safety and refinement in ("ranking", "monitors"):
            return False
        return refinement not in self.options.without

    def allowance(self) -> Bridge:
        """The bridge for one stage of the analysis, which leaves time for some others."""
        return self._overall.limited(self._seconds)

    @cached_property
    def thresholds(self) -> dict[Term, tuple[Atom, ...]]:
        """The predicates that the engine had, by term. Other refinements may have added more since."""
        had = {label for scope in set(self.abstraction.scopes) for label in scope.labels}
        return by_term(atom for atom in self.abstraction.predicates if atom in had)

    @cached_property
    def step(self) -> Number:
        """The least fall that counts as progress."""
        return self.abstraction.theory.step([atom.bound for atom in self.abstraction.written], (self.round - 1) // 3)

    @property
    def taught(self) -> int:
        """How many predicates and ranks it has taught so far."""
        return len(self._taught)

    def is_new(self, item: Rank | Atom) -> bool:
        learnt = item in self.abstraction.ranks or item in self.abstraction.predicates
        return not (learnt or item in self.known or item in self._taught)

    def covering(self, rank: Rank) -> Rank | None:
        """A rank that the engine has for the same term, and that reaches at least as far."""
        ranks = [x for group in (self.known, self._taught) for x in group if isinstance(x, Rank)]
        ranks += self.abstraction.ranks
        wider = (x for x in ranks if x.term.parts == rank.term.parts and x.term.constant >= rank.term.constant)
        return min(wider, key=lambda x: (x.step, x.term.constant), default=None)

    def new_atoms(self, formulas: Iterable[Formula]) -> list[Atom]:
        """The new atoms over state and inputs, the simplest first."""
        abstraction = self.abstraction
        visible = {*abstraction.problem.state, *abstraction.problem.inputs}
        found = abstraction.atoms.normal_atoms(*formulas)
        new = [atom for atom in found if self.is_new(atom) and visible.issuperset(abstraction.atoms.variables(atom))]
        return sorted(new, key=lambda atom: sum(max(factor, -factor) for _, factor in atom.term.parts))

    def useful(self, atom: Atom) -> bool:
        """Whether the engine can take the atom in. The symbolic one sees atoms over inputs without being told."""
        return self.options.engine == "ltl" or self.abstraction.over_state(atom)

    def predicates(self, why: str, formulas: Iterable[Formula]) -> Lesson | None:
        """The formulas' simplest new atoms, if the engine can use one. Each costs it time, so they are few."""
        atoms = self.new_atoms(formulas)
        useful = [atom for atom in atoms if self.useful(atom)][: 4 + self.round]
        return self.teach(Lesson(why, [*useful, *(x for x in atoms if not self.useful(x))])) if useful else None

    def teach(self, lesson: Lesson) -> Lesson | None:
        """The lesson, if anything in it is new. It is not new again."""
        new: list[Rank | Atom] = [rank for rank in lesson.ranks if self.is_new(rank)]
        new += [atom for atom in self.new_atoms(lesson.predicates) if self.useful(atom)]
        self._taught.update(new)
        return lesson if new else None
