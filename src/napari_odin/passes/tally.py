"""What a pass finds in one chunk of subjects, and how that adds up."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from napari_odin.cohort.cohort import Stack


class Tally(NamedTuple):
    """What a pass found: ``totals`` add up over chunks, ``each`` has a last axis of subjects."""

    totals: dict[str, Any]
    each: dict[str, np.ndarray]


# Called with a chunk's matrices, and with the chunk's part of each array given to ``scan``.
Task: TypeAlias = Callable[..., Tally]


class Job(NamedTuple):
    chunk: slice
    parts: tuple[np.ndarray, ...]

    @property
    def size(self) -> int:
        return self.chunk.stop - self.chunk.start


class Running:
    """The sum of the tallies so far, which come in the order of the subjects."""

    def __init__(self, n_subjects: int) -> None:
        self.tally, self.n_subjects, self.done = Tally({}, {}), n_subjects, 0

    def add(self, tally: Tally, n_subjects: int) -> None:
        totals, each = self.tally
        for name, total in tally.totals.items():
            totals[name] = totals[name] + total if name in totals else total
        for name, values in tally.each.items():
            if name not in each:
                each[name] = np.empty((*values.shape[:-1], self.n_subjects), values.dtype)
            place = each[name][..., self.done : self.done + n_subjects]
            np.copyto(place, values, casting="safe")
        self.done += n_subjects


def run(task: Task, matrices: Stack, parts: tuple[np.ndarray, ...]) -> Tally:
    return task(np.asarray(matrices), *parts)
