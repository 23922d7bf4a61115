"""The borders and names of the blocks of regions."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from qtpy.QtGui import QFont, QFontMetricsF

from napari_odin.cohort.anatomy.atlas import Atlas
from napari_odin.cohort.anatomy.names import LEFT, MIDLINE, RIGHT
from napari_odin.gui.canvas.lettering import one_line
from napari_odin.gui.canvas.panels import RIM, Panels

NAME_POINTS = 7
_LONGEST_NAME = 22
_SIDES = {LEFT: "Left", RIGHT: "Right", MIDLINE: "Midline"}


class Run(NamedTuple):
    """Neighbouring rows that share a name."""

    name: str
    start: int
    stop: int

    @property
    def middle(self) -> float:
        return (self.start + self.stop - 1) / 2


class Guides:
    """Blocks are named beside the rows, and hemispheres above the columns."""

    def __init__(self, atlas: Atlas, regions: np.ndarray) -> None:
        sides = [atlas.hemispheres[region] for region in regions]
        self.sides = _runs([_SIDES.get(side, side) for side in sides])
        self.blocks = _runs(
            [
                atlas.lobes[region] if side == MIDLINE else f"{side} {atlas.lobes[region]}"
                for side, region in zip(sides, regions, strict=True)
            ]
        )
        font = QFont()
        # napari draws text a third larger than Qt does at the same size in points.
        font.setPointSizeF(NAME_POINTS * 96 / 72)
        self._metrics = QFontMetricsF(font)

    @property
    def name_width(self) -> float:
        return max((self._metrics.horizontalAdvance(run.name) for run in self.blocks), default=0)

    def borders(self, panels: Panels) -> np.ndarray:
        """A start and a direction for each line, as a Vectors layer takes them."""
        side = panels.n_regions
        cuts = {0, side, *(run.start for run in self.blocks + self.sides)}
        lines = [
            line
            for top, left in panels.corners.values()
            for cut in sorted(cuts)
            for line in ([[top + cut, left], [0, side]], [[top, left + cut], [side, 0]])
        ]
        return np.array(lines) - [[0.5, 0.5], [0, 0]]

    def names(self, panels: Panels, zoom: float) -> list[tuple[str, float, float]]:
        """The names that have room at this zoom, each with its lower right corner."""
        line = self._metrics.height() / zoom
        outside = -0.5 - RIM * panels.n_regions
        # Large blocks choose first.
        named: list[Run] = []
        for run in sorted(self.blocks, key=lambda run: run.start - run.stop):
            if all(abs(run.middle - other.middle) > 0.85 * line for other in named):
                named.append(run)
        names = []
        for top, left in panels.corners.values():
            if left == 0:
                names += [
                    (run.name, top + run.middle + 0.15 * line, outside - 5 / zoom) for run in named
                ]
            for run in self.sides:
                width = self._metrics.horizontalAdvance(run.name) / zoom
                if width < run.stop - run.start:
                    row = top + outside - 0.4 * line
                    names.append((run.name, row, left + run.middle + width / 2))
        return names


def _runs(names: Sequence[str]) -> list[Run]:
    """Empty where there is one group only, or where the groups are interleaved."""
    runs, start = [], 0
    for name, members in groupby(names):
        stop = start + len(list(members))
        runs.append(Run(one_line(name, _LONGEST_NAME), start, stop))
        start = stop
    return runs if 1 < len(runs) <= 2 * len(set(names)) else []
