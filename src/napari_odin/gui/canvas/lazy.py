"""Stacks that are computed for the subject on show, and kept from being read whole."""

from collections.abc import Callable
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Layer

from napari_odin.gui.links import Links


class LazyStack:
    """The part of an array that an Image layer uses, with one picture a subject."""

    ndim = 3
    dtype = np.dtype(np.float32)

    def __init__(self, n_subjects: int, side: int, picture: Callable[[int], np.ndarray]) -> None:
        self.shape = (n_subjects, side, side)
        self.size = n_subjects * side * side
        self._picture = picture

    def __len__(self) -> int:
        return self.shape[0]

    def __deepcopy__(self, memo: dict[int, Any]) -> "LazyStack":
        return self

    def __getitem__(self, key: Any) -> np.ndarray:
        subjects, *cells = key if isinstance(key, tuple) else (key,)
        positions = range(len(self))[subjects]
        if isinstance(positions, int):
            return np.asarray(self._picture(positions), self.dtype)[tuple(cells)]
        return np.array([self[(position, *cells)] for position in positions], self.dtype)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[:], dtype)


def shows_one_subject(viewer: ViewerModel) -> bool:
    """False in the 3D view and with rolled axes, which cut through every subject."""
    return viewer.dims.ndisplay == 2 and viewer.dims.ndim - 3 not in viewer.dims.displayed


def flatten(viewer: ViewerModel) -> None:
    """Go back to one subject at a time, before adding a layer that must not be read whole."""
    if not shows_one_subject(viewer):
        viewer.dims.ndisplay = 2
        viewer.dims.order = tuple(range(viewer.dims.ndim))


class SliceGuard:
    """Hides layers for as long as the view would read all of their subjects."""

    def __init__(self, viewer: ViewerModel, guarded: Callable[[Layer], bool], links: Links) -> None:
        self._viewer, self._guarded = viewer, guarded
        self._hidden: list[Layer] = []
        for event in (viewer.dims.events.ndisplay, viewer.dims.events.order):
            links.add(event, self._hide, position="first")
            links.add(event, self._restore, position="last")

    def _hide(self) -> None:
        if not shows_one_subject(self._viewer):
            for layer in self._viewer.layers:
                if layer.visible and self._guarded(layer):
                    layer.visible = False
                    self._hidden.append(layer)

    def _restore(self) -> None:
        while self._hidden and shows_one_subject(self._viewer):
            self._hidden.pop().visible = True
