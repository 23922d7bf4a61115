"""Axis scales that keep the bulk of a cohort readable beside its extremes."""

from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

# Past this multiple of the median, a linear axis presses nearly everyone into one line.
_LINEAR_UP_TO = 10


def fit_scale(ax: Axes, which: Literal["x", "y"], values: np.ndarray) -> bool:
    """Fix one axis's scale, limits and ticks for the values. True if it became logarithmic."""
    axis = getattr(ax, f"{which}axis")
    low, high = float(values.min()), float(values.max())
    logarithmic = bool(low > 0 and high > _LINEAR_UP_TO * np.median(values))
    if logarithmic:
        margin = (high / low) ** 0.06
        ax.set(**{f"{which}scale": "log"})
        limits = (low / margin, high * margin)
        axis.set_major_locator(LogLocator(subs=(1, 3) if high < 300 * low else (1,), numticks=6))
        axis.set_minor_locator(NullLocator())
    else:
        margin = 0.06 * (high - low) or 0.06 * abs(high) or 1
        limits = (low - margin, high + margin)
        axis.set_major_locator(MaxNLocator(4))
    ax.set(**{f"{which}lim": limits})
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    return logarithmic
