"""Unusual in how strong the connections are."""

import numpy as np

from napari_odin.verdict.calibration import DEGREES, median_and_spread, normal_score
from napari_odin.verdict.checks.case import NOTHING, Case
from napari_odin.verdict.checks.connections import pattern_opinion
from napari_odin.verdict.findings import LEAST_WORDED, Cause, Finding, Opinion, pooled_score
from napari_odin.verdict.portraiture.portraits import WeightFit
from napari_odin.verdict.reasons import figure

CAUSE = Cause("weights", "Odd weights")
_MISFIT, _LIKENESS = "distance from the usual weights", "correlation with the usual weights"
_CONTRAST = "weight between hemispheres, over that within"
# A tenth more misfit, or a correlation of 0.85 where 0.9 is typical, is never worth a verdict.
_LEAST_SPREAD = 0.1
# Whatever the cohort's spread, a scan with a quarter of a clear likeness has lost the pattern.
_CLEAR_LIKENESS, _LOST_LIKENESS = 0.5, 0.25
# Nor is a long tail an excuse for a threefold change between hemispheres.
_GROSS_FACTOR = 3


def check(case: Case) -> Opinion:
    nothing = Opinion(np.full(len(case), NOTHING))
    modelled = nothing if case.binary else pattern_opinion(case, CAUSE)
    fit = case.portraits.weights
    if fit is None:
        return modelled
    z = _z_scores(case, fit)
    # The weighted families have ranked the bulk already, and from every edge.
    general = [z[_MISFIT], z[_LIKENESS]] if case.binary else [nothing.score]
    score = np.where(case.blank, NOTHING, pooled_score(general, z.values()))
    findings = {finding.position: finding for finding in modelled.findings}
    figures = {
        _MISFIT: fit.misfit / (case.typical(fit.misfit) or 1),
        _LIKENESS: fit.likeness,
        _CONTRAST: np.exp(np.clip(fit.between - fit.within, -20, 20)),
    }
    typical = {name: case.typical(values) for name, values in figures.items()}
    for position in np.flatnonzero(score > np.maximum(modelled.score, LEAST_WORDED)).tolist():
        measure = max(z, key=lambda name: z[name][position])
        text = _sentence(measure, figures[measure][position], typical[measure], fit, position)
        findings[position] = Finding(position, CAUSE.name, score[position], text, measure)
    measures = (modelled.measures or {}) | figures
    return Opinion(np.maximum(score, modelled.score), findings.values(), measures)


def _z_scores(case: Case, fit: WeightFit) -> dict[str, np.ndarray]:
    likeness = case.z(-np.arctanh(fit.likeness.clip(-0.9999, 0.9999)), _LEAST_SPREAD)
    z = {
        _MISFIT: normal_score(case.z(np.log(fit.misfit + 1e-3), _LEAST_SPREAD), DEGREES),
        _LIKENESS: normal_score(likeness, DEGREES),
    }
    if (typical := case.typical(fit.likeness)) > _CLEAR_LIKENESS:
        lost = 3 * (1 - fit.likeness / typical) / (1 - _LOST_LIKENESS)
        z[_LIKENESS] = np.where(lost > 3, np.maximum(lost, z[_LIKENESS]), z[_LIKENESS])
    between = case.design.between_hemispheres
    if case.binary and between.any() and not between.all():
        contrast = case.adjusted(fit.between - fit.within)
        # It is usual for a scan with few connections between hemispheres to have weak ones.
        z[_CONTRAST] = np.maximum(
            _either_way(case, contrast), _either_way(case, _given_counts(case, contrast))
        )
    return z


def _either_way(case: Case, contrast: np.ndarray) -> np.ndarray:
    z = normal_score(
        np.maximum(case.z(contrast, _LEAST_SPREAD), case.z(-contrast, _LEAST_SPREAD)), DEGREES
    )
    centre, spread = median_and_spread(contrast[case.filled])
    gross = np.abs(contrast - centre) / max(spread.item(), np.log(_GROSS_FACTOR) / 3)
    return np.where(gross > 3, np.maximum(gross, z), z)


def _given_counts(case: Case, contrast: np.ndarray) -> np.ndarray:
    """Less what the ordinary scans' counts of connections, between and within, predict of it."""
    counts = np.log1p(case.evidence.amounts[1]) - np.log1p(case.evidence.amounts[0])
    members = case.adjustment.members
    counts = counts.clip(counts[members].min(), counts[members].max())
    # Tukey's resistant line: through the medians of the outer thirds.
    low, high = np.array_split(
        np.flatnonzero(members)[np.argsort(counts[members], kind="stable")], 3
    )[::2]
    run = np.median(counts[high]) - np.median(counts[low]) if len(high) else 0
    slope = (np.median(contrast[high]) - np.median(contrast[low])) / run if run > 0 else 0
    return contrast - max(slope, 0) * counts


def _sentence(measure: str, value: float, typical: float, fit: WeightFit, position: int) -> str:
    if measure == _LIKENESS:
        return f"correlation of {value:.2f} with the usual weights, typically {typical:.2f}"
    if measure == _MISFIT:
        return f"weights {value:.1f} times as far from the usual as is typical"
    sides = {"between": fit.between[position], "within": fit.within[position]}
    first, second = sorted(sides, key=lambda side: -abs(sides[side]))
    return (
        f"weights {first} hemispheres are {figure(np.exp(sides[first]), 2)} times the usual, "
        f"and those {second} {figure(np.exp(sides[second]), 2)} times"
    )
