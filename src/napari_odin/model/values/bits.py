"""Yes-or-no values of eight subjects to a byte.

Picking the edges out of the matrices is the slowest step of a pass, and takes as long for a byte of
eight subjects as for one.
"""

from collections.abc import Callable

import numpy as np

_BYTES_PER_BLOCK = 2_000_000


def packed_edges(
    rows: np.ndarray, test: Callable[[np.ndarray], np.ndarray], offsets: np.ndarray
) -> np.ndarray:
    """(edges, bytes) for the ``test`` of (subjects, cells) ``rows``, at the cells ``offsets``."""
    packed = np.empty((-(-len(rows) // 8), len(offsets)), np.uint8)
    step = max(1, _BYTES_PER_BLOCK // rows[0].nbytes)
    for start in range(0, len(packed), step):
        block = rows[8 * start : 8 * (start + step)]
        # Many times faster than np.packbits along a first axis.
        eights = test(block[::8]).view(np.uint8)
        for bit in range(1, 8):
            eights += eights
            eights[: len(block[bit::8])] |= test(block[bit::8]).view(np.uint8)
        np.take(eights, offsets, axis=1, out=packed[start : start + step], mode="clip")
    return np.ascontiguousarray(packed.T)


def unpacked(packed: np.ndarray, n_subjects: int) -> np.ndarray:
    """(edges, subjects) zeros and ones."""
    return np.unpackbits(packed).reshape(len(packed), -1)[:, :n_subjects]
