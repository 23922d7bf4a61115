"""Eight arrays of zeros and ones in the bits of one."""

from collections.abc import Iterable

import numpy as np


def eight_in_one(parts: Iterable[np.ndarray]) -> np.ndarray:
    """The first part gets the highest bit, and later ones may have fewer rows.

    Many times faster than np.packbits along a first axis.
    """
    remaining = iter(parts)
    bits = next(remaining).copy()
    for part in remaining:
        bits += bits
        bits[: len(part)] |= part
    return bits
