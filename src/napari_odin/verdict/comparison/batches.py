"""Find batches of subjects with the very same fault.

When a fifth of a cohort lacks the same region, or has the same two labels exchanged, the fault
looks like ordinary variation in every edge taken alone. What gives it away is that many edges
split the cohort in the same place.
"""

from functools import partial

import numpy as np

from napari_odin.passes.threads import in_threads
from napari_odin.verdict.comparison.components import leading_components

_STARTS = 10  # principal components; each is tried from both ends
_ROUNDS = 5
_STARTING_SHARE, _LARGEST_SHARE = 0.12, 0.3
_SMALLEST_SHARE, _SMALLEST_BATCH = 0.02, 4
# An edge splits the cohort when the batch explains half of its variance, beyond any chance.
_SPLITTING_SHARE, _SPLITTING_CHI_SQUARE = 0.5, 30.0
_FEWEST_SPLITTING_EDGES = 8
_ROUNDING = 1e-5
_VALUES_PER_BLOCK = 1_000_000


def batch_members(residuals: np.ndarray) -> np.ndarray:
    """Which columns of the (edges, subjects) residuals belong to such a batch. Overwrites them."""
    n_subjects = residuals.shape[1]
    found = np.zeros(n_subjects, bool)
    standard = residuals
    standard -= residuals.mean(axis=1, keepdims=True, dtype=float).astype(np.float32)
    spread = np.sqrt(np.einsum("ln,ln->l", standard, standard) / n_subjects)
    standard /= np.where(spread > _ROUNDING, spread, np.inf)[:, None]
    smallest = max(_SMALLEST_BATCH, _SMALLEST_SHARE * n_subjects)
    if len(standard) < _FEWEST_SPLITTING_EDGES or smallest > _LARGEST_SHARE * n_subjects:
        return found

    # Clipped, so that lone outliers do not use up the components.
    scores = leading_components(np.clip(standard, -3, 3), _STARTS)
    scores = np.vstack([scores, -scores])
    batches = scores > np.quantile(scores, 1 - _STARTING_SHARE, axis=1, keepdims=True)
    blocks = np.array_split(standard, -(-standard.size // _VALUES_PER_BLOCK))
    each = in_threads if len(blocks) > 1 else map
    for _ in range(_ROUNDS):
        batches = _upper_cluster(np.sum(list(each(partial(_pull, _contrasts(batches)), blocks)), 0))

    needed = max(_SPLITTING_SHARE, -np.expm1(-_SPLITTING_CHI_SQUARE / n_subjects))
    splitting = (np.square(standard @ _contrasts(batches)) > needed).sum(axis=0)
    for number in np.argsort(-splitting, kind="stable"):
        batch = batches[number]
        real = splitting[number] >= _FEWEST_SPLITTING_EDGES and batch.sum() >= smallest
        if real and (found | batch).mean() <= _LARGEST_SHARE:
            found |= batch
    return found


def _contrasts(batches: np.ndarray) -> np.ndarray:
    """(subjects, batches) weights that give a standardised edge's correlation with each batch."""
    share = batches.mean(axis=1, keepdims=True)
    weights = (batches - share) / np.maximum(np.sqrt(share * (1 - share)), 1e-9) / batches.shape[1]
    return weights.T.astype(np.float32, order="C")


def _pull(contrasts: np.ndarray, standard: np.ndarray) -> np.ndarray:
    """How far these edges draw each subject into each batch."""
    correlations = standard @ contrasts
    # The odd power lets the few edges that split best outweigh the many that lean a little.
    return (correlations * np.square(np.square(correlations))).T @ standard


def _upper_cluster(scores: np.ndarray) -> np.ndarray:
    """Cut each row of centred scores where the two parts differ most (Otsu's method)."""
    descending = -np.sort(-scores, axis=1)
    sizes = np.arange(1, scores.shape[1])
    between = np.cumsum(descending, axis=1)[:, :-1] ** 2 / (sizes * sizes[::-1])
    return scores >= np.take_along_axis(descending, between.argmax(axis=1)[:, None], axis=1)
