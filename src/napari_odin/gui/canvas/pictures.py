"""What the canvas shows of a subject, with the regions in the order chosen."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from napari_odin.gui.canvas.palette import MISSING
from napari_odin.review.state import Review


class Pictures:
    """Made anew when the review's result or region order changes."""

    def __init__(self, review: Review) -> None:
        self.review, self.result, self.grouped = review, review.result, review.grouped
        atlas = self.result.atlas
        self.regions = atlas.grouped_order if self.grouped else np.arange(len(atlas))
        # Layers and hovering ask again and again for the subject on show.
        self._last: dict[str, tuple[int, np.ndarray]] = {}

    def observed(self, position: int) -> np.ndarray:
        return self._ordered(self.result.observed, position)

    def in_file(self, position: int) -> np.ndarray:
        return self._ordered(self._read, position)

    @cached_property
    def typical(self) -> np.ndarray:
        return self._arrange(self.result.typical())

    def difference(self, position: int) -> np.ndarray:
        return self.observed(position) - self.typical

    def missing(self, position: int) -> np.ndarray:
        return np.isnan(self.observed(position)) & ~np.eye(len(self.regions), dtype=bool)

    def highlights(self, position: int) -> np.ndarray:
        marks = np.nan_to_num(self._ordered(self.result.unexpected, position))
        return np.where(self.missing(position), MISSING, marks)

    def _read(self, position: int) -> np.ndarray:
        return np.asarray(self.result.cohort.matrices[position])

    def _ordered(self, source: Callable[[int], np.ndarray], position: int) -> np.ndarray:
        last = self._last.get(source.__name__)
        if last is None or last[0] != position:
            last = self._last[source.__name__] = position, self._arrange(source(position))
        return last[1]

    def _arrange(self, matrix: np.ndarray) -> np.ndarray:
        arranged = np.asarray(matrix, float)[np.ix_(self.regions, self.regions)]
        np.fill_diagonal(arranged, np.nan)
        return arranged
