"""What a search has been through, in the user's terms, for when it ends with no verdict.

It has no effect on the search. What is *hard* is a guess: the variables about which most had to be learnt, and the
requirements that compare them.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

from games.objective.ltl import TOP, Prop
from games.objective.requirements import Requirement
from games.problem import Problem
from theories.printing import show, show_value
from theories.protocol import Rank
from theories.syntax import Atom, Formula, Node, Var
from theories.walk import atoms, variables

_SHOWN = 4
_OFTEN = 5
_LONGEST = 110
_MINOR = 5
"""A variable of which so many times less was learnt than of the hardest is not named."""


class Journal:
    """Of one call of the solver, with all of its loops."""

    def __init__(self, problem: Problem | None = None) -> None:
        self._state = set(problem.state if problem else ())
        self._requirements = problem.requirements if problem else ()
        self._first: dict[Atom, None] = {}
        self._learnt: dict[Atom | Rank, None] = {}
        self._solved: dict[str, None] = {}
        self._settled: set[Var] = set()
        self._lines: tuple[str, ...] | None = None

    def began(self, predicates: Iterable[Atom]) -> None:
        """These stand in for what was learnt, as long as nothing is."""
        self._first |= dict.fromkeys(predicates)
        self._lines = None

    def learnt(self, predicates: Sequence[Formula], ranks: Sequence[Rank]) -> None:
        self._learnt |= dict.fromkeys((*atoms(*predicates), *ranks))
        self._lines = None

    def note(self, solved: str) -> None:
        """Something easier than the problem has a controller."""
        self._solved[solved] = None
        self._lines = None

    def won(self, part: Problem) -> None:
        """An independent part has a controller."""
        self._settled.update(part.state)
        own = [x for x in part.requirements if not x.assumed and x.formula is not TOP]
        lines = dict.fromkeys(str(x.position.line) for x in own if x.position)
        where = f" (line{'s' * (len(lines) > 1)} {_some(lines, 3 * _SHOWN)})" if lines else ""
        self.note(f"the part with {_some(var.name for var in part.state or part.outputs)}{where}")

    def lines(self) -> tuple[str, ...]:
        """Each is `subject: text`."""
        if self._lines is None:
            self._lines = tuple(self._account())
        return self._lines

    def _account(self) -> Iterator[str]:
        about = {x: read for x in self._learnt if (read := self._open(x.term))}
        reads = about.values() or (self._open(atom) for atom in self._first)
        counts = Counter(var for read in reads for var in read).most_common(_SHOWN)
        hard = {var: count for var, count in counts if count * _MINOR > counts[0][1]}
        if hard:
            yield f"hard variables: {', '.join(var.name for var in hard)}"
        weights = [(sum(hard.get(var, 0) for var in read) / breadth, x) for x, read, breadth in self._compared]
        heaviest = sorted((pair for pair in weights if pair[0]), key=lambda pair: (pair[1].assumed, -pair[0]))
        yield from (f"hard requirement: {_cut(x.quoted())}" for _, x in heaviest[:_SHOWN])
        solved = list(self._solved)
        yield from (f"solved: {text}" for text in solved[:_SHOWN])
        yield from [f"solved: {len(solved) - _SHOWN} more"] * (len(solved) > _SHOWN)
        kinds: dict[tuple[type, frozenset[Var]], list[Atom | Rank]] = {}
        for lesson, read in about.items():
            kinds.setdefault((type(lesson), frozenset(read)), []).append(lesson)
        for alike in sorted(kinds.values(), key=len, reverse=True)[: _SHOWN - 1]:
            if len(alike) >= _OFTEN:
                yield f"learnt over and over: {_series(alike)}"

    def _open(self, node: Node) -> list[Var]:
        return [var for var in variables(node) if var in self._state and var not in self._settled]

    @cached_property
    def _compared(self) -> list[tuple[Requirement, set[Var], float]]:
        """Those that somebody wrote, with what they compare and how much else they are about.

        The start, and how a number changes, do not count.
        """
        found = []
        for requirement in self._requirements:
            if (requirement.text or requirement.name) and not isinstance(requirement.formula, Prop):
                reads = (variables(atom) for atom in atoms(requirement.formula))
                read = {var for own in reads if all(x.tag != "'" for x in own) for var in own}
                found.append((requirement, read, math.sqrt(len(variables(requirement.formula)) or 1)))
        return found


def _series(alike: Sequence[Atom | Rank]) -> str:
    """The first few, which show the pattern, and the last."""
    first = alike[0]
    if isinstance(first, Rank):
        return f"{_cut(_some(show(x.term) for x in alike))} as measures of progress"
    if all(x.term is first.term for x in alike):
        least, *others, last = sorted((x for x in alike if isinstance(x, Atom)), key=lambda x: x.position)
        bounds = [show_value(x.bound) for x in others[: _SHOWN - 1]]
        return f"{_cut(', '.join([show(least), *bounds, '...', show_value(last.bound)]))} ({len(alike)} bounds)"
    shown = (show(x) for x in alike[: _SHOWN - 1] if isinstance(x, Atom))
    return f"{_cut(', '.join([*shown, '...']))} ({len(alike)} comparisons)"


def _some(texts: Iterable[str], most: int = _SHOWN) -> str:
    every = list(texts)
    return ", ".join(every[:most]) + (f" and {len(every) - most} more" if every[most:] else "")


def _cut(text: str) -> str:
    return text if len(text) <= _LONGEST else f"{text[:_LONGEST]} ..."
