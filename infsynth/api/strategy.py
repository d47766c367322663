"""Strategies as users hold them: to play, check, save and look at."""

from __future__ import annotations

import os
import warnings
from collections import deque
from collections.abc import Mapping
from typing import Any, Literal

from infsynth import attempt, files
from infsynth.api.enums import as_members, as_numbers
from infsynth.api.problem import Problem, path_text
from infsynth.errors import own_errors
from infsynth.workers.pool import Limits, call
from smtbridge import Bridge
from witness import certificate
from witness.playing import trace
from witness.playing.monitored import Monitored
from witness.playing.play import Step
from witness.program.model import chosen_state
from witness.writers import write_all

_DRAWING_SECONDS = 30
_KEPT_STEPS = 10_000
_DRAWN_STEPS, _PRINTED_STEPS, _PRINTED_WIDTH = 200, 20, 120


class Strategy:
    """A controller or a counterstrategy. Get one from `Result.strategy` or `Strategy.load`."""

    def __init__(self, problem: Problem, text: str) -> None:
        self._problem = problem
        with own_errors():
            self._strategy = certificate.loads(problem._problem, text)
        self.winner: Literal["controller", "environment"] = self._strategy.winner.value

    @classmethod
    def load(cls, problem: Problem, path: str | os.PathLike[str], *, timeout: float | None = None) -> Strategy:
        """Read a certificate and check it. Raises `CheckError` unless it proves that its strategy wins."""
        strategy = cls(problem, attempt.read_certificate(path_text(path), timeout))
        strategy.check(timeout=timeout)
        return strategy

    def check(self, *, smt: str = "auto", timeout: float | None = None) -> None:
        """Run the certificate checker. Raises `CheckError`, or `LimitError` if it cannot finish."""
        from witness.checker import check

        call(lambda _: check(self._problem._problem, self._strategy, Bridge(smt)), Limits(timeout))

    def save(self, path: str | os.PathLike[str], *, timeout: float | None = None) -> None:
        """Write it whole or not at all, in the format that the extension names, as `infsynth solve -o` does."""
        path = path_text(path)
        files.check_output(path, filter(None, [self._problem._path]), attempt.extensions())
        text, notes = self._text(files.extension(path), timeout)
        files.write_whole(path, text)
        for note in notes:
            warnings.warn(note.removeprefix("warning: "), stacklevel=2)

    def play(self, start: Mapping[str, object] | None = None) -> Play:
        """Begin a play. `start` gives values to state variables that the initial condition leaves open."""
        problem = self._problem
        types = {**problem.inputs, **problem.outputs, **problem.state}
        with own_errors():
            return Play(Monitored(problem._problem, self._strategy, Bridge(), as_numbers(types, start)), types)

    def _text(self, extension: str, timeout: float | None) -> tuple[str, list[str]]:
        """With the warnings."""
        problem, notes = self._problem._problem, list[str]()

        def written(_: object) -> tuple[str, list[str]]:
            if extension == attempt.CERTIFICATE:
                return certificate.dumps(problem, self._strategy), notes
            return write_all(problem, self._strategy, [extension], Bridge(), notes.append)[extension], notes

        return call(written, Limits(timeout))

    def _repr_svg_(self) -> str:
        return self._text(".svg", _DRAWING_SECONDS)[0]

    def __repr__(self) -> str:
        return f"<Strategy of the {self.winner} for {self._problem.name}>"


class Play:
    """A strategy in play against the caller. A step that raises `PlayError` changes nothing."""

    def __init__(self, simulator: Monitored, types: Mapping[str, type]) -> None:
        self._types = types
        self._simulator = simulator
        self._steps: deque[Step] = deque(maxlen=_KEPT_STEPS)
        self._chosen = chosen_state(simulator.problem) if simulator.strategy.start is None else ()

    @property
    def location(self) -> str:
        return self._simulator.location

    @property
    def state(self) -> dict[str, Any]:
        return as_members(self._types, self._simulator.state)

    @property
    def broken(self) -> list[str]:
        """The safety assumptions that have failed so far; against a counterstrategy, the safety guarantees."""
        return [requirement.quoted() for requirement in self._simulator.broken]

    def inputs(self) -> dict[str, Any]:
        """What a counterstrategy plays in the coming step."""
        with own_errors():
            return as_members(self._types, self._simulator.inputs())

    def step(self, values: Mapping[str, object] | None = None, *, target: str | None = None) -> dict[str, Any]:
        """Give a controller the inputs, and get its outputs, with the next values of the state that it sets.

        Give a counterstrategy the outputs, under `"x'"` the next values that the controller chooses, and the `target`
        location if there is a choice.
        """
        with own_errors():
            step = self._simulator.step(as_numbers(self._types, values), target=target)
        self._steps.append(step)
        return as_members(self._types, step.outputs | {var.name: step.next_state[var.name] for var in self._chosen})

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the last 10,000 steps as a timing diagram (`.svg`) or a value change dump (`.vcd`)."""
        path = path_text(path)
        files.check_output(path, (), trace.EXTENSIONS)
        files.write_whole(path, self._last(_KEPT_STEPS).text(files.extension(path)))

    def _last(self, count: int) -> trace.Trace:
        return self._simulator.trace(list(self._steps)[-count:])

    def _repr_svg_(self) -> str:
        return self._last(_DRAWN_STEPS).svg()

    def __str__(self) -> str:
        return "\n".join(self._last(_PRINTED_STEPS).table(_PRINTED_WIDTH))
