"""A result's networks as the rows of edges that tensor network PCA decomposes."""

from typing import Any

import numpy as np

from napari_odin.cohort.progress import Progress, Steps
from napari_odin.verdict.result import Result

_MOST_BYTES_HELD = 2**29
_VALUES_PER_READ = 4_000_000

# By the kind of the result's transform.
SCALES = {
    **dict.fromkeys(("threshold", "density"), "the binary networks"),
    "count": "the logarithm of one plus each count",
    "fisher": "Fisher's z of the correlations",
    "log": "the logarithm of the weights",
    "scale": "the weights",
}


def network_rows_steps(result: Result) -> Steps[Any]:
    """(subjects, edges) on the scale named in ``SCALES``: an array if it fits, else read anew."""
    rows = _NetworkRows(result)
    n_subjects, n_edges = rows.shape
    if 4 * n_subjects * n_edges > _MOST_BYTES_HELD:
        return rows
    held = np.empty(rows.shape, np.float32)
    size = max(1, _VALUES_PER_READ // n_edges)
    for start in range(0, n_subjects, size):
        yield Progress("Reading the networks", start, n_subjects)
        held[start : start + size] = rows[start : start + size]
    return held


class _NetworkRows:
    """A missing cell takes the typical network's value, and so adds nothing of its own."""

    def __init__(self, result: Result) -> None:
        self._result = result
        self._below = np.tri(result.cohort.n_regions, k=-1, dtype=bool)
        self.shape = (len(result.cohort), int(self._below.sum()))
        typical = np.nan_to_num(result.typical()[self._below])[:, None]
        self._typical = typical if result.family == "binary" else result.transform.apply(typical)[0]

    def __getitem__(self, subjects: slice) -> np.ndarray:
        weights = np.asarray(self._result.cohort.matrices[subjects])[:, self._below]
        transform = self._result.transform
        values, missing = transform.apply(weights.T)
        if missing is not None:
            values = np.where(missing, self._typical, values)
        if transform.kind == "scale":
            values = transform.undo(values)
        return (np.log1p(values) if transform.kind == "count" else values).T
