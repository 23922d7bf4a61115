"""The paper's threshold: the elbow of a measure's quantile curve."""

import numpy as np

from napari_odin.model.kneedle import difference_curve

_MOST_QUANTILES = 1000


def quantile_curve(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The levels 1/n ... 1, with n at most 1,000, and the quantiles there."""
    count = min(len(values), _MOST_QUANTILES)
    levels = np.arange(1, count + 1) / count
    return levels, np.quantile(values, levels)


def elbow(values: np.ndarray) -> float:
    """The quantile where Kneedle's difference curve is highest; infinity if there is no elbow.

    kneed's own ``knee`` is the first or last local maximum, which noise alone can place anywhere.
    """
    levels, quantiles = quantile_curve(values)
    if np.ptp(quantiles) <= 1e-6 * np.abs(quantiles).max():
        return np.inf
    difference = difference_curve(levels.tolist(), quantiles.tolist())
    highest = int(np.argmax(difference))
    return float(quantiles[highest]) if difference[highest] > 1e-12 else np.inf
