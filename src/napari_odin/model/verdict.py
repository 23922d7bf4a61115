"""The calibrated score: the largest z-score among a few measures, each aimed at a kind of fault.

It is computed twice. The first round finds the suspects, and the second judges everyone by the
others alone, so that subjects with the same fault cannot vouch for one another.
"""

from typing import NamedTuple

import numpy as np

from napari_odin.cohort.progress import Progress, Steps
from napari_odin.model.calibration import normal_score, row_z, upper_z
from napari_odin.model.covariates import Adjustment
from napari_odin.model.families import Binary, Continuous
from napari_odin.model.fit import Fit
from napari_odin.model.inspection import Inspection, inspection_steps
from napari_odin.model.panel import panel_steps
from napari_odin.model.reference import Reference, reference_steps

_SCREENING, _JUDGING = "Looking for suspects", "Comparing with the ordinary subjects"
_SUSPECT_SCORE = 2.5
_MOST_SUSPECTS = 0.3
# "edges" sees most faults, and gets most of the false alarms that the verdict can afford. The
# others are read as Student's t, so that each adds few; density, which varies much among healthy
# people, with the heaviest tails.
_TAIL_DEGREES = {"edges": None, "density": 4}
_OTHER_TAIL_DEGREES = 10
# The measures are logarithms or ratios, and a difference of 2% is never worth a verdict.
_LEAST_SPREAD = 0.02


class Verdict(NamedTuple):
    score: np.ndarray
    measures: dict[str, np.ndarray]  # z-scores
    region_z: np.ndarray  # (regions, subjects)
    inspection: Inspection
    reference: Reference
    adjustment: Adjustment


def verdict_steps(
    fit: Fit, im1: np.ndarray, im2: np.ndarray, covariates: np.ndarray
) -> Steps[Verdict]:
    influence = np.log(np.array([im1, im2]) + 1e-12)
    # A small site could drop out of a panel, so with covariates everyone stays.
    positions, panel = yield from panel_steps(fit, everyone=len(covariates) > 0)
    terms, fitted = covariates[:, positions], panel.likelihood.fitted

    everyone = Adjustment.among(terms, fitted)
    reference = yield from reference_steps(panel, everyone, _SCREENING)
    first = yield from _round_steps(panel, influence[:, positions], reference, everyone, _SCREENING)
    limit = max(_SUSPECT_SCORE, np.quantile(first.score[fitted], 1 - _MOST_SUSPECTS))
    ordinary = np.zeros(len(im1), bool)
    ordinary[positions] = fitted & (first.score <= limit)
    del first

    reference = yield from reference_steps(
        panel, Adjustment.among(terms, ordinary[positions]), _JUDGING
    )
    adjustment = Adjustment.among(covariates, ordinary)
    return (yield from _round_steps(fit, influence, reference, adjustment, _JUDGING))


def _round_steps(
    fit: Fit, influence: np.ndarray, reference: Reference, adjustment: Adjustment, stage: str
) -> Steps[Verdict]:
    found = yield from inspection_steps(fit, reference, adjustment, stage)
    binary = isinstance(fit.likelihood.family, Binary)
    members, fitted = adjustment.members, fit.likelihood.fitted

    misfit, strength = (
        row_z(adjustment.residuals(rows), members, robust=stage == _SCREENING)
        for rows in _region_measures(found, binary)
    )
    np.abs(strength, out=strength)
    yield Progress(stage)
    typical_asymmetry = np.median(found.asymmetry[members])
    one_sided = {
        "edges": np.log(found.misfit),
        "region": np.sqrt(np.maximum(misfit.max(axis=0), 0)),
        "strength": np.sqrt(strength.max(axis=0)),
        "im1": influence[0],
        "im2": influence[1],
    }
    if typical_asymmetry > 0:
        one_sided["mirror"] = -found.asymmetry / typical_asymmetry
    if not binary:
        one_sided["likeness"] = -np.arctanh(np.nan_to_num(found.likeness).clip(-0.9999, 0.9999))

    def z_of(values: np.ndarray, least_spread: float = _LEAST_SPREAD) -> np.ndarray:
        return upper_z(adjustment.residuals(values.astype(float)), members, fitted, least_spread)

    measures = {name: z_of(values) for name, values in one_sided.items()}
    for name, (values, least_spread) in _totals(fit, reference).items():
        measures[name] = np.maximum(z_of(values, least_spread), z_of(-values, least_spread))
    if "mirror" in measures:
        # Less asymmetry than others have is no fault. The reverse of theirs is.
        mirror = measures["mirror"]
        measures["mirror"] = np.where(found.asymmetry < 0, mirror, np.minimum(mirror, 0))
    for name, z in measures.items():
        degrees = _TAIL_DEGREES.get(name, _OTHER_TAIL_DEGREES)
        measures[name] = normal_score(z, degrees) if degrees else z

    score = np.max(list(measures.values()), axis=0)
    blank = np.isnan(found.likeness)
    if blank[fitted].mean() < 0.5:
        # Its own coefficients fit a blank network perfectly, but nothing is more surely broken.
        score[blank] = max(score.max(), 9) + 1
    return Verdict(score, measures, np.maximum(misfit, strength), found, reference, adjustment)


def _region_measures(found: Inspection, binary: bool) -> tuple[np.ndarray, np.ndarray]:
    """Each region's excess of surprise, and its excess of connections or weight."""
    misfit = np.sqrt(found.surprise + 0.5) - np.sqrt(found.expected_surprise + 0.5)
    others = len(misfit) - 1
    expected = (found.connected - found.residual).clip(0, others)
    variance = expected * (1 - expected / others) if binary else np.float32(others)
    return misfit, found.residual / np.sqrt(variance + 1)


def _totals(fit: Fit, reference: Reference) -> dict[str, tuple[np.ndarray, float]]:
    """Overall level, and the level between hemispheres against that within, with least spreads."""
    likelihood = fit.likelihood
    survey, family, between = (
        likelihood.survey,
        likelihood.family,
        likelihood.design.between_hemispheres,
    )

    def level(cells: np.ndarray) -> tuple[np.ndarray, float]:
        sums, counts = cells @ survey.cell_sums, cells @ survey.cell_counts.astype(float)
        if isinstance(family, Continuous):
            values, noise = family.link(sums, counts) / np.sqrt(reference.prior_variance), 0.0
        else:
            rarer = np.minimum(sums, counts - sums) if isinstance(family, Binary) else sums
            values, noise = family.link(sums, counts), 0.5 / np.sqrt(np.median(rarer) + 0.25)
        known = counts > 0
        typical = np.median(values[known]) if known.any() else 0
        return np.where(known, values, typical), max(noise, _LEAST_SPREAD)

    totals = {"density": level(np.ones(len(between)))}
    if between.any() and not between.all():
        (across, noise), (within, _) = level(1.0 * between), level(1.0 * ~between)
        totals["between"] = (across - within, noise)
    return totals
