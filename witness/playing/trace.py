"""A recorded play, to be shown as a table, a timing diagram or a value change dump."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from games.problem import Problem
from theories.syntax import Var
from witness.playing.play import Step
from witness.playing.signals import condensed, signals
from witness.playing.table import table

EXTENSIONS = (".svg", ".vcd")


@dataclass(frozen=True)
class Trace:
    problem: Problem
    steps: Sequence[Step]
    only: Collection[Var] | None = None
    """The variables to show. By default, all."""
    marks: Mapping[int, str] = field(default_factory=dict)
    """By the number of a step, what goes wrong in it."""
    loop: int | None = None
    """The step from which the play repeats for ever, if it does."""
    first: int = 0
    """The number of the first step."""

    def table(self, width: int | None = None) -> list[str]:
        """Marked steps are pointed at. What the marks and the loop mean is left to the caller to say."""
        return table(self.problem, self.steps, self.first, only=self.only, marked=self.marks, width=width)

    def svg(self) -> str:
        from witness.playing.timing import diagram

        rows = condensed(self.problem, signals(self.problem, self.steps, self.only))
        return diagram(self.problem.name, rows, self.first, self.marks, self.loop)

    def vcd(self) -> str:
        from witness.playing.dump import dump

        return dump(self.problem.name, signals(self.problem, self.steps, self.only), self.first, self.marks, self.loop)

    def text(self, extension: str) -> str:
        """In the format of one of `EXTENSIONS`."""
        return {".svg": self.svg, ".vcd": self.vcd}[extension]()
