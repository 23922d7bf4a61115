"""Put shifted rows back."""

from dataclasses import replace
from typing import Any

import numpy as np

from napari_odin.cohort.cohort import Cohort, Stack
from napari_odin.cohort.wording import WARNING, counted, some
from napari_odin.verdict.checks.shifted_rows import CAUSE
from napari_odin.verdict.findings import Finding
from napari_odin.verdict.result import Result

_MOST_NAMED = 10


def repaired_stack(result: Result) -> Stack:
    """The matrices with every clear shift undone, and its gaps missing. They are read on demand."""
    gaps = {finding.position: finding.regions for finding in _shifts(result) if finding.regions}
    return _Repaired(result.cohort.matrices, gaps) if gaps else result.cohort.matrices


def left_unrepaired(result: Result) -> list[str]:
    """Warnings about the shifted scans that a repair leaves as they are."""
    shifts = [f for f in result.found.found if f.cause == CAUSE.name]
    left = {
        "it is not clear where they belong": [f for f in _shifts(result) if not f.regions],
        "only the first modality is repaired": [f for f in shifts if f.second_modality],
    }
    return [
        f"The rows of {counted(len(found), 'scan')} "
        f"({some([result.cohort.ids[f.position] for f in found], _MOST_NAMED)}) are shifted, but "
        f"stay so, since {why}."
        for why, found in left.items()
        if found
    ]


def repaired_cohort(result: Result) -> Cohort:
    cohort, matrices = result.cohort, repaired_stack(result)
    mended = [cohort.ids[finding.position] for finding in _shifts(result) if finding.regions]
    who = f" ({some(mended)})" if mended else ""
    notes = [f"Rows were put back in {counted(len(mended), 'scan')}{who}."]
    notes += [WARNING + warning for warning in left_unrepaired(result)]
    if type(cohort.matrices) is np.ndarray:
        matrices = np.array(matrices[:])
    # It is no longer what the files hold, so nothing may load it from them again.
    return replace(cohort, matrices=matrices, source=None, files=(), notes=(*cohort.notes, *notes))


def put_back(matrix: np.ndarray, gaps: tuple[int, ...]) -> np.ndarray:
    places = np.setdiff1d(np.arange(len(matrix)), gaps)
    mended = np.full(matrix.shape, np.nan, np.result_type(matrix.dtype, np.float32))
    mended[np.ix_(places, places)] = matrix[: len(places), : len(places)]
    return mended


def _shifts(result: Result) -> list[Finding]:
    return [f for f in result.found.found if f.cause == CAUSE.name and not f.second_modality]


class _Repaired:
    """A stack that mends its scans as they are read, since it may be larger than memory."""

    ndim = 3

    def __init__(self, stack: Stack, gaps: dict[int, tuple[int, ...]]) -> None:
        self._stack, self._gaps = stack, gaps
        self.shape, self.dtype = stack.shape, np.result_type(stack.dtype, np.float32)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: Any) -> np.ndarray:
        scans, *cells = key if isinstance(key, tuple) else (key,)
        positions = np.arange(len(self))[scans]
        block = np.array(self._stack[scans], self.dtype)
        for matrix, position in zip(
            block.reshape(-1, *self.shape[1:]), positions.ravel().tolist(), strict=True
        ):
            if position in self._gaps:
                matrix[:] = put_back(matrix, self._gaps[position])
        return block[(slice(None),) * positions.ndim + tuple(cells)]

    def __array__(self, dtype: np.dtype | None = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[:], dtype)
