"""Level labels down both sides of a circle, kept apart at whatever size it is drawn."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import LineCollection

from napari_odin.figures.style import FAINT_COLOUR, FONT_SIZE, plain

_RADIUS = 1.25
_SMALLEST_FONT = 5
# In font sizes: the distance between lines, and the width of an average letter.
_LINE, _LETTER = 1.1, 0.56


class RingLabels(LineCollection):
    """The lines from angles on a ring to their labels. Drawing them also places the labels."""

    def __init__(self, ax: Axes, labels: list[tuple[float, str]], ring: float) -> None:
        super().__init__([], colors=FAINT_COLOUR, linewidths=0.8)
        self._ax, self._ring = ax, ring
        self._sides = {}
        for sign, align in ((-1, "right"), (1, "left")):
            side = [label for label in labels if (np.cos(label[0]) >= 0) == (sign > 0)]
            self._sides[sign] = [
                (angle, ax.text(0, 0, plain(text, 30), ha=align, va="center", in_layout=False))
                for angle, text in sorted(side, key=lambda label: np.sin(label[0]))
            ]

    def draw(self, renderer: RendererBase) -> None:
        ax = self._ax
        points = 72 / ax.figure.dpi
        unit = points * ax.bbox.height / np.ptp(ax.get_ylim())
        half_width = points * ax.get_position(original=True).width * ax.figure.bbox.width / 2
        sizes: list[float] = [FONT_SIZE]
        for side in filter(None, self._sides.values()):
            longest = max(1, *(len(text.get_text()) for _, text in side))
            sizes.append(2 * _RADIUS * unit / (_LINE * len(side)))
            sizes.append((half_width - _RADIUS * unit) / (_LETTER * longest))
        size = max(min(sizes), _SMALLEST_FONT)

        leaders = []
        for sign, side in self._sides.items():
            wanted = _RADIUS * np.sin([angle for angle, _ in side])
            heights = _spread(wanted, _LINE * size / unit) if side else ()
            for (angle, text), height in zip(side, heights, strict=True):
                across = sign * np.sqrt(max(_RADIUS**2 - height**2, 0.1))
                start = self._ring * np.array([np.cos(angle), np.sin(angle)])
                leaders.append([start, (across, height)])
                text.set(position=(across + sign * 0.02, height), fontsize=size)
        self.set_segments(leaders)
        super().draw(renderer)


def _spread(wanted: np.ndarray, gap: float) -> np.ndarray:
    """Heights near the sorted wanted ones, ``gap`` apart if that fits beside the circle."""
    room = min(gap, 2 * _RADIUS / len(wanted)) * np.arange(len(wanted))
    slack = wanted - room
    pushed_up = np.maximum.accumulate(slack)
    pushed_down = np.minimum.accumulate(slack[::-1])[::-1]
    return np.clip((pushed_up + pushed_down) / 2, -_RADIUS, _RADIUS - room[-1]) + room
