"""Long work is a generator of progress, so that any caller can show it and stop it."""

from collections.abc import Callable, Generator
from concurrent.futures import Future, wait
from threading import Thread
from typing import NamedTuple, TypeAlias, TypeVar

T = TypeVar("T")


class Progress(NamedTuple):
    """How far the current stage has come. A total of 0 means that it is not known."""

    stage: str
    done: int = 0
    total: int = 0


Steps: TypeAlias = Generator[Progress, None, T]


def finish(steps: Steps[T], on_progress: Callable[[Progress], object] | None = None) -> T:
    """Run the steps to their end and return their result."""
    while True:
        try:
            progress = next(steps)
        except StopIteration as end:
            return end.value
        if on_progress is not None:
            on_progress(progress)


def waiting_for(work: Callable[[], T], progress: Progress) -> Steps[T]:
    """Steps around one call that cannot report progress. Cancelling leaves it to end unheard.

    The call starts at once, so other work can be done before the steps are taken.
    """
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    Thread(target=run, daemon=True).start()
    return _steps_until(future, progress)


def _steps_until(future: Future[T], progress: Progress) -> Steps[T]:
    while not wait([future], timeout=0.1).done:
        yield progress
    return future.result()
