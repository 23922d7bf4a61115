"""Share many small jobs among the cores."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from threading import RLock
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

T = TypeVar("T")

_MAX_THREADS, _JOBS_A_THREAD = 8, 2


class _SingleThreadedBlas:
    """A context for many small products, where BLAS's own threads only get in the way.

    The limit holds for the whole process and runs can overlap, so the last one to leave lifts it.
    """

    def __init__(self) -> None:
        self._lock, self._users = RLock(), 0
        self._limit: Any = None

    def __enter__(self) -> None:
        with self._lock:
            self._users += 1
            if self._users == 1:
                self._limit = _thread_pools().limit(limits=1, user_api="blas")

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.restore_original_limits()


single_threaded_blas = _SingleThreadedBlas()


def n_cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(work: Callable[[Any], T], jobs: Iterable[Any]) -> Iterator[T]:
    """Map in order, one job a core, starting few enough ahead that stopping is quick."""
    n_threads = min(n_cores(), _MAX_THREADS)
    running: deque[Future[T]] = deque()
    with single_threaded_blas:
        pool = ThreadPoolExecutor(n_threads)
        try:
            for job in jobs:
                running.append(pool.submit(work, job))
                if len(running) > _JOBS_A_THREAD * n_threads:
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
