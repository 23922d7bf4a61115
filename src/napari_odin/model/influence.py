"""The paper's two influence measures."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg

from napari_odin.cohort.progress import Progress, Steps
from napari_odin.model.cells import Accuracy
from napari_odin.model.covariates import Adjustment
from napari_odin.model.curvature import Curvature
from napari_odin.model.edges import EdgeReader, Tile
from napari_odin.model.families import Family
from napari_odin.model.fit import Fit
from napari_odin.model.passes import Tally

STAGE = "Measuring influence"
SUBJECTS_PER_COEFFICIENT = 5
# Missing cells add up to one vector a subject to each cell. This many are kept in all.
_VECTORS_FOR_GAPS = 2500
_SMALLEST_SINGULAR_VALUE = 1e-3


@dataclass(frozen=True)
class InverseCurvature:
    """|| G^-1 r || by Woodbury's identity, from two small projections of r.

    With x = r / D, G^-1 r = x + S c, where S = V / sqrt(D) and c = ((I - C)^-1 - I) S' r. Its
    squared norm is x'x + 2 (S' x)' c + c' S'S c.
    """

    inverse_diagonal: np.ndarray
    projectors: list[np.ndarray]  # for each cell, S' above (S / D)'
    grams: list[np.ndarray]  # for each cell, S'S
    cells: list[slice]
    vectors: list[slice]
    system: tuple[np.ndarray, np.ndarray]  # the LU factors of I - C

    def empty_sums(self, n_subjects: int) -> np.ndarray:
        """Room for S' r and S' x; the last row of the first holds x'x."""
        return np.zeros((2, self.vectors[-1].stop + 1, n_subjects))

    def add(self, sums: np.ndarray, tile: Tile, residuals: np.ndarray) -> None:
        first = self.cells[tile.cell].start
        projector = self.projectors[tile.cell][
            :, tile.edges.start - first : tile.edges.stop - first
        ]
        sums[:, self.vectors[tile.cell]] += (projector @ residuals).reshape(2, -1, sums.shape[-1])
        sums[0, -1] += self.inverse_diagonal[tile.edges] ** 2 @ np.square(residuals)

    def norms(self, sums: np.ndarray) -> np.ndarray:
        projected, scaled = sums[:, :-1]
        # SciPy shifts the pivots in place while it solves, so threads must not share them.
        factors, pivots = self.system
        correction = linalg.lu_solve((factors, pivots.copy()), projected, check_finite=False)
        correction -= projected
        squares = sums[0, -1].copy()
        for gram, vectors in zip(self.grams, self.vectors, strict=True):
            part = correction[vectors]
            squares += np.einsum("rn,rn->n", part, 2 * scaled[vectors] + gram @ part)
        return np.sqrt(np.maximum(squares, 0))


def influence_steps(fit: Fit, covariates: np.ndarray) -> Steps[tuple[np.ndarray, np.ndarray]]:
    """IM1 and IM2 of every subject, less what the (terms, subjects) covariates explain."""
    likelihood, point = fit.likelihood, fit.point
    fitted, shifts = likelihood.fitted, likelihood.shifts(point)
    adjustment = Adjustment.among(covariates, fitted)
    inverse = yield from _inverse_curvature_steps(fit)
    # The mean score is ridge * z at the optimum, so these residuals are centred.
    residuals = _Residuals(
        likelihood.family, point.baseline, likelihood.ridge * likelihood.edge_effects(point)
    )
    effects = None
    if len(covariates):
        task = partial(_covariate_effects, residuals)
        totals, _ = yield from likelihood.scan(STAGE, task, shifts, adjustment.factors * fitted)
        effects = totals["effects"]
    task = partial(_influence_norms, residuals, effects, inverse)
    _, each = yield from likelihood.scan(STAGE, task, shifts, adjustment.factors)
    im1 = each["norms"] * fitted.sum() / (fitted.sum() - 1)
    im2 = squared_distances(adjustment.residuals(point.deviations), fitted, likelihood.design.rank)
    return adjustment.rescaled(im1), adjustment.rescaled(im2)


class _Residuals(NamedTuple):
    """The paper's a - p - lambda z."""

    family: Family
    baseline: np.ndarray
    pull_of_ridge: np.ndarray

    def of(self, tile: Tile, shifts: np.ndarray) -> np.ndarray:
        mean = self.family.mean(tile.predictor(self.baseline, shifts))
        residuals = tile.known(self.family.score(tile.values, mean, tile.edges))
        residuals -= self.pull_of_ridge[tile.edges, None].astype(np.float32)
        return residuals


def _covariate_effects(
    residuals: _Residuals,
    reader: EdgeReader,
    matrices: np.ndarray,
    shifts: np.ndarray,
    factors: np.ndarray,
) -> Tally:
    effects = [residuals.of(tile, shifts) @ factors.T for tile in reader.tiles(matrices)]
    return Tally({"effects": np.concatenate(effects)}, {})


def _influence_norms(
    residuals: _Residuals,
    effects: np.ndarray | None,
    inverse: InverseCurvature,
    reader: EdgeReader,
    matrices: np.ndarray,
    shifts: np.ndarray,
    factors: np.ndarray,
) -> Tally:
    sums = inverse.empty_sums(len(matrices))
    for tile in reader.tiles(matrices):
        unexplained = residuals.of(tile, shifts)
        if effects is not None:
            unexplained -= effects[tile.edges] @ factors
        inverse.add(sums, tile, unexplained)
    return Tally({}, {"norms": inverse.norms(sums)})


def _inverse_curvature_steps(fit: Fit) -> Steps[InverseCurvature]:
    likelihood, progress = fit.likelihood, Progress(STAGE)
    design = likelihood.design
    with_gaps = [len(gaps.edges) > 0 for gaps in likelihood.survey.gaps]
    per_cell = _fair_share(design.cell_sizes[with_gaps], _VECTORS_FOR_GAPS)
    accuracy = Accuracy(_SMALLEST_SINGULAR_VALUE, per_cell, np.float64)
    terms = yield from likelihood.terms_steps(fit.point, accuracy, progress)
    curvature = Curvature(design, terms, likelihood.fitted, likelihood.subject_ridge)
    system = yield from curvature.coupling_steps(progress)
    system *= -1
    system[np.diag_indices_from(system)] += 1
    projectors, grams = [], []
    for term in terms:
        scaled = term.basis.T / np.sqrt(term.diagonal)
        projectors.append(np.vstack([scaled, scaled / term.diagonal]).astype(np.float32))
        grams.append(scaled @ scaled.T)
    yield progress
    return InverseCurvature(
        (curvature.root**-2).astype(np.float32),
        projectors,
        grams,
        design.cells,
        curvature.vectors,
        linalg.lu_factor(system.T, overwrite_a=True, check_finite=False),
    )


def squared_distances(deviations: np.ndarray, members: np.ndarray, rank: int) -> np.ndarray:
    """IM2: squared Mahalanobis distances of (coefficients, subjects) from the members' mean.

    With few members the correlations are shrunk, as if ``rank`` more subjects had shown none.
    """
    centred = deviations - deviations[:, members].mean(axis=1, keepdims=True)
    count = int(members.sum())
    covariance = centred[:, members] @ centred[:, members].T / count
    if needs_shrinking(count, rank):
        share = rank / (count + rank)
        covariance = (1 - share) * covariance + share * np.diag(np.diag(covariance))
    variances, axes = np.linalg.eigh(covariance)
    # What does not vary is left out: the redundant coefficient, and constant blocks.
    varies = variances > max(1e-10 * variances[-1], 1e-16)
    return np.square((axes[:, varies] / np.sqrt(variances[varies])).T @ centred).sum(axis=0)


def needs_shrinking(n_subjects: int, rank: int) -> bool:
    return n_subjects < SUBJECTS_PER_COEFFICIENT * rank


def _fair_share(needs: np.ndarray, budget: int) -> int:
    """The largest cap on the needs that keeps their sum within the budget."""
    caps = np.arange(1, budget + 1)
    return max(1, int((np.minimum(needs[:, None], caps).sum(axis=0) <= budget).sum()))
