"""Several tasks that take turns, each with a share of the work."""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import dataclass

from cegar.engines.protocol import GiveUp
from cegar.loop import Task, Won


@dataclass(eq=False)
class _Turn:
    task: Task
    share: float
    due: float
    """When it goes next, in work per share."""


class Turns:
    def __init__(self) -> None:
        self._turns: list[_Turn] = []

    def __bool__(self) -> bool:
        return bool(self._turns)

    def add(self, task: Task, share: float = 1, delay: float = 0) -> None:
        """It starts once a task with a share of 1 has done `delay` more work, or when it is the only one."""
        self._turns.append(_Turn(task, share, min((turn.due for turn in self._turns), default=0) + delay))

    def first(self) -> Generator[int, None, tuple[Task, Won]]:
        """Run until a task has a result. Tasks that give up drop out, and the last to do so raises `GiveUp`."""
        while True:
            turn = min(self._turns, key=lambda turn: turn.due)
            try:
                work = next(turn.task)
            except StopIteration as stop:
                self._turns.remove(turn)
                return turn.task, stop.value
            except GiveUp:
                self._turns.remove(turn)
                if not self._turns:
                    raise
            else:
                turn.due += work / turn.share
                yield work
