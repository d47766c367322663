"""Performing runs, on this machine or on a Dask cluster. Records come in the order in which the runs end."""

from __future__ import annotations

import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from itertools import islice
from pathlib import Path
from typing import Any

from infsynth.batch.runs import Record, Run, failure, perform
from infsynth.errors import UsageError

_CONNECT_SECONDS = 10
_IN_FLIGHT = 1000


def locally(runs: Sequence[Run], jobs: int) -> Generator[Record, None, None]:
    cancelled = threading.Event()
    threads = ThreadPoolExecutor(jobs)
    try:
        for future in as_completed([threads.submit(perform, run, None, cancelled.is_set) for run in runs]):
            yield future.result()
    finally:
        cancelled.set()
        threads.shutdown(cancel_futures=True)


def on_cluster(
    runs: Sequence[Run], address: str, jobs: int | None, warn: Callable[[str], None]
) -> Generator[Record, None, None]:
    """Each file's content travels with its task. Dask gives the tasks of a worker that dies to another."""
    try:
        import distributed
    except ImportError:
        raise UsageError(
            "--scheduler needs Dask: install the extra 'cluster', or run `pip install distributed`"
        ) from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UsageError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        if not client.nthreads():
            warn(f"the cluster at {address} has no worker yet; waiting for one")
        waiting = iter(runs)
        submitted: dict[Any, Run] = {}
        completed = distributed.as_completed(loop=client.loop)

        def submit(most: int) -> None:
            for run in islice(waiting, most):
                future = client.submit(_perform_on_worker, run, Path(run.file).read_bytes(), pure=False)
                submitted[future] = run
                completed.add(future)

        submit(jobs or _IN_FLIGHT)
        for future in completed:
            run = submitted.pop(future)
            try:
                yield future.result()
            except Exception as error:
                if future.cancelled() or client.status != "running":
                    raise UsageError(f"lost the Dask scheduler at {address}") from None
                yield failure(run, f"the cluster could not run it: {type(error).__name__}: {error}")
            submit(1)


def _perform_on_worker(run: Run, content: bytes) -> Record:
    """Dask cannot stop a task that runs, but marks it as cancelled once its client has gone."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    return perform(run, content, lambda: task.state == "cancelled")
