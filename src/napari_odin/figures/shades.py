"""Contrast that suits binary networks, streamline counts and correlations alike."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np


class Contrast(NamedTuple):
    """Named as an Image layer's arguments are."""

    contrast_limits: tuple[float, float] = (0.0, 1.0)
    gamma: float = 1.0

    def values_at(self, shades: np.ndarray) -> np.ndarray:
        """The values that are shown in these shades, from 0 to 1."""
        low, high = self.contrast_limits
        return low + (high - low) * shades ** (1 / self.gamma)


def contrast_of(matrices: Iterable[np.ndarray]) -> Contrast:
    """One scale for the whole cohort, from a few of its matrices, so that subjects compare."""
    values = np.concatenate([m[np.triu_indices(len(m), 1)].astype(float) for m in matrices])
    values = values[np.isfinite(values) & (values != 0)]
    if len(values) == 0:
        return Contrast()
    low, middle, high = np.quantile(values, [0.005, 0.5, 0.995]).tolist()
    if low < 0:
        return Contrast((low, high if high > low else 0.0))
    # Counts span orders of magnitude: bend the scale until the median connection is mid-grey.
    gamma = np.log(0.5) / np.log(middle / high) if middle < high / 2 else 1.0
    return Contrast((0.0, high), max(float(gamma), 0.2))
