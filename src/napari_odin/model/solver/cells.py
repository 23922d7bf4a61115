"""The model's sums and weights within one cell, without forming edges by subjects."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from napari_odin.model.families import Continuous, Count, Family, mean_table
from napari_odin.model.solver.interpolation import Interpolation
from napari_odin.model.values.survey import Gaps

_ROUGH_COLUMNS = 8


class Accuracy(NamedTuple):
    """How closely the low-rank factors follow the weights."""

    smallest_singular_value: float
    vectors_for_gaps: int
    single_precision: bool
    rough: bool = False


class CellTerms(NamedTuple):
    """One cell's share of the curvature.

    With W the cell's weights (edges by subjects) and D the ``diagonal``, W / sqrt(D) is close to
    ``basis @ loadings``, and the basis is orthonormal.
    """

    diagonal: np.ndarray
    weight_by_subject: np.ndarray
    basis: np.ndarray
    loadings: np.ndarray


class Cell:
    """The means of one cell's edges at its nodes, and at its missing values.

    ``fitted`` is 1 for the subjects that sums over subjects include, and 0 for the others.
    """

    def __init__(
        self,
        family: Family,
        edges: slice,
        z: np.ndarray,
        t: np.ndarray,
        gaps: Gaps,
        fitted: np.ndarray,
    ) -> None:
        self._family, self._edges, self._gaps, self._fitted = family, edges, gaps, fitted
        self._rule = Interpolation(t, linear=isinstance(family, Continuous))
        self._usage = self._rule.node_weights(fitted)
        self._means = mean_table(family, z, self._rule.nodes)
        self._gap_means = family.mean(z[gaps.edges], t[gaps.subjects]) if len(gaps.edges) else None

    def expected_sums(self) -> tuple[np.ndarray, np.ndarray]:
        """What the model expects of the data's sums, by edge and by subject."""
        family, gaps, fitted = self._family, self._gaps, self._fitted
        assert not isinstance(family, Count), "its score is not linear in the means"
        expected = family.weighted(self._means, self._edges)
        by_edge = expected @ self._usage
        by_subject = self._rule.at_points(np.ones((1, len(expected))) @ expected)[0]
        if self._gap_means is not None:
            lacking = family.weighted(self._gap_means, gaps.edges + self._edges.start)
            by_edge -= np.bincount(gaps.edges, lacking * fitted[gaps.subjects], len(by_edge))
            by_subject -= np.bincount(gaps.subjects, lacking, len(fitted))
        return by_edge, by_subject

    def terms(self, total_ridge: float, subject_ridge: float, accuracy: Accuracy) -> CellTerms:
        family, gaps, fitted = self._family, self._gaps, self._fitted
        weights = family.weight(self._means, self._edges)
        node_weight, diagonal = np.ones(len(weights)) @ weights, weights @ self._usage
        gap_weights = None
        if self._gap_means is not None:
            lacking = family.weight(self._gap_means, gaps.edges + self._edges.start)
            gap_weights = sparse.coo_array((lacking, gaps), shape=(len(weights), len(fitted)))
            diagonal -= gap_weights @ fitted

        diagonal = np.maximum(diagonal, 0) + total_ridge
        root = np.sqrt(diagonal)[:, None]
        # Scaled like this, a squared singular value is about the share of curvature it stands for.
        importance = np.sqrt((np.abs(self._usage) + 1) / (node_weight + subject_ridge))
        quick = accuracy.rough and gap_weights is None
        basis = _smooth_basis(root, weights, importance, accuracy.smallest_singular_value, quick)
        if gap_weights is not None and accuracy.vectors_for_gaps:
            scaled_gaps = gap_weights.multiply(1 / root)
            basis = _widen_for_gaps(basis, scaled_gaps, accuracy.vectors_for_gaps)
        by_subject = self._rule.at_points(np.vstack([node_weight, (basis / root).T @ weights]))
        weight_by_subject, loadings = by_subject[0], by_subject[1:]
        if gap_weights is not None:
            weight_by_subject -= np.bincount(gaps.subjects, gap_weights.data, len(fitted))
            loadings -= (gap_weights.T @ (basis / root)).T
        loadings = loadings.astype(np.float32) if accuracy.single_precision else loadings
        return CellTerms(diagonal, np.maximum(weight_by_subject, 0), basis, loadings)


def _smooth_basis(
    root: np.ndarray, weights: np.ndarray, importance: np.ndarray, smallest: float, quick: bool
) -> np.ndarray:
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
    elif (stride := len(importance) // _ROUGH_COLUMNS) > 1:
        some = slice(stride // 2, None, stride)
        weights, importance = weights[:, some], importance[some] * stride**0.5
    # Edges run along the rows here, since NumPy is slow on short ones.
    table = np.multiply(weights.T, importance[:, None], order="C")
    table /= root.T
    table -= np.dot(table @ exact, exact.T)
    squares, vectors = np.linalg.eigh(table @ table.T)
    kept = squares > smallest**2
    return np.hstack([exact, table.T @ (vectors[:, kept] / np.sqrt(squares[kept]))])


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
