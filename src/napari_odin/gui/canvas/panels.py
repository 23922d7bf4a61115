"""Where the scan, its comparison and the brain lie on the canvas."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from napari_odin.gui.canvas.brain_picture import PICTURE_HEIGHT, PICTURE_WIDTH, SECOND_PANEL

SUBJECT, COMPARISON = "This subject", "Comparison"
# Around each matrix, as a share of its side: room for the frame.
RIM = 0.025


class Margins(NamedTuple):
    """Screen pixels kept free for lettering."""

    top: float
    right: float
    bottom: float
    left: float


class Panels:
    """``corners`` gives the world row and column of each matrix's first cell.

    The picture of the brain spans both from below, and ``unit`` is one of its units in the world.
    """

    def __init__(self, n_regions: int) -> None:
        self.n_regions = n_regions
        self.unit = n_regions / (PICTURE_WIDTH - SECOND_PANEL)
        self.corners = {SUBJECT: (0.0, 0.0), COMPARISON: (0.0, SECOND_PANEL * self.unit)}
        self.picture_corner = np.array([n_regions * (1 + RIM) - 0.5, -0.5])

    def cell_at(self, point: Sequence[float]) -> tuple[int, int] | None:
        for corner in self.corners.values():
            row, column = np.floor(np.subtract(point, corner) + 0.5).astype(int).tolist()
            if 0 <= row < self.n_regions and 0 <= column < self.n_regions:
                return row, column
        return None

    def in_picture(self, point: Sequence[float]) -> np.ndarray:
        """A world row and column as the picture's x and y."""
        return ((point - self.picture_corner) / self.unit)[::-1]

    def in_world(self, places: np.ndarray) -> np.ndarray:
        return places[..., ::-1] * self.unit + self.picture_corner

    def camera(self, canvas_size: Sequence[int], margins: Margins) -> tuple[np.ndarray, float]:
        """The centre and zoom that fit everything inside the margins."""
        first = np.full(2, -0.5 - RIM * self.n_regions)
        extent = self.in_world(np.array([PICTURE_WIDTH, PICTURE_HEIGHT])) - first
        before = np.array([margins.top, margins.left])
        after = np.array([margins.bottom, margins.right])
        room = np.maximum(np.subtract(canvas_size, before + after), 50)
        zoom = float(np.min(room / extent))
        return first + extent / 2 + (after - before) / (2 * zoom), zoom
