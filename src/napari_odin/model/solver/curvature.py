"""The arrowhead Hessian, in a form whose cost is linear in subjects and in edges.

With the subjects' coefficients eliminated, the curvature in z is the paper's matrix
G = sqrt(D) (I - V C V') sqrt(D). V is block-diagonal by cell, with orthonormal columns, so G is
inverted through the small matrix I - C.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from napari_odin.cohort.progress import Progress, Steps
from napari_odin.model.design import Design
from napari_odin.model.solver.cells import CellTerms
from napari_odin.passes.threads import in_threads

_VALUES_PER_BLOCK = 1_000_000
_SUBJECTS_PER_LARGE_BLOCK = 256


class SubjectCurvature:
    """Every subject's Q = X' W X + ridge.

    Q is diagonal among the lobe pairs, so eliminating them leaves only a matrix the size of the
    hemisphere pairs to invert: 3 by 3, or 6 by 6 with midline regions.
    """

    def __init__(self, design: Design, cell_weights: Sequence[np.ndarray], ridge: float) -> None:
        self.design = design
        n_pairs = design.n_hemisphere_pairs
        grid = np.zeros((n_pairs, design.n_lobe_pairs, len(cell_weights[0])))
        for cell, weights in enumerate(cell_weights):
            grid[design.hemisphere_pair[cell], design.lobe_pair[cell]] = weights
        self.lobe_weight = grid.sum(axis=0) + ridge
        self.shares = grid / self.lobe_weight
        reduced = -np.einsum("hkn,jkn->hjn", self.shares, grid)
        reduced[range(n_pairs), range(n_pairs)] += grid.sum(axis=1) + ridge
        self.inverse_root = _inverse_cholesky(reduced)

    def solve(self, right_side: np.ndarray) -> np.ndarray:
        """Q^-1 applied to (coefficients, subjects)."""
        hemispheres, lobes = np.split(right_side, [self.design.n_hemisphere_pairs])
        hemispheres = hemispheres - np.einsum("hkn,kn->hn", self.shares, lobes)
        hemispheres = np.einsum("hjn,jn->hn", self.inverse_root, hemispheres)
        hemispheres = np.einsum("jhn,jn->hn", self.inverse_root, hemispheres)
        lobes = lobes / self.lobe_weight - np.einsum("hkn,hn->kn", self.shares, hemispheres)
        return np.vstack([hemispheres, lobes])

    def cross_factors(self, subjects: slice) -> np.ndarray:
        """u of shape (cells, hemisphere pairs, subjects), such that X Q^-1 X' is u u' plus
        1 / lobe_weight between the cells of one lobe pair."""
        root = self.inverse_root[:, :, subjects]
        by_lobe_pair = np.einsum("hjn,jkn->khn", root, self.shares[:, :, subjects])
        by_hemisphere_pair = root.transpose(1, 0, 2)
        return by_hemisphere_pair[self.design.hemisphere_pair] - by_lobe_pair[self.design.lobe_pair]


class Curvature:
    """The curvature at one point, from the terms of its cells."""

    def __init__(
        self, design: Design, terms: Sequence[CellTerms], fitted: np.ndarray, subject_ridge: float
    ) -> None:
        self.design = design
        self.fitted = fitted
        self.bases = [term.basis for term in terms]
        self.loadings = [term.loadings for term in terms]
        self.root = np.sqrt(np.concatenate([term.diagonal for term in terms]))
        cell_weights = [term.weight_by_subject for term in terms]
        self.subjects = SubjectCurvature(design, cell_weights, subject_ridge)
        ranks = [basis.shape[1] for basis in self.bases]
        self.vectors = [slice(*bounds) for bounds in pairwise([0, *np.cumsum(ranks).tolist()])]
        self.cell_of_vector = np.repeat(np.arange(design.n_cells), ranks)

    def compress(self, per_edge: np.ndarray) -> np.ndarray:
        """V' x."""
        pairs = zip(self.bases, self.design.cells, strict=True)
        return np.concatenate([per_edge[edges] @ basis for basis, edges in pairs])

    def expand(self, compressed: np.ndarray) -> np.ndarray:
        """V c."""
        pairs = zip(self.bases, self.vectors, strict=True)
        return np.concatenate([basis @ compressed[vectors] for basis, vectors in pairs])

    def from_subjects(self, step: np.ndarray) -> np.ndarray:
        """V' (sum over subjects of W X step) / sqrt(D), for a step in their coefficients."""
        step = (step * self.fitted).astype(self.loadings[0].dtype)
        shifts = (self.design.shifts_in(cell, step) for cell in range(self.design.n_cells))
        return np.concatenate([a @ t for a, t in zip(self.loadings, shifts, strict=True)])

    def to_subjects(self, step: np.ndarray) -> np.ndarray:
        """X' W times a step in z, for every subject."""
        compressed = self.compress(step * self.root).astype(self.loadings[0].dtype)
        pairs = zip(self.loadings, self.vectors, strict=True)
        return self.design.coefficient_sums([compressed[vectors] @ a for a, vectors in pairs])

    def coupling_steps(self, progress: Progress) -> Steps[np.ndarray]:
        """C: the part of the curvature in z that the subjects' coefficients take up."""
        rank = len(self.cell_of_vector)
        size = _VALUES_PER_BLOCK // (rank * self.design.n_hemisphere_pairs)
        # A large product is shared among the cores by BLAS; small ones go a block to a core.
        large = size < _SUBJECTS_PER_LARGE_BLOCK
        size = max(size, _SUBJECTS_PER_LARGE_BLOCK)
        blocks = [slice(start, start + size) for start in range(0, len(self.fitted), size)]
        coupling = np.zeros((rank, rank))
        for part in (map if large else in_threads)(self._coupling_of, blocks):
            coupling += part
            yield progress
        return coupling

    def _coupling_of(self, subjects: slice) -> np.ndarray:
        loadings = np.concatenate([loadings[:, subjects] for loadings in self.loadings])
        loadings *= self.fitted[subjects].astype(loadings.dtype)
        factors = self.subjects.cross_factors(subjects).astype(loadings.dtype, copy=False)
        factors = factors[self.cell_of_vector]
        factors *= loadings[:, None, :]
        factors = factors.reshape(len(factors), -1)
        coupling = factors @ factors.T
        bounds = np.searchsorted(
            self.design.lobe_pair[self.cell_of_vector], np.arange(self.design.n_lobe_pairs + 1)
        )
        scales = (self.subjects.lobe_weight[:, subjects] ** -0.5).astype(loadings.dtype)
        for scale, (start, stop) in zip(scales, pairwise(bounds), strict=True):
            scaled = loadings[start:stop] * scale
            coupling[start:stop, start:stop] += scaled @ scaled.T
        return coupling


def _inverse_cholesky(matrices: np.ndarray) -> np.ndarray:
    """L^-1 for many small matrices along the last axis, which LAPACK would take one by one."""
    inverse = np.zeros_like(matrices)
    for row in range(len(matrices)):
        above = inverse[:row, :row]
        lower = np.einsum("ijn,jn->in", above, matrices[row, :row])
        pivot = np.sqrt(matrices[row, row] - np.square(lower).sum(axis=0))
        inverse[row, :row] = -np.einsum("in,ijn->jn", lower, above) / pivot
        inverse[row, row] = 1 / pivot
    return inverse
