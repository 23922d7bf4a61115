"""What a result keeps about each subject, so that it can explain any of them without the data."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from napari_odin.model.families import Binary, Continuous
from napari_odin.model.solver.fit import Fit
from napari_odin.verdict.calibration import median, median_and_spread
from napari_odin.verdict.comparison.rounds import Verdict
from napari_odin.verdict.findings import pooled_score

MEASURES = (
    "edges", "region", "strength", "mirror", "between", "density", "likeness", "im1", "im2"
)  # fmt: skip
# These see a little of nearly any fault, so their mean ranks the bulk of a cohort.
_GENERAL = ("edges", "likeness", "im1", "im2")
_FEATURELESS_SCORE = 10


@dataclass(frozen=True)
class Evidence:
    """Arrays whose last axis is the subjects, but for the two of edges.

    An amount is a number of connections for binary networks, and else a mean weight.
    """

    measures: np.ndarray  # z-scores in the order of MEASURES; NaN where one does not apply
    region_z: np.ndarray
    region_connections: np.ndarray
    region_missing: np.ndarray  # True where a region has no known value
    half_z: np.ndarray  # signed; rows are 2 * cell + half
    half_amounts: np.ndarray
    amounts: np.ndarray  # within hemispheres, between them, and in all
    more_and_less: np.ndarray
    misfit: np.ndarray  # surprise, over the surprise expected
    concentration: np.ndarray
    asymmetry: np.ndarray
    likeness: np.ndarray
    missing: np.ndarray
    edge_mean: np.ndarray
    edge_spread: np.ndarray

    def z(self, measure: str) -> np.ndarray:
        return self.measures[MEASURES.index(measure)]

    @cached_property
    def pattern_score(self) -> np.ndarray:
        """How unusual the values are that the family models."""
        general = [z for z in map(self.z, _GENERAL) if not np.isnan(z).all()]
        score = pooled_score(general, np.nan_to_num(self.measures, nan=-10))
        # Its own coefficients fit a network that is all one value perfectly.
        return np.where(np.isnan(self.likeness), np.maximum(score, _FEATURELESS_SCORE), score)

    @classmethod
    def gather(cls, fit: Fit, verdict: Verdict) -> "Evidence":
        design, survey = fit.likelihood.design, fit.likelihood.survey
        found, ordinary = verdict.inspection, verdict.adjustment.members
        n_subjects = len(ordinary)
        sums = survey.half_sums.reshape(-1, n_subjects).astype(np.float32)
        counts = survey.half_counts.reshape(-1, n_subjects).astype(np.float32)
        between = np.repeat(design.between_hemispheres, 2)
        groups = np.array([~between, between, np.ones_like(between)], np.float32)
        total_counts = groups @ counts
        absent = np.full(n_subjects, np.nan)
        return cls(
            measures=np.array([verdict.measures.get(name, absent) for name in MEASURES]),
            region_z=verdict.region_z,
            region_connections=found.connected.astype(np.int16),
            region_missing=found.expected_surprise == 0,
            half_z=_half_z(fit, verdict, sums, counts),
            half_amounts=_amounts(fit, sums, counts),
            amounts=_amounts(fit, groups @ sums, total_counts),
            more_and_less=found.more_and_less,
            misfit=found.misfit,
            concentration=found.concentration,
            asymmetry=found.asymmetry,
            likeness=found.likeness,
            missing=design.n_edges - total_counts[2].astype(np.int32),
            edge_mean=verdict.reference.mean,
            edge_spread=verdict.reference.spread,
        )


def _amounts(fit: Fit, sums: np.ndarray, counts: np.ndarray) -> np.ndarray:
    if isinstance(fit.likelihood.family, Binary):
        return sums
    return fit.likelihood.reader.transform.undo(sums / np.maximum(counts, 1))


def _half_z(fit: Fit, verdict: Verdict, sums: np.ndarray, counts: np.ndarray) -> np.ndarray:
    family, ordinary = fit.likelihood.family, verdict.adjustment.members
    levels = family.link(sums, counts)
    usual = median(levels[:, ordinary])
    levels = verdict.adjustment.residuals(np.where(counts > 0, levels, usual))
    centre, spread = median_and_spread(levels[:, ordinary])
    # In a small block most subjects tie, and the noise of counting is the better yardstick.
    usual_sum, size = (median(part[:, ordinary]) for part in (sums, counts))
    if isinstance(family, Continuous):
        noise = np.sqrt(verdict.reference.prior_variance / np.maximum(size, 1))
    else:
        rarer = np.minimum(usual_sum, size - usual_sum) if isinstance(family, Binary) else usual_sum
        noise = 0.5 / np.sqrt(np.maximum(rarer, 0) + 0.25)
    return ((levels - centre) / np.maximum(spread, noise)).astype(np.float32)
