"""Faults that pipelines really produce, to plant in a cohort. Each returns a new matrix."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from napari_odin.cohort.anatomy.atlas import Atlas
from napari_odin.cohort.cohort import Cohort

Fault: TypeAlias = Callable[[np.ndarray, Atlas, np.random.Generator], np.ndarray]


def flip_edges(
    matrix: np.ndarray, atlas: Atlas, rng: np.random.Generator, share: float
) -> np.ndarray:
    """Turn a share of all region pairs from connected to not, or the reverse."""
    rows, columns = _pick(np.ones(matrix.shape, bool), share, rng)
    flipped = matrix.copy()
    flipped[rows, columns] = flipped[columns, rows] = matrix[rows, columns] == 0
    return flipped


def lose_edges(
    matrix: np.ndarray,
    atlas: Atlas,
    rng: np.random.Generator,
    share: float,
    only_between_hemispheres: bool = False,
) -> np.ndarray:
    """Remove a share of the connections."""
    candidates = matrix != 0
    if only_between_hemispheres:
        candidates &= np.not_equal.outer(atlas.hemispheres, atlas.hemispheres)
    rows, columns = _pick(candidates, share, rng)
    thinned = matrix.copy()
    thinned[rows, columns] = thinned[columns, rows] = 0
    return thinned


def lose_regions(
    matrix: np.ndarray, atlas: Atlas, rng: np.random.Generator, count: int
) -> np.ndarray:
    """Remove every connection of some regions."""
    lost = rng.choice(len(matrix), count, replace=False)
    thinned = matrix.copy()
    thinned[lost, :] = thinned[:, lost] = 0
    return thinned


def mirror_hemispheres(matrix: np.ndarray, atlas: Atlas, rng: np.random.Generator) -> np.ndarray:
    """Exchange left and right."""
    return matrix[np.ix_(atlas.homotopes, atlas.homotopes)]


def exchange_labels(
    matrix: np.ndarray, atlas: Atlas, rng: np.random.Generator, count: int
) -> np.ndarray:
    """Give each of some regions the label of another of them."""
    order = np.arange(len(matrix))
    chosen = rng.choice(order, count, replace=False)
    order[chosen] = np.roll(chosen, 1)
    return matrix[np.ix_(order, order)]


def rescale(
    matrix: np.ndarray,
    atlas: Atlas,
    rng: np.random.Generator,
    factor: float,
    only_between_hemispheres: bool = False,
) -> np.ndarray:
    """Multiply the weights. Whole numbers stay whole, and no connection is lost."""
    where = np.not_equal.outer(atlas.hemispheres, atlas.hemispheres) | (
        not only_between_hemispheres
    )
    scaled = matrix * np.where(where, factor, 1)
    return (scaled if matrix.dtype.kind == "f" else np.ceil(scaled)).astype(matrix.dtype)


def binarise(matrix: np.ndarray, atlas: Atlas, rng: np.random.Generator) -> np.ndarray:
    return (matrix > 0).astype(matrix.dtype)


def shuffle_weights(matrix: np.ndarray, atlas: Atlas, rng: np.random.Generator) -> np.ndarray:
    """Keep the connections, and deal their weights out anew."""
    rows, columns = np.nonzero(np.tril(matrix, -1))
    shuffled = matrix.copy()
    shuffled[rows, columns] = shuffled[columns, rows] = rng.permutation(matrix[rows, columns])
    return shuffled


def fisher_z(matrix: np.ndarray, atlas: Atlas, rng: np.random.Generator) -> np.ndarray:
    return np.arctanh(matrix.clip(-0.9999, 0.9999))


def drop_rows(
    matrix: np.ndarray, atlas: Atlas, rng: np.random.Generator, most: int = 3
) -> np.ndarray:
    """Drop up to ``most`` regions and renumber the rest, which leaves the last rows empty."""
    dropped = rng.choice(len(matrix) - most, rng.integers(most) + 1, replace=False)
    kept = np.setdiff1d(np.arange(len(matrix)), dropped)
    return np.pad(matrix[np.ix_(kept, kept)], (0, len(dropped)))


FAULTS: dict[str, Fault] = {
    "2% of edges flipped": partial(flip_edges, share=0.02),
    "15% of edges lost": partial(lose_edges, share=0.15),
    "two regions lost": partial(lose_regions, count=2),
    "60% of edges between hemispheres lost": partial(
        lose_edges, share=0.6, only_between_hemispheres=True
    ),
    "hemispheres mirrored": mirror_hemispheres,
    "four labels exchanged": partial(exchange_labels, count=4),
}
WEIGHT_FAULTS: dict[str, Fault] = {
    "weights times 10": partial(rescale, factor=10),
    "binarised": binarise,
    "weights shuffled": shuffle_weights,
    "weights between hemispheres cut to a fifth": partial(
        rescale, factor=0.2, only_between_hemispheres=True
    ),
}
UNIT_FAULTS: dict[str, Fault] = {
    "times 100": partial(rescale, factor=100),
    "divided by 1,000": partial(rescale, factor=0.001),
    "Fisher’s z among r": fisher_z,
}


def plant(cohort: Cohort, fault: Fault, share: float, seed: int) -> tuple[Cohort, np.ndarray]:
    """A copy of the cohort with the fault in a share of its subjects, and which they are."""
    rng = np.random.default_rng(seed)
    atlas = cohort.atlas_or_one_block
    matrices = np.array(cohort.matrices)
    faulty = np.zeros(len(cohort), bool)
    faulty[rng.choice(len(cohort), max(1, round(share * len(cohort))), replace=False)] = True
    for position in np.flatnonzero(faulty):
        matrices[position] = fault(matrices[position], atlas, rng)
    return replace(cohort, matrices=matrices), faulty


def _pick(
    candidates: np.ndarray, share: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    rows, columns = np.nonzero(np.tril(candidates, -1))
    chosen = rng.choice(len(rows), round(share * len(rows)), replace=False)
    return rows[chosen], columns[chosen]
