"""Strategies as users hold them: to play, check, save and look at."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Literal

from infsynth import attempt, files
from infsynth.api.problem import Problem, path_text
from infsynth.errors import own_errors
from infsynth.workers.pool import Limits, call
from smtbridge import Bridge
from theories.syntax import Value
from witness import certificate
from witness.playing.play import Simulator

_DRAWING_SECONDS = 30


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
        files.write_whole(path, self._text(files.extension(path), timeout))

    def play(self, start: Mapping[str, object] | None = None) -> Play:
        """Begin a play. `start` gives values to state variables that the initial condition leaves open."""
        with own_errors():
            return Play(Simulator(self._problem._problem, self._strategy, Bridge(), start))

    def _text(self, extension: str, timeout: float | None) -> str:
        problem = self._problem._problem
        return call(lambda _: attempt.write(problem, self._strategy, extension, Bridge()), Limits(timeout))

    def _repr_svg_(self) -> str:
        return self._text(".svg", _DRAWING_SECONDS)

    def __repr__(self) -> str:
        return f"<Strategy of the {self.winner} for {self._problem.name}>"


class Play:
    """A strategy in play against the caller. A step that raises `PlayError` changes nothing."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator

    @property
    def location(self) -> str:
        return self._simulator.location

    @property
    def state(self) -> dict[str, Value]:
        return self._simulator.state

    def inputs(self) -> dict[str, Value]:
        """What a counterstrategy plays in the coming step."""
        with own_errors():
            return self._simulator.inputs()

    def step(self, values: Mapping[str, object] | None = None, *, target: str | None = None) -> dict[str, Value]:
        """Give a controller the inputs, and get its outputs.

        Give a counterstrategy the outputs, under `"x'"` the next values that the controller chooses, and the `target`
        location if there is a choice.
        """
        with own_errors():
            return self._simulator.step(values, target=target).outputs
