"""Explaining a verdict from Python."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from cegar.options import Options
from infsynth import files
from infsynth.api.expression import Expression
from infsynth.api.problem import Problem, path_text
from infsynth.api.solving import Quote, Result, outcome, quotes, run
from infsynth.attempt import CERTIFICATE, Smt, Task
from infsynth.errors import UsageError
from infsynth.messages import Depth
from infsynth.workers.pool import Limits
from witness.playing.trace import EXTENSIONS


@dataclass(frozen=True, eq=False, repr=False)
class Explanation(Result):
    """A result with all that `infsynth explain` finds. It prints as that command does."""

    play: Mapping[str, Any] | None = None
    """The play that shows the conflict, as in the command's JSON."""
    repairs: tuple[str, ...] = ()
    """Assumptions with any one of which the problem is realizable."""
    conflicts: tuple[tuple[Quote, ...], ...] = ()
    complete: bool = False
    """Whether it was proved that there is no other conflict."""
    unneeded: tuple[Quote, ...] = ()
    """Assumptions that can all go."""
    never_triggered: tuple[Quote, ...] = ()
    unsettled: tuple[Quote, ...] = ()
    """Requirements that may belong to those two."""
    _drawings: Mapping[str, str] = field(default_factory=dict)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the play as `.svg` or `.vcd`."""
        path = path_text(path)
        files.check_output(path, (), EXTENSIONS)
        if files.extension(path) not in self._drawings:
            raise UsageError(f"cannot write {path}: there is no play")
        files.write_whole(path, self._drawings[files.extension(path)])

    def __str__(self) -> str:
        return "\n".join(filter(None, (self.verdict.upper(), self.reason, self.explanation)))

    __repr__ = __str__

    def _repr_svg_(self) -> str | None:
        return None


def explain(
    problem: Problem,
    *,
    timeout: float | None = None,
    memory: float | None = None,
    jobs: int | None = None,
    smt: str = "auto",
    theory: str | None = None,
    hints: Iterable[str | Expression] = (),
    honest: bool = False,
    all: bool = False,
) -> Explanation:
    """Decide a problem, and say why. The options are those of `infsynth explain`. At a limit it says less."""
    depth: Depth = "all" if all else "thorough"
    task = Task(
        lambda *_: problem._parsed,
        Options(theory=theory),
        Smt(smt),
        formats=(CERTIFICATE,),
        honest=honest,
        depth=depth,
        drawn=EXTENSIONS,
    )
    answer = run("explain", problem, task, hints, Limits(timeout, memory), jobs)
    facts = answer.facts
    return Explanation(
        **outcome(problem, answer),
        play=facts["play"],
        repairs=tuple(facts["repairs"]),
        conflicts=tuple(quotes(conflict["conflict"]) for conflict in facts["conflicts"]),
        complete=facts["complete"],
        unneeded=quotes(facts["unneeded"]),
        never_triggered=quotes(facts["never_triggered"]),
        unsettled=quotes(facts["unsettled"]),
        _drawings=answer.texts,
    )
