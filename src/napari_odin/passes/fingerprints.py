"""Tell whether two networks are the same, without keeping either."""

import hashlib
from collections.abc import Iterator, Sequence

import numpy as np

from napari_odin.cohort.cohort import Stack
from napari_odin.cohort.progress import Steps
from napari_odin.passes.scan import scan
from napari_odin.passes.tally import Tally

_VALUES_PER_CHUNK, _VALUES_PER_BLOCK = 8_000_000, 2_000_000
_LONG_ROWS = 150


def triangle_blocks(matrices: np.ndarray) -> Iterator[np.ndarray]:
    """The (subjects, edges) of a few subjects at a time: their lower triangles, row by row."""
    side = matrices.shape[1]
    step = max(1, _VALUES_PER_BLOCK // side**2)
    blocks = (matrices[start : start + step] for start in range(0, len(matrices), step))
    if side > _LONG_ROWS:  # copying long runs is much faster than picking their cells
        return (np.concatenate([block[:, row, :row] for row in range(side)], 1) for block in blocks)
    below = np.flatnonzero(np.tri(side, k=-1, dtype=bool))
    return (np.take(block.reshape(len(block), -1), below, axis=1) for block in blocks)


def fingerprints_of(matrices: np.ndarray) -> np.ndarray:
    """A hash of each subject's edges that depends on neither the data type nor the atlas."""
    return np.concatenate([triangle_fingerprints(edges) for edges in triangle_blocks(matrices)])


def triangle_fingerprints(edges: np.ndarray) -> np.ndarray:
    """Saved reviews hold these, so the recipe must never change."""
    return np.array([hashlib.sha256(content).hexdigest() for content in _contents(edges)], "U16")


def _contents(edges: np.ndarray) -> Iterator[bytes]:
    """Bits for a network of zeros and ones, and single precision for any other."""
    if edges.dtype.kind in "bu":
        present, binary = edges, edges.max(axis=1) <= 1
    else:
        present = edges != 0
        binary = (edges == present).all(axis=1)
    bits = singles = np.packbits(present, axis=1)
    if not binary.all():
        with np.errstate(over="ignore"):
            singles = edges.astype("<f4")
        singles += 0  # which turns -0 into 0
        singles[np.isnan(singles)] = np.nan  # NaN has many bit patterns
    for subject, is_binary in enumerate(binary.tolist()):
        yield (bits if is_binary else singles)[subject].tobytes()


def by_fingerprint(fingerprints: Sequence[str] | np.ndarray, among: np.ndarray) -> np.ndarray:
    """The positions in a mask, in an order that does not depend on that of the subjects."""
    order = np.argsort(fingerprints, kind="stable")
    return order[among[order]]


def fingerprint_steps(stack: Stack) -> Steps[list[str]]:
    side = stack.shape[1]
    chunk_size = max(1, _VALUES_PER_CHUNK // side**2)
    _, each = yield from scan(
        stack, chunk_size, "Checking that the data are unchanged", _fingerprint_chunk
    )
    return each["fingerprints"].tolist()


def _fingerprint_chunk(matrices: np.ndarray) -> Tally:
    return Tally({}, {"fingerprints": fingerprints_of(matrices)})
