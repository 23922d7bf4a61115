"""Passes over the subjects, a chunk at a time: on threads, or on dask for dask input."""

import sys
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from napari_odin.cohort.cohort import Stack
from napari_odin.cohort.errors import InputError
from napari_odin.cohort.progress import Progress, Steps
from napari_odin.passes.threads import in_threads

_POLL_SECONDS = 0.2
_CONNECT_SECONDS = 10
_on_cluster: ContextVar[bool] = ContextVar("on_cluster", default=False)


class Tally(NamedTuple):
    """What a pass found: ``totals`` add up over chunks, ``each`` has a last axis of subjects."""

    totals: dict[str, Any]
    each: dict[str, np.ndarray]


# Called with a chunk's matrices, and with the chunk's part of each array given to ``scan``.
Task: TypeAlias = Callable[..., Tally]


def scan(
    stack: Stack, chunk_size: int, stage: str, task: Task, *per_subject: np.ndarray
) -> Steps[Tally]:
    """Run the task on every chunk of subjects, and join what it returns."""
    n_subjects = stack.shape[0]
    chunks = [slice(start, start + chunk_size) for start in range(0, n_subjects, chunk_size)]
    parts = [tuple(array[..., chunk] for array in per_subject) for chunk in chunks]
    if _on_cluster.get() or hasattr(stack, "__dask_graph__"):
        tallies = _on_dask(stack, chunks, task, parts)
    else:
        tallies = in_threads(
            lambda job: _run(task, stack[job[0]], job[1]), zip(chunks, parts, strict=True)
        )
    totals: dict[str, Any] = {}
    each: dict[str, list[np.ndarray]] = {}
    done = 0
    yield Progress(stage, done, n_subjects)
    for tally in tallies:
        if tally is not None:
            for name, total in tally.totals.items():
                totals[name] = totals[name] + total if name in totals else total
            for name, values in tally.each.items():
                each.setdefault(name, []).append(values)
            done = min(done + chunk_size, n_subjects)
        yield Progress(stage, done, n_subjects)
    return Tally(totals, {name: np.concatenate(each.pop(name), axis=-1) for name in list(each)})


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


def _run(task: Task, matrices: Stack, parts: tuple[np.ndarray, ...]) -> Tally:
    return task(np.asarray(matrices), *parts)


def _on_dask(
    stack: Stack, chunks: list[slice], task: Task, parts: list[tuple[np.ndarray, ...]]
) -> Iterator[Tally | None]:
    """The chunks' tallies in order, with None now and then while a cluster is busy."""
    import dask

    def matrices(chunk: slice) -> Any:
        if hasattr(stack, "__dask_graph__") or isinstance(stack, np.ndarray):
            return stack[chunk]
        return dask.delayed(stack.__getitem__)(chunk)  # read by the worker, not sent to it

    client = _distributed_client()
    if client is None:
        calls = (
            dask.delayed(_run)(task, matrices(chunk), part)
            for chunk, part in zip(chunks, parts, strict=True)
        )
        # Left to itself, dask would start a pool of threads for each of ours, at a cost in memory.
        scheduler = dask.config.get("scheduler", None) or "synchronous"
        yield from in_threads(lambda call: call.compute(scheduler=scheduler), calls)
        return

    from distributed import wait

    # Submitted, not scattered: the scheduler can then replace the copy of a worker that dies.
    shared_task = client.submit(_itself, task, pure=False)
    jobs = deque(zip(chunks, parts, strict=True))
    running: deque[Any] = deque()
    ahead = 2 * max(1, sum(client.nthreads().values()))
    while jobs or running:
        while jobs and len(running) < ahead:
            chunk, part = jobs.popleft()
            running.append(client.compute(dask.delayed(_run)(shared_task, matrices(chunk), part)))
        try:
            wait(running[0], timeout=_POLL_SECONDS)
        except TimeoutError:
            yield None
        else:
            yield running.popleft().result()


def _itself(task: Task) -> Task:
    return task


def _distributed_client() -> Any:
    if "distributed" not in sys.modules:
        return None
    try:
        return sys.modules["distributed"].default_client()
    except ValueError:
        return None
