"""The colours and lettering that the docks, the canvas and the report share."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from weakref import WeakKeyDictionary

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from napari_odin.figures.fonts import fit_fonts

# Mid-tones, so that one set serves both themes. Colours that must be told apart differ in
# lightness or lie on the orange-blue axis, which the common colour blindnesses keep.
STATE_COLOURS = {
    "outlier": "#e03c31",
    "finding": "#17a398",
    "flagged": "#e0ac00",
    "typical": "#7d8ea3",
}
MORE_COLOUR = "#f07c00"
LESS_COLOUR = "#2f8fe0"
MISSING_COLOUR = "#b070d0"
FAINT_COLOUR = "#80808055"
FONT_SIZE = 8

# Clear at zero, so that the theme's own background stands for "as expected".
SIGNED_COLOURS = LinearSegmentedColormap.from_list(
    "odin signed",
    [
        (0.0, to_rgba(LESS_COLOUR)),
        (0.5, to_rgba(LESS_COLOUR, 0)),
        (0.5, to_rgba(MORE_COLOUR, 0)),
        (1.0, to_rgba(MORE_COLOUR)),
    ],
).with_extremes(bad="#80808080")

# The gid of lines that take the theme's foreground colour.
INK = "ink"

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
PRINT_THEME = ("#222222", "white")
_themes: WeakKeyDictionary[Artist, tuple[str, str]] = WeakKeyDictionary()


def new_figure(width: float, height: float) -> Figure:
    """A figure for paper or a page, sized in inches."""
    return Figure((width, height), dpi=100, layout="constrained")


def plain(text: object, limit: int | None = None) -> str:
    """Make a user's text safe to draw: one line, no mathtext, at most ``limit`` characters."""
    line = _CONTROL_CHARACTERS.sub(" ", str(text))
    if limit is not None and len(line) > limit:
        # Region names and IDs often differ only at their end.
        tail = limit // 3
        line = line[: limit - tail - 1] + "…" + line[len(line) - tail :]
    return line.replace("$", r"\$")


def apply_theme(figure: Figure, foreground: str, background: str) -> None:
    """Recolour a figure. Whatever the ``draw_`` functions put on it later keeps the theme."""
    _themes[figure] = (foreground, background)
    figure.set_facecolor(background)
    for text in figure.texts:
        text.set_color(foreground)
    for ax in figure.axes:
        _recolour(ax, foreground)


def theme_of(figure: Artist) -> tuple[str, str]:
    """The foreground and background last applied."""
    return _themes.get(figure, PRINT_THEME)


@contextmanager
def fresh(ax: Axes) -> Iterator[None]:
    """Clear the axes for a drawing, and afterwards give that the house style and the theme."""
    if ax.has_data() or ax.texts:  # clearing takes as long as a small drawing
        ax.clear()
    ax.set_axis_on()
    ax.set_aspect("auto", adjustable="box")
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_visible(True)
    ax.tick_params(labelsize=FONT_SIZE, length=2, pad=2)
    yield
    for text in (ax.xaxis.label, ax.yaxis.label, ax.yaxis.offsetText, ax.title):
        text.set_fontsize(FONT_SIZE)
    ax.xaxis.labelpad = ax.yaxis.labelpad = 2
    _recolour(ax, theme_of(ax.figure)[0])


def add_legend(ax: Axes, colours: dict[str, str], marker: str = "o") -> None:
    """One row of keys above the axes, where it hides no data."""
    keys = [Line2D([], [], color=c, marker=marker, ms=5, ls="") for c in colours.values()]
    ax.legend(
        keys,
        list(colours),
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=len(keys),
        fontsize=FONT_SIZE,
        frameon=False,
        borderpad=0,
        borderaxespad=0.2,
        handletextpad=0,
        columnspacing=0.6,
    )


def say(ax: Axes, message: str) -> None:
    """Put a sentence where a plot would have nothing to show."""
    ax.set_axis_off()
    ax.text(0.5, 0.5, message, transform=ax.transAxes, ha="center", va="center", size=FONT_SIZE)


def _recolour(ax: Axes, foreground: str) -> None:
    fit_fonts(ax)
    ax.set_facecolor("none")
    ax.tick_params(which="both", colors=foreground)
    ax.spines[:].set_color(to_rgba(foreground, 0.5))
    legend = ax.get_legend()
    keys = legend.get_texts() if legend else []
    for text in (ax.title, ax.xaxis.label, ax.yaxis.label, *ax.texts, *keys):
        text.set_color(foreground)
    for line in ax.lines:
        if line.get_gid() == INK:
            line.set_color(foreground)
            line.set_markeredgecolor(foreground)
