"""Where the subject, the typical network and their difference lie on the canvas."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

SUBJECT, TYPICAL, DIFFERENCE = "This subject", "Typical network", "Difference"

# Around each matrix, as a share of its side: room for the frame, and the gap to the next.
RIM = 0.025
_GAP = 0.16


class Margins(NamedTuple):
    """Screen pixels kept free for lettering."""

    top: float
    right: float
    bottom: float
    left: float


class Panels:
    """``corners`` gives the world row and column of each panel's first cell."""

    def __init__(self, n_regions: int, comparing: bool, canvas_size: Sequence[int]) -> None:
        self.n_regions = n_regions
        self.corners = {SUBJECT: (0.0, 0.0)}
        if comparing:
            step = n_regions * (1 + _GAP)
            height, width = canvas_size
            self.corners[TYPICAL] = (0.0, step)
            self.corners[DIFFERENCE] = (0.0, 2 * step) if width > 1.5 * height else (step, 0.0)

    def cell_at(self, point: Sequence[float]) -> tuple[int, int] | None:
        for corner in self.corners.values():
            row, column = np.floor(np.subtract(point, corner) + 0.5).astype(int).tolist()
            if 0 <= row < self.n_regions and 0 <= column < self.n_regions:
                return row, column
        return None

    def camera(self, canvas_size: Sequence[int], margins: Margins) -> tuple[np.ndarray, float]:
        """The centre and zoom that fit every panel inside the margins."""
        first = np.full(2, -0.5 - RIM * self.n_regions)
        extent = np.max(list(self.corners.values()), axis=0) + self.n_regions * (1 + 2 * RIM)
        before = np.array([margins.top, margins.left])
        after = np.array([margins.bottom, margins.right])
        room = np.maximum(np.subtract(canvas_size, before + after), 50)
        zoom = float(np.min(room / extent))
        return first + extent / 2 + (after - before) / (2 * zoom), zoom
