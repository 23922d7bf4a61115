"""The model's sums and weights within one cell, without forming edges by subjects."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from napari_odin.model.families import Continuous, Family
from napari_odin.model.solver.interpolation import Interpolation, nodes_needed
from napari_odin.model.values.survey import Gaps

_ROUGH_COLUMNS = 8


class Accuracy(NamedTuple):
    """How closely the low-rank factors follow the weights."""

    smallest_singular_value: float
    vectors_for_gaps: int
    single_precision: bool
    rough: bool = False
    share_of_nodes: float = 1.0


class CellTerms(NamedTuple):
    """One cell's share of the gradient and the curvature.

    With W the cell's weights (edges by subjects) and D the ``diagonal``, W / sqrt(D) is close to
    ``basis @ loadings``, and the basis is orthonormal.
    """

    expected_by_edge: np.ndarray
    expected_by_subject: np.ndarray
    diagonal: np.ndarray
    weight_by_subject: np.ndarray
    basis: np.ndarray
    loadings: np.ndarray


def cell_terms(
    family: Family,
    edges: slice,
    z: np.ndarray,
    t: np.ndarray,
    gaps: Gaps,
    fitted: np.ndarray,
    total_ridge: float,
    subject_ridge: float,
    accuracy: Accuracy,
) -> CellTerms:
    """``fitted`` is 1 for the subjects that sums over subjects include, and 0 for the others."""
    linear = isinstance(family, Continuous)
    rule = Interpolation(t, 2 if linear else int(accuracy.share_of_nodes * nodes_needed(t)))
    usage = rule.node_weights(fitted)
    means = family.mean(z[:, None], rule.nodes)
    weights = family.weight(means, edges)
    expected = -family.score(np.zeros(1), means, edges)
    node_weight = weights.sum(axis=0)
    expected_by_edge, diagonal = expected @ usage, weights @ usage

    gap_weights = None
    if len(gaps.edges):
        where = gaps.edges + edges.start
        gap_means = family.mean(z[gaps.edges], t[gaps.subjects])
        gap_weights = sparse.coo_array(
            (family.weight(gap_means, where), gaps), shape=(len(z), len(t))
        )
        gap_expected = -family.score(np.zeros(1), gap_means, where)
        expected_by_edge -= np.bincount(gaps.edges, gap_expected * fitted[gaps.subjects], len(z))
        diagonal -= gap_weights @ fitted

    diagonal = np.maximum(diagonal, 0) + total_ridge
    root = np.sqrt(diagonal)[:, None]
    scaled = weights / root
    # Scaled like this, a squared singular value is about the share of curvature it stands for.
    importance = np.sqrt((np.abs(usage) + 1) / (node_weight + subject_ridge))
    quick = accuracy.rough and gap_weights is None
    basis = _smooth_basis(root, scaled * importance, accuracy.smallest_singular_value, quick)
    if gap_weights is not None and accuracy.vectors_for_gaps:
        basis = _widen_for_gaps(basis, gap_weights.multiply(1 / root), accuracy.vectors_for_gaps)
    by_subject = rule.at_points(np.vstack([expected.sum(axis=0), node_weight, basis.T @ scaled]))
    expected_by_subject, weight_by_subject, loadings = by_subject[0], by_subject[1], by_subject[2:]
    if gap_weights is not None:
        expected_by_subject -= np.bincount(gaps.subjects, gap_expected, len(t))
        weight_by_subject -= np.bincount(gaps.subjects, gap_weights.data, len(t))
        loadings -= (gap_weights.T @ (basis / root)).T
    return CellTerms(
        expected_by_edge,
        expected_by_subject.copy(),
        diagonal,
        np.maximum(weight_by_subject, 0),
        basis,
        loadings.astype(np.float32) if accuracy.single_precision else loadings,
    )


def _smooth_basis(root: np.ndarray, table: np.ndarray, smallest: float, quick: bool) -> np.ndarray:
    """sqrt(D) and its reciprocal, then the leading singular vectors of the rest of the table.

    A shift of the whole cell can go to z or to t, so only a ridge curves the likelihood that way,
    and any error along those two vectors would be magnified many thousand times.
    """
    exact = root / np.linalg.norm(root)
    if not quick:
        second = 1 / root - exact * (exact.T @ (1 / root))
        if np.linalg.norm(second) > 1e-8 * np.linalg.norm(1 / root):
            second -= exact * (exact.T @ second)
            exact = np.hstack([exact, second / np.linalg.norm(second)])
    elif (stride := table.shape[1] // _ROUGH_COLUMNS) > 1:
        table = table[:, stride // 2 :: stride] * stride**0.5
    table = table - exact @ (exact.T @ table)
    squares, vectors = np.linalg.eigh(table.T @ table)
    kept = squares > smallest**2
    return np.hstack([exact, table @ (vectors[:, kept] / np.sqrt(squares[kept]))])


def _widen_for_gaps(basis: np.ndarray, gap_weights: sparse.sparray, most: int) -> np.ndarray:
    """Add the span of the missing weights: all of it, or its strongest ``most`` directions."""
    gap_weights = sparse.csc_array(gap_weights)
    gap_weights = gap_weights[:, np.flatnonzero(np.diff(gap_weights.indptr))]
    if gap_weights.shape[1] <= most:
        span = gap_weights.toarray()
    else:
        mix = np.random.default_rng(0).normal(size=(len(basis), min(most, len(basis))))
        span = gap_weights @ (gap_weights.T @ mix)
    vectors, sizes, _ = np.linalg.svd(span, full_matrices=False)
    wider = np.linalg.qr(np.hstack([basis, vectors[:, sizes > 1e-10 * sizes[0]]]))[0]
    return np.hstack([basis, wider[:, basis.shape[1] :]])
