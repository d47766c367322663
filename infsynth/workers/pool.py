"""Workers that share a deadline and a memory limit."""

from __future__ import annotations

import math
import select
import signal
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple, Self, TypeVar, cast

from infsynth.errors import Error, InternalError, LimitError
from infsynth.workers.lifeline import signal_name
from infsynth.workers.worker import Job, Send, Worker

T = TypeVar("T")
_TICK_SECONDS = 0.04


class Limits(NamedTuple):
    seconds: float | None = None
    megabytes: float | None = None


class Ended(NamedTuple):
    """A worker's last message: it is gone, and this is why if it did not finish its job."""

    error: Error | None


class Pool:
    """Leaving the `with` block kills whatever still runs. Quiet workers cannot write to standard error."""

    def __init__(self, limits: Limits, *, quiet: bool = False) -> None:
        self.limits = limits
        self.workers: list[Worker] = []
        self.memory = 0.0
        self.peak_memory = 0.0
        self._quiet = quiet
        self._started = self._measured = time.monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        while self.workers:
            self.stop(self.workers[-1])

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    @property
    def remaining(self) -> float:
        return math.inf if self.limits.seconds is None else max(self.limits.seconds - self.elapsed, 0.0)

    def out_of_time(self) -> LimitError:
        return LimitError(f"the time limit of {self.limits.seconds:g} s was reached")

    def start(self, job: Job) -> Worker:
        try:
            self.workers.append(Worker(job, quiet=self._quiet))
        except OSError as error:
            raise LimitError(f"cannot start a worker process: {error.strerror}") from None
        return self.workers[-1]

    def stop(self, worker: Worker) -> int:
        self.workers.remove(worker)
        status = worker.stop()
        self.peak_memory = max(self.peak_memory, worker.peak)
        return status

    def poll(self) -> Iterator[tuple[Worker, object]]:
        """Wait a moment for messages. Over the memory limit, the largest worker is ended."""
        poller = select.poll()
        for worker in self.workers:
            poller.register(worker, select.POLLIN)
        ready = dict(poller.poll(1000 * min(_TICK_SECONDS, self.remaining)))
        for worker in [worker for worker in self.workers if worker.fileno() in ready]:
            if worker not in self.workers:
                continue
            messages = worker.receive()
            for message in [Ended(_cause(self.stop(worker)))] if messages is None else messages:
                if isinstance(message, Error):
                    self.stop(worker)
                    message = Ended(message)
                yield worker, message
        if self.workers and time.monotonic() - self._measured >= _TICK_SECONDS:
            yield from self._enforce_memory()

    def _enforce_memory(self) -> Iterator[tuple[Worker, Ended]]:
        self._measured = time.monotonic()
        sizes = {worker: worker.memory() for worker in self.workers}
        self.memory = sum(sizes.values())
        self.peak_memory = max(self.peak_memory, self.memory)
        if self.limits.megabytes is not None and self.memory > self.limits.megabytes:
            largest = max(sizes, key=sizes.__getitem__)
            self.stop(largest)
            yield largest, Ended(LimitError(f"the memory limit of {self.limits.megabytes:g} MB was reached"))


def _cause(status: int) -> Error | None:
    if status == -signal.SIGKILL:
        return LimitError("the worker was killed, perhaps by the system for want of memory")
    if status < 0:
        return InternalError(f"internal fault: the worker died of {signal_name(-status)}")
    return InternalError(f"internal fault: the worker ended with status {status}") if status else None


class _Returned(NamedTuple):
    value: object


def call(function: Callable[[Send], T], limits: Limits, listen: Send | None = None) -> T:
    """The function's result, computed in a worker. `listen` gets what it sends; without one the worker is quiet."""
    with Pool(limits, quiet=listen is None) as pool:
        pool.start(lambda send: send(_Returned(function(send))))
        while pool.remaining:
            for _, message in pool.poll():
                if isinstance(message, _Returned):
                    return cast(T, message.value)
                if isinstance(message, Ended):
                    raise message.error or InternalError("internal fault: the worker ended without a result")
                if listen:
                    listen(message)
        raise pool.out_of_time()
