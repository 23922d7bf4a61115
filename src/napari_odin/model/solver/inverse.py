"""|| G^-1 r || by Woodbury's identity, from two small projections of r.

With x = r / D, G^-1 r = x + S c, where S = V / sqrt(D) and c = ((I - C)^-1 - I) S' r. Its squared
norm is x'x + 2 (S' x)' c + c' S'S c.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from napari_odin.cohort.progress import Progress, Steps, waiting_for
from napari_odin.model.families import Binary
from napari_odin.model.solver.cells import Accuracy
from napari_odin.model.solver.fit import Fit
from napari_odin.model.values.tiles import Tile

# Missing cells add up to one vector a subject to each cell. This many are kept in all.
_VECTORS_FOR_GAPS = 2500
_SMALLEST_HALF = 48
_SMALLEST_SINGULAR_VALUE = _LEAST_RIDGE_FOR_SINGLE = 1e-3


@dataclass(frozen=True)
class InverseCurvature:
    cells: list[slice]
    vectors: list[slice]  # each cell's columns of V
    inverse_diagonal: np.ndarray
    projectors: list[np.ndarray]  # for each cell, S' above (S / D)'
    grams: list[np.ndarray]  # for each cell, S'S
    correction: np.ndarray  # (I - C)^-1 - I
    cell_totals: np.ndarray  # each cell's sum of r is this times the first of its S' r
    projected_ones: sparse.csr_array  # S' times the indicator of each cell
    cell_design: np.ndarray
    inverse_gram: np.ndarray  # of X

    def empty_sums(self, n_subjects: int) -> np.ndarray:
        """Room for S' r and S' x; the last row of the first holds x'x."""
        return np.zeros((2, self.vectors[-1].stop + 1, n_subjects), self.correction.dtype)

    def add(self, sums: np.ndarray, tile: Tile, residuals: np.ndarray) -> None:
        """Add a tile's share. The residuals are overwritten."""
        first = self.cells[tile.cell].start
        projector = self.projectors[tile.cell][
            :, tile.edges.start - first : tile.edges.stop - first
        ]
        sums[:, self.vectors[tile.cell]] += (projector @ residuals).reshape(2, -1, sums.shape[-1])
        sums[0, -1] += self.inverse_diagonal[tile.edges] ** 2 @ np.square(residuals, out=residuals)

    def norms(self, sums: np.ndarray, block_sums: np.ndarray) -> np.ndarray:
        """``block_sums`` is X' r as it is known to be.

        Only the ridge holds G up along X, so it would magnify the rounding and the fit's
        tolerance there. They are taken out first.
        """
        projected, scaled = sums[:, :-1]
        cell_sums = self.cell_totals[:, None] * projected[[part.start for part in self.vectors]]
        errors = self.cell_design @ (
            self.inverse_gram @ (self.cell_design.T @ cell_sums - block_sums)
        )
        projected -= self.projected_ones @ errors.astype(sums.dtype)

        correction = self.correction @ projected
        squares = sums[0, -1].astype(float)
        for gram, vectors in zip(self.grams, self.vectors, strict=True):
            part = correction[vectors]
            squares += np.einsum("rn,rn->n", part, 2 * scaled[vectors] + gram @ part)
        return np.sqrt(np.maximum(squares, 0))


def inverse_curvature_steps(fit: Fit, progress: Progress) -> Steps[InverseCurvature]:
    likelihood, design = fit.likelihood, fit.likelihood.design
    with_gaps = [len(gaps.edges) > 0 for gaps in likelihood.survey.gaps]
    per_cell = _fair_share(design.cell_sizes[with_gaps], _VECTORS_FOR_GAPS)
    # Binary weights are at most 1/4, which bounds how far the ridge can magnify rounding.
    single = isinstance(likelihood.family, Binary) and likelihood.ridge >= _LEAST_RIDGE_FOR_SINGLE
    accuracy = Accuracy(_SMALLEST_SINGULAR_VALUE, per_cell, single_precision=single)
    curvature = yield from likelihood.curvature_steps(fit.point, accuracy, progress)
    system = yield from curvature.coupling_steps(progress)
    system *= -1
    system[np.diag_indices_from(system)] += 1
    invert = _inverse_by_halves if single else np.linalg.inv
    # With the inverse in hand each chunk needs one product, which leaves other threads running.
    inverse = waiting_for(lambda: invert(system), progress)
    projectors, grams, dtype = [], [], np.float32 if single else np.float64
    for basis, edges in zip(curvature.bases, design.cells, strict=True):
        root = curvature.root[edges]
        scaled = np.divide(basis.T, root, order="C")
        projectors.append(np.vstack([scaled, scaled / root**2], dtype=np.float32))
        grams.append((scaled @ scaled.T).astype(dtype))
    correction = yield from inverse
    correction[np.diag_indices_from(correction)] -= 1
    ones = curvature.compress(1 / curvature.root).astype(dtype)
    return InverseCurvature(
        cells=design.cells,
        vectors=curvature.vectors,
        inverse_diagonal=(curvature.root**-2).astype(np.float32),
        projectors=projectors,
        grams=grams,
        correction=correction.astype(dtype, copy=False),
        cell_totals=np.sqrt(design.cell_sums(curvature.root**2)),
        projected_ones=sparse.csr_array((ones, (np.arange(len(ones)), curvature.cell_of_vector))),
        cell_design=design.cell_design,
        inverse_gram=design.inverse_gram,
    )


def _inverse_by_halves(matrix: np.ndarray) -> np.ndarray:
    """Half of LAPACK's work, but only for a symmetric matrix that is far from singular."""
    half = len(matrix) // 2
    if half < _SMALLEST_HALF:
        return np.linalg.inv(matrix)
    inverse, side = np.empty_like(matrix), matrix[:half, half:]
    inverse[:half, :half] = _inverse_by_halves(matrix[:half, :half])
    solved = inverse[:half, :half] @ side
    inverse[half:, half:] = _inverse_by_halves(matrix[half:, half:] - side.T @ solved)
    inverse[:half, half:] = -solved @ inverse[half:, half:]
    inverse[half:, :half] = inverse[:half, half:].T
    inverse[:half, :half] -= inverse[:half, half:] @ solved.T
    return inverse


def _fair_share(needs: np.ndarray, budget: int) -> int:
    """The largest cap on the needs that keeps their sum within the budget."""
    caps = np.arange(1, budget + 1)
    return max(1, int((np.minimum(needs[:, None], caps).sum(axis=0) <= budget).sum()))
