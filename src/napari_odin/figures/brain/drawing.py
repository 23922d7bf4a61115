"""A scan's marks on the brain, and where a whole cohort's faults lie."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba

from napari_odin.cohort.anatomy.atlas import Atlas
from napari_odin.figures.brain.layout import HEIGHT, WIDTH, BrainLayout, brain_layout
from napari_odin.figures.exhibits import Exhibit
from napari_odin.figures.style import (
    FONT_SIZE,
    LESS_COLOUR,
    MISSING_COLOUR,
    MORE_COLOUR,
    STATE_COLOURS,
    fresh,
    plain,
    theme_of,
)

# A region is plain up to the first z-score, and at its fullest from the second.
_PLAIN_Z, _FULL_Z = 2.0, 6.0
_MOST_NAMED = 5


def region_marks(deviation: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each region's RGBA colour, and its radius as a multiple of the layout's."""
    share = np.clip((np.abs(np.nan_to_num(deviation)) - _PLAIN_Z) / (_FULL_Z - _PLAIN_Z), 0, 1)[
        :, None
    ]
    full = np.where(deviation[:, None] > 0, to_rgba(MORE_COLOUR), to_rgba(LESS_COLOUR))
    return share * full + (1 - share) * to_rgba(STATE_COLOURS["typical"], 0.45), 0.6 + 0.75 * share[
        :, 0
    ]


def draw_brain(ax: Axes, atlas: Atlas, exhibit: Exhibit) -> None:
    with fresh(ax):
        _backdrop(ax, brain_layout(atlas))
        mark_brain(ax, atlas, exhibit)


def mark_brain(ax: Axes, atlas: Atlas, exhibit: Exhibit) -> None:
    """Put a scan's marks on a drawn brain, in place of any others."""
    for earlier in (*ax.collections[1:], *ax.lines):
        earlier.remove()
    layout = brain_layout(atlas)
    unit, (colours, radii) = _diameter(ax, layout), region_marks(exhibit.deviation)
    order = np.argsort(radii, kind="stable")
    rows, columns, signs = exhibit.edges
    shades = [MORE_COLOUR if sign > 0 else LESS_COLOUR for sign in signs]
    for places in layout.places:
        lines = np.stack([places[rows], places[columns]], axis=1)
        ax.add_collection(LineCollection(list(lines), colors=shades, linewidths=0.9, alpha=0.7))
        sizes = (unit * radii[order]) ** 2
        ax.scatter(places[order, 0], places[order, 1], s=sizes, c=colours[order], lw=0, zorder=3)
        ax.plot(*places[exhibit.lost].T, "X", ms=1.6 * unit, mew=0, color=MISSING_COLOUR, zorder=4)


def draw_fault_map(ax: Axes, atlas: Atlas, counts: np.ndarray) -> None:
    """``counts`` says in how many scans each region is lost, dropped or unusual."""
    layout, worst = brain_layout(atlas), np.argsort(-counts, kind="stable")[:_MOST_NAMED]
    share, hit = np.sqrt(counts / max(counts.max(), 1)), counts > 0
    with fresh(ax):
        _backdrop(ax, layout)
        unit = _diameter(ax, layout)
        for places in layout.places:
            ax.scatter(
                places[~hit, 0],
                places[~hit, 1],
                s=(0.5 * unit) ** 2,
                c=STATE_COLOURS["typical"],
                lw=0,
                alpha=0.4,
            )
            sizes = (unit * (0.7 + 1.8 * share[hit])) ** 2
            ax.scatter(
                places[hit, 0],
                places[hit, 1],
                s=sizes,
                c=STATE_COLOURS["outlier"],
                lw=0,
                alpha=0.75,
                zorder=3,
            )
        named = [f"{plain(atlas.spoken_names[r], 32)}: {counts[r]:,}" for r in worst if hit[r]]
        ax.text(
            WIDTH + 14,
            HEIGHT / 2,
            "\n".join(["Scans with a fault at", *named]),
            va="center",
            size=FONT_SIZE + 1,
            linespacing=1.5,
        )


def _backdrop(ax: Axes, layout: BrainLayout) -> None:
    ink = theme_of(ax.figure)[0]
    shades = [to_rgba(ink, 0.55 if stroke.is_contour else 0.15) for stroke in layout.strokes]
    ax.add_collection(
        LineCollection([s.points for s in layout.strokes], colors=shades, linewidths=0.7)
    )
    for text, x, y in layout.labels:
        ax.text(x, y, plain(text), ha="center", va="center", size=FONT_SIZE - 1)
    ax.set(xlim=(0, WIDTH), ylim=(HEIGHT, 0), aspect="equal")
    ax.set_axis_off()


def _diameter(ax: Axes, layout: BrainLayout) -> float:
    """A region's, in points."""
    points_a_unit = min(ax.bbox.width / WIDTH, ax.bbox.height / HEIGHT) * 72 / ax.figure.dpi
    return 2 * layout.radius * points_a_unit
