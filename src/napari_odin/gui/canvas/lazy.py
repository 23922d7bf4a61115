"""Stacks that are made or read for the subject on show, and never whole."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from napari.components import Dims

AXIS_LABELS = ("subject", "row", "column")


class SubjectStack:
    """The part of an array that an Image layer uses, with one picture a subject.

    The 3D view and rolled axes ask for every subject, before any plugin hears of the change. So
    while ``dims`` are in such a state, napari's request is answered with one blank picture.
    """

    ndim = 3

    def __init__(
        self,
        shape: tuple[int, ...],
        picture: Callable[[int], Any],
        dtype: Any = np.float32,
        dims: Dims | None = None,
    ) -> None:
        self.shape, self.size, self.dtype = shape, math.prod(shape), np.dtype(dtype)
        self.dims, self._picture = dims, picture

    def __len__(self) -> int:
        return self.shape[0]

    def __deepcopy__(self, memo: dict[int, Any]) -> "SubjectStack":
        return self

    def __getitem__(self, key: Any) -> np.ndarray:
        subjects, *cells = key if isinstance(key, tuple) else (key,)
        positions = range(len(self))[subjects]
        if isinstance(positions, int):
            return np.asarray(self._picture(positions), self.dtype)[tuple(cells)]
        if cells and self.dims is not None and not shows_one_subject(self.dims):
            return np.zeros((1, *self.shape[1:]), self.dtype)[:, *cells]
        return np.array([self[position, *cells] for position in positions], self.dtype)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[:], dtype)


def shows_one_subject(dims: Dims) -> bool:
    return dims.ndisplay == 2 and dims.ndim - 3 not in dims.displayed


def flatten(dims: Dims) -> None:
    """Go back to one subject at a time."""
    if not shows_one_subject(dims):
        dims.ndisplay = 2
        dims.order = tuple(range(dims.ndim))
