"""A panel of subjects says what is typical as well as a whole biobank does."""

import math
from dataclasses import replace

import numpy as np

from napari_odin.cohort.progress import Steps
from napari_odin.model.solver.fit import Fit
from napari_odin.model.values.tiles import EdgeReader
from napari_odin.passes.tally import Tally

# The more edges a network has, the less any one edge's precision matters.
_PANEL_SIZES, _PANEL_VALUES, _SUBJECTS_PER_TERM = (256, 2048), 20_000_000, 20
_FEWEST_OF_A_GROUP = 50
_LARGEST_PANEL_BYTES = 200 * 2**20


def panel_steps(fit: Fit, covariates: np.ndarray) -> Steps[tuple[np.ndarray, Fit]]:
    """The positions of a panel, and the fit cut down to them for use in passes over the data.

    The panel is drawn by fingerprint, so it does not depend on the order of the subjects.
    """
    likelihood = fit.likelihood
    stack, survey, fitted = likelihood.stack, likelihood.survey, likelihood.fitted
    wanted = max(_PANEL_VALUES // likelihood.design.n_edges, _SUBJECTS_PER_TERM * len(covariates))
    count = int(np.clip(wanted, *_PANEL_SIZES))
    size = count * math.prod(stack.shape[1:]) * stack.dtype.itemsize
    if fitted.sum() < 2 * count or size > _LARGEST_PANEL_BYTES:
        return np.arange(len(fitted)), fit
    chosen = np.zeros(len(fitted), bool)
    queue = np.argsort(survey.fingerprints, kind="stable")
    queue = queue[fitted[queue]]
    chosen[queue[:count]] = True
    for term in covariates:  # a small site must be on the panel, to be adjusted for
        chosen[queue[term[queue] == 1][:_FEWEST_OF_A_GROUP]] = True
    totals, _ = yield from likelihood.scan("Looking for suspects", _chosen_matrices, chosen)
    survey = replace(
        survey, half_sums=survey.half_sums[..., chosen], half_counts=survey.half_counts[..., chosen]
    )
    likelihood = replace(
        likelihood, stack=np.concatenate(totals["matrices"]), survey=survey, fitted=fitted[chosen]
    )
    point = fit.point._replace(deviations=fit.point.deviations[:, chosen])
    return np.flatnonzero(chosen), Fit(likelihood, point, fit.diagnostics)


def _chosen_matrices(reader: EdgeReader, matrices: np.ndarray, chosen: np.ndarray) -> Tally:
    return Tally({"matrices": [matrices[chosen]]}, {})
