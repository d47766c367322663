"""What goes to standard error while a command runs: warnings, what was learnt, and on a terminal a live line."""

from __future__ import annotations

import os
import signal
import sys
import time
from typing import Self

from infsynth.messages import Status, Warned
from infsynth.race import Observer, activity, doing
from infsynth.workers.pool import Pool

_SILENT_SECONDS = 1.0
_REDRAW_SECONDS = 0.1
_LONGEST_SILENCE_SECONDS = 5.0


class Console(Observer):
    """Leaving the `with` block wipes the live line."""

    quiet = False

    def __init__(self, verbose: bool = False) -> None:
        self._verbose = verbose
        self._terminal = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
        self._showing = False
        self._suspends = False
        self._next_draw = _SILENT_SECONDS
        self._started = self._last_told = time.monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.show("")
        if self._suspends:
            signal.signal(signal.SIGTSTP, signal.SIG_DFL)

    def show(self, line: str) -> None:
        """Replace the live line."""
        if self._terminal and (line or self._showing):
            width = os.get_terminal_size(sys.stderr.fileno()).columns or 80
            print(f"\r{line[: width - 1]}\x1b[K", end="", file=sys.stderr, flush=True)
            self._showing = bool(line)

    def warn(self, text: str) -> None:
        self.show("")
        print(text, file=sys.stderr, flush=True)

    def listen(self, message: object) -> None:
        if isinstance(message, Warned):
            self.warn(message.text)

    def learn(self, configuration: int, status: Status) -> None:
        if self._verbose:
            who = f"configuration {configuration}, " if configuration else ""
            self._tell(f"{who}round {status.progress.round}: {status.progress.learnt}")

    def explain(self, news: str) -> None:
        if self._verbose:
            self._tell(news)

    def _tell(self, text: str) -> None:
        self._last_told = time.monotonic()
        self.warn(f"{self._last_told - self._started:6.1f} s  {text}")

    def tick(self, pool: Pool, statuses: list[Status]) -> None:
        if not self._suspends and signal.getsignal(signal.SIGTSTP) is signal.SIG_DFL:
            self._suspends = True
            signal.signal(signal.SIGTSTP, lambda *_: _suspend(pool))
        if self._verbose and statuses and time.monotonic() - self._last_told >= _LONGEST_SILENCE_SECONDS:
            self._tell(f"still at: {'; '.join(dict.fromkeys(map(doing, statuses)))}; {pool.memory:.0f} MB")
        if statuses and pool.elapsed >= self._next_draw:
            self._next_draw = pool.elapsed + _REDRAW_SECONDS
            progress = statuses[0].progress
            others = f" (+{len(statuses) - 1} more)" if len(statuses) > 1 else ""
            counts = f"round {progress.round}, {progress.predicates} predicates"
            self.show(f"{pool.elapsed:.1f} s, {pool.memory:.0f} MB | {counts} | {activity(statuses[0])}{others}")


def _suspend(pool: Pool) -> None:
    """Ctrl-Z reaches our process group only, so pass it on to the workers."""
    for worker in pool.workers:
        worker.send_signal(signal.SIGSTOP)
    os.kill(os.getpid(), signal.SIGSTOP)
    for worker in pool.workers:
        worker.send_signal(signal.SIGCONT)
