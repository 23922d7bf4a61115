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


class Running:
    """The sum of the tallies so far, which come in the order of the subjects."""

    def __init__(self) -> None:
        self._totals: dict[str, Any] = {}
        self._each: dict[str, list[np.ndarray]] = {}

    def add(self, tally: Tally) -> None:
        for name, total in tally.totals.items():
            self._totals[name] = self._totals[name] + total if name in self._totals else total
        for name, values in tally.each.items():
            self._each.setdefault(name, []).append(values)

    def tally(self) -> Tally:
        each = self._each
        return Tally(
            self._totals, {name: np.concatenate(each.pop(name), -1) for name in list(each)}
        )


def run(task: Task, matrices: Stack, parts: tuple[np.ndarray, ...]) -> Tally:
    return task(np.asarray(matrices), *parts)
