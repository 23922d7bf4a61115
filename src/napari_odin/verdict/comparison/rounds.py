"""Compare every scan with the ordinary ones, in two rounds.

The first round finds the suspects, and the second judges everyone by the
others alone, so that subjects with the same fault cannot vouch for one another.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from napari_odin.cohort.progress import Progress, Steps, waiting_for
from napari_odin.model.covariates import Adjustment
from napari_odin.model.families import Binary
from napari_odin.model.solver.fit import Fit
from napari_odin.verdict.comparison.batches import batch_members
from napari_odin.verdict.comparison.inspection import Inspection, inspection_steps
from napari_odin.verdict.comparison.measures import measure
from napari_odin.verdict.comparison.panel import panel_steps
from napari_odin.verdict.comparison.reference import Reference, reference_steps

_SCREENING, _JUDGING = "Looking for suspects", "Comparing with the ordinary subjects"
_SUSPECT_SCORE = 3.5
_BATCH_SCORE = 5.0
_MOST_SUSPECTS = 0.35
_MOST_SAMPLED_EDGES, _MOST_SAMPLED_VALUES = 8000, 8_000_000


class Verdict(NamedTuple):
    measures: dict[str, np.ndarray]  # z-scores
    region_z: np.ndarray  # (regions, subjects)
    inspection: Inspection
    reference: Reference
    adjustment: Adjustment


def verdict_steps(
    fit: Fit, im1: np.ndarray, im2: np.ndarray, covariates: np.ndarray
) -> Steps[Verdict]:
    influence = np.log(np.array([im1, im2]) + 1e-12)
    positions, panel = yield from panel_steps(fit, covariates)
    ordinary = np.zeros(len(im1), bool)
    ordinary[positions] = yield from _ordinary_steps(
        panel, influence[:, positions], covariates[:, positions]
    )
    adjustment = Adjustment.among(covariates, ordinary)
    reference, _ = yield from reference_steps(panel, adjustment.of(positions), _JUDGING)
    return (yield from _judgement_steps(fit, influence, reference, adjustment))


def _ordinary_steps(fit: Fit, influence: np.ndarray, covariates: np.ndarray) -> Steps[np.ndarray]:
    """The fitted subjects, less the suspects."""
    fitted = fit.likelihood.fitted
    everyone = Adjustment.among(covariates, fitted)
    reference, residuals = yield from reference_steps(
        fit, everyone, _SCREENING, _telling_edges(fit)
    )
    residuals = everyone.residuals(residuals)
    if not fitted.all():
        residuals = residuals.compress(fitted, axis=1)
    batches = waiting_for(partial(batch_members, residuals), Progress(_SCREENING))
    del residuals
    found = yield from inspection_steps(fit, reference, everyone, _SCREENING)
    measures, _ = measure(fit, influence, reference, found, everyone, screening=True)
    score = np.where(found.blank, _BATCH_SCORE, np.max(list(measures.values()), axis=0))
    in_batch = np.flatnonzero(fitted)[(yield from batches)]
    score[in_batch] = np.maximum(score[in_batch], _BATCH_SCORE)
    fitted = found.without_blanks(fitted)
    limit = max(_SUSPECT_SCORE, np.quantile(score[fitted], 1 - _MOST_SUSPECTS, method="higher"))
    return fitted & ((score <= limit) | found.blank[fitted].any())


def _telling_edges(fit: Fit) -> np.ndarray:
    """A sample of the edges that could split the cohort."""
    survey, n_subjects = fit.likelihood.survey, len(fit.likelihood.fitted)
    candidates = np.arange(len(survey.edge_sums))
    if isinstance(fit.likelihood.family, Binary):
        candidates = np.flatnonzero(
            np.minimum(survey.edge_sums, survey.edge_counts - survey.edge_sums) > 2
        )
    most = min(_MOST_SAMPLED_EDGES, _MOST_SAMPLED_VALUES // n_subjects)
    sampled = np.zeros(len(survey.edge_sums), bool)
    sampled[np.random.default_rng(0).permutation(candidates)[:most]] = True
    return sampled


def _judgement_steps(
    fit: Fit, influence: np.ndarray, reference: Reference, adjustment: Adjustment
) -> Steps[Verdict]:
    found = yield from inspection_steps(fit, reference, adjustment, _JUDGING)
    measures, region_z = measure(fit, influence, reference, found, adjustment, screening=False)
    yield Progress(_JUDGING)
    return Verdict(measures, region_z, found, reference, adjustment)
