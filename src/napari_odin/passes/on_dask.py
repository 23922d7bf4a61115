"""Passes on dask: for a dask array here, and for any stack on a cluster."""

import math
import sys
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from napari_odin.cohort.cohort import Stack
from napari_odin.cohort.errors import InputError
from napari_odin.passes.tally import Job, Running, Tally, Task, run
from napari_odin.passes.threads import in_threads

_POLL_SECONDS = 0.2
_CONNECT_SECONDS = 10
# A worker adds up a group of chunks before it answers, since the sums by edge outweigh the rest.
_MOST_CHUNKS_A_GROUP, _GROUPS_A_THREAD, _MOST_BYTES_SENT = 64, 2, 256 * 2**20
_on_cluster: ContextVar[bool] = ContextVar("on_cluster", default=False)


@contextmanager
def cluster(address: str) -> Iterator[None]:
    """Send the passes of any cohort to the dask.distributed scheduler at this address."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A scheduler needs dask.distributed. Install it: pip install "napari-odin[cluster]".'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(
            f"{address}: no dask scheduler answers there ({error}). Check the address, and that "
            "the scheduler is running."
        ) from error
    token = _on_cluster.set(True)
    try:
        with client:
            yield
    finally:
        _on_cluster.reset(token)


def is_dask_array(stack: Stack) -> bool:
    return hasattr(stack, "__dask_graph__")


def uses_dask(stack: Stack) -> bool:
    return _on_cluster.get() or is_dask_array(stack)


def on_dask(stack: Stack, task: Task, jobs: list[Job]) -> Iterator[tuple[Tally, int]]:
    """Tallies in order, with their numbers of subjects. While a cluster works, some are empty."""
    import dask

    client = _distributed_client()
    if client is None:
        # Left to itself, dask would start a pool of threads for each of ours, at a cost in memory.
        scheduler = dask.config.get("scheduler", None) or "synchronous"
        calls = ((dask.delayed(run)(task, stack[job.chunk], job.parts), job.size) for job in jobs)
        yield from in_threads(lambda call: (call[0].compute(scheduler=scheduler), call[1]), calls)
        return

    from distributed import wait

    n_threads = max(1, sum(client.nthreads().values()))
    size = min(_MOST_CHUNKS_A_GROUP, math.ceil(len(jobs) / (_GROUPS_A_THREAD * n_threads)))
    is_sent = is_dask_array(stack) or isinstance(stack, np.ndarray)
    if is_sent:
        size = min(size, max(1, _MOST_BYTES_SENT // stack[jobs[0].chunk].nbytes))
    # Submitted, not scattered: the scheduler can then replace the copy of a worker that dies.
    shared_task = client.submit(_itself, task, pure=False)
    groups = deque(jobs[start : start + size] for start in range(0, len(jobs), size))
    running: deque[tuple[Any, int]] = deque()
    while groups or running:
        while groups and len(running) < _GROUPS_A_THREAD * n_threads:
            group = groups.popleft()
            first = group[0].chunk.start if is_sent else 0
            # A file is read by the worker, a chunk at a time, and is not sent to it.
            source = stack[first : group[-1].chunk.stop] if is_sent else _Unopened(stack)
            call = dask.delayed(_run_group)(shared_task, source, first, _Unopened(group))
            running.append((client.compute(call), sum(job.size for job in group)))
        try:
            wait(running[0][0], timeout=_POLL_SECONDS)
        except TimeoutError:
            yield Tally({}, {}), 0
        else:
            future, n_subjects = running.popleft()
            yield future.result(), n_subjects


class _Unopened:
    """Keeps dask from taking an argument apart."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _run_group(task: Task, source: Any, first: int, group: _Unopened) -> Tally:
    stack = source.content if isinstance(source, _Unopened) else source
    running = Running(sum(job.size for job in group.content))
    for job in group.content:
        matrices = stack[job.chunk.start - first : job.chunk.stop - first]
        running.add(run(task, matrices, job.parts), job.size)
    return running.tally


def _itself(task: Task) -> Task:
    return task


def _distributed_client() -> Any:
    if "distributed" not in sys.modules:
        return None
    try:
        return sys.modules["distributed"].default_client()
    except ValueError:
        return None
