"""Long work is a generator of progress, so that any caller can show it and stop it."""

from collections.abc import Callable, Generator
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
