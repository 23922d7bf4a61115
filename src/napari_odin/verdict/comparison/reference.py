"""What the ordinary members of a cohort are like, edge by edge.

The fit's ridge keeps probabilities away from 0 and 1, and its outliers are part of it. The
verdict needs neither, so it corrects the fit by how the members actually depart from it.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from napari_odin.cohort.progress import Steps
from napari_odin.model.covariates import Adjustment
from napari_odin.model.families import Binary, Count, Family, Means
from napari_odin.model.solver.fit import PRIOR_SUBJECTS, Fit
from napari_odin.model.values.tiles import EdgeReader
from napari_odin.passes.tally import Tally

# A connection is unexpected when so few of the members share its state, or a weight so far out.
RARE_SHARE, FAR_DEVIATIONS = 0.05, 3.0
_LEAST_LOG_COUNT_VARIANCE = 0.1  # one streamline more or less is no surprise


@dataclass(frozen=True)
class Reference:
    """Each edge's statistics over the members, on the ``comparable`` scale."""

    counts: np.ndarray
    mean: np.ndarray
    spread: np.ndarray
    mean_residual: np.ndarray
    residual_squares: np.ndarray
    prior_variance: float
    covariate_effects: np.ndarray  # (edges, factors of the adjustment)

    @property
    def residual_variance(self) -> np.ndarray:
        squares = self.residual_squares + PRIOR_SUBJECTS * self.prior_variance
        return squares / (np.maximum(self.counts - 1, 0) + PRIOR_SUBJECTS)


def comparable(family_name: str, values: np.ndarray) -> np.ndarray:
    """A scale on which a difference means about the same for small and large values."""
    return np.log(values + 1) if family_name == Count.name else values


def reference_steps(
    fit: Fit, adjustment: Adjustment, stage: str, sampled: np.ndarray | None = None
) -> Steps[tuple[Reference, np.ndarray]]:
    """The reference, and everyone's residuals at the ``sampled`` edges (a mask)."""
    likelihood, members = fit.likelihood, adjustment.members
    weights = np.vstack([np.ones(len(members)), adjustment.factors]) * members
    task = partial(_reference_sums, likelihood.family, fit.point.baseline, sampled)
    totals, each = yield from likelihood.scan(stage, task, fit.shifts, weights)
    counts, offsets, squared_offsets, squares = totals["moments"]
    divisor = np.maximum(counts, 1)
    residuals, effects = totals["residuals"][:, 0], totals["residuals"][:, 1:]
    squares = np.maximum(squares - residuals**2 / divisor - np.square(effects).sum(axis=1), 0)

    varying = squares > 1e-9 * squares.max()
    prior = float(np.median(squares[varying] / divisor[varying])) if varying.any() else 0.0
    prior = max(prior, _LEAST_LOG_COUNT_VARIANCE if isinstance(likelihood.family, Count) else 1e-8)
    origin = comparable(
        likelihood.family.name, likelihood.family.mean(fit.point.baseline, np.zeros(1))
    )
    mean = origin + offsets / divisor
    if isinstance(likelihood.family, Binary):
        mean = np.round(mean * counts) / divisor
    scatter = np.maximum(squared_offsets - offsets**2 / divisor, 0)
    spread = np.sqrt((scatter + PRIOR_SUBJECTS * prior) / (divisor - 1 + PRIOR_SUBJECTS))
    reference = Reference(counts, mean, spread, residuals / divisor, squares, prior, effects)
    return reference, each["sample"]


def _reference_sums(
    family: Family,
    baseline: np.ndarray,
    sampled: np.ndarray | None,
    reader: EdgeReader,
    matrices: np.ndarray,
    shifts: np.ndarray,
    weights: np.ndarray,
) -> Tally:
    moments = np.zeros((4, reader.n_edges))
    residual_sums = np.zeros((reader.n_edges, len(weights)))
    weights = weights.astype(np.float32)
    members, means = weights[0], Means(family, baseline, shifts)
    sample = [np.empty((0, len(matrices)), np.float32)]
    for tile in reader.tiles(matrices):
        values = comparable(family.name, tile.values)
        expected = comparable(family.name, means.within(tile.cell, tile.edges))
        residuals = tile.known(values - expected)
        if sampled is not None:
            sample.append(residuals[sampled[tile.edges]])
        # Squares are summed about the baseline, or single precision would lose the variance.
        origin = comparable(family.name, family.mean(baseline[tile.edges, None], np.zeros(1)))
        offsets = tile.known(values - origin.astype(np.float32))
        residual_sums[tile.edges] = residuals @ weights.T
        missing = 0 if tile.missing is None else tile.missing @ members
        moments[0, tile.edges] = members.sum() - missing
        moments[1, tile.edges] = offsets @ members
        moments[2, tile.edges] = np.square(offsets, out=offsets) @ members
        moments[3, tile.edges] = np.square(residuals, out=residuals) @ members
    return Tally(
        {"moments": moments, "residuals": residual_sums}, {"sample": np.concatenate(sample)}
    )
