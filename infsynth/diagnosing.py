"""What the winning worker does once it has a strategy: it asks whether that is honest, or which guarantees conflict.

`solve` spends little on this, and the parent holds it to that. `explain` gives each question its own limit.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from itertools import count
from typing import TYPE_CHECKING

from cegar.diagnosis.inquiry import Findings, Inquiry
from cegar.diagnosis.questions import Asker, controls
from cegar.diagnosis.wording import Wording
from infsynth.messages import Allowed, Explained

if TYPE_CHECKING:
    from frontends import Parsed
    from games.problem import Problem
    from games.strategy import Strategy
    from infsynth.messages import Depth
    from infsynth.workers.worker import Send
    from witness.playing.trace import Trace

_JUDGING_SECONDS = 6.0
"""Or a quarter of the time that the verdict took."""
_SEEKING_SECONDS = 30.0
"""Or the time that the verdict took: a controller that is known to be vacuous is of no use."""
_CONFLICT_SECONDS = 1.0
"""Or the time that the verdict took."""
_THOROUGH = 4
"""How many times longer `explain` takes over honesty."""


class Diagnosis:
    """It reports only after `publish`. `drawn` are the extensions in which to write the play."""

    def __init__(
        self, parsed: Parsed, asker: Asker, strategy: Strategy, effort: float, depth: Depth, drawn: tuple[str, ...]
    ) -> None:
        self._asker = asker
        self._strategy = strategy
        self._effort = effort
        self._depth = depth
        self._drawn = drawn
        self._send: Send = lambda _: None
        self.findings = Findings(controls(strategy), depth != "brief")
        self._wording = Wording(parsed.problem, self.findings, parsed.format, parsed.text)
        self._inquiry = Inquiry(parsed.problem, asker, effort, self.findings, self._report)
        self._trace: Trace | None = None
        self._refutation: tuple[Problem, Strategy] | None = None

    def insist(self) -> tuple[Problem, Strategy | None] | None:
        """An honest controller for the problem, or the game of honesty with its counterstrategy. None if unknown.

        A problem with no initial state has neither.
        """
        inquiry, findings = self._inquiry, self.findings
        if inquiry.honesty.startless:
            inquiry.judge(self._strategy, None)
            self._wording.insisted = True
            return inquiry.problem, None
        for turn in count():
            seconds = max(_SEEKING_SECONDS, self._effort) * 2**turn
            if findings.vacuous is None:
                inquiry.judge(self._strategy, seconds / 2)
            if findings.vacuous is False:
                return inquiry.problem, self._strategy
            started = time.monotonic()
            found = inquiry.seek(seconds, turn)
            if found:
                break
            if self._asker.expired or (turn and time.monotonic() - started < seconds / 2):
                return None
        assert found
        if controls(found[1]):
            inquiry.replaced()
        else:
            self._refutation, self._wording.insisted = found, True
        return found

    def publish(
        self, send: Send, write: Callable[[Strategy], dict[str, str]] | None, among: Sequence[int] = ()
    ) -> None:
        """Go on asking, and send each new finding. With `write`, a controller that is not honest may be replaced.

        A counterstrategy may be known to need no guarantees but those `among`.
        """
        self._send = send
        self._report()
        if not self.findings.realizable:
            seconds = self._allow(max(_CONFLICT_SECONDS, self._effort))
            self._inquiry.conflict(self._strategy, among, seconds, every=self._depth == "all")
            return
        if self.findings.vacuous is None:
            self._settle_honesty(write)
        if self._refutation and (self.findings.thorough or self._wording.insisted):
            self._inquiry.honest_conflict(*self._refutation, self._allow(max(_CONFLICT_SECONDS, self._effort)))
        if self.findings.thorough and not self.findings.vacuous:
            self._inquiry.slack()

    def _settle_honesty(self, write: Callable[[Strategy], dict[str, str]] | None) -> None:
        inquiry, findings = self._inquiry, self.findings
        scale = _THOROUGH if findings.thorough else 1
        seconds = scale * max(_JUDGING_SECONDS, self._effort / 4)
        self._allow(seconds)
        inquiry.judge(self._strategy, seconds)
        if write is None or findings.honest_exists is not None:
            return
        seconds = scale * max(_SEEKING_SECONDS, self._effort) if findings.vacuous else seconds / 2
        self._allow(seconds)
        found = inquiry.seek(seconds)
        if found and controls(found[1]):
            self._send(Allowed(None))
            texts = write(found[1])
            inquiry.replaced()
            self._report(texts)
        else:
            self._refutation = found

    def _allow(self, seconds: float) -> float | None:
        if self.findings.thorough:
            return None
        self._send(Allowed(seconds))
        return seconds

    def _report(self, texts: dict[str, str] | None = None) -> None:
        wording = self._wording
        texts = texts or {}
        if self._drawn and (trace := wording.trace()) != self._trace:
            self._trace = trace
            texts |= {extension: trace.text(extension) if trace else "" for extension in self._drawn}
        self._send(Explained(tuple(wording.lines()), wording.facts(), wording.warning(), texts))
