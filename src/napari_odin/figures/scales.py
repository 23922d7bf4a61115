"""Axis scales that keep the bulk of a cohort readable beside its extremes."""

from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

# Past this multiple of the upper quartile, a linear axis presses nearly everyone into one line.
_LINEAR_UP_TO = 8
_MARGIN = 0.06


def fit_scale(ax: Axes, which: Literal["x", "y"], values: np.ndarray) -> bool:
    """Fix one axis's scale, limits and ticks for the values. True if it became logarithmic."""
    axis = getattr(ax, f"{which}axis")
    low, quartile, high = np.quantile(values, [0, 0.75, 1])
    logarithmic = bool(0 < _LINEAR_UP_TO * quartile < high)
    if logarithmic:
        # Linear near zero, where a true logarithm would spend the axis on the least unusual.
        width = quartile / 4
        getattr(ax, f"set_{which}scale")("asinh", linear_width=width)
        ends = np.arcsinh(np.array([low, high]) / width)
        limits = width * np.sinh(ends + _MARGIN * np.ptp(ends) * np.array([-1, 1]))
        locator = LogLocator(subs=(1, 3) if high < 300 * width else (1,), numticks=7)
        axis.set_ticks([tick for tick in locator.tick_values(width, high) if tick >= width])
        axis.set_minor_locator(NullLocator())
    else:
        margin = _MARGIN * (high - low or abs(high)) or 1
        limits = np.array([low - margin, high + margin])
        axis.set_major_locator(MaxNLocator(4))
    ax.set(**{f"{which}lim": limits})
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    return logarithmic
