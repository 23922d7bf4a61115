"""The measures behind the score, each aimed at a kind of fault, as z-scores."""

from functools import partial

import numpy as np

from napari_odin.model.covariates import Adjustment
from napari_odin.model.families import Binary, Continuous
from napari_odin.model.solver.fit import Fit
from napari_odin.passes.threads import in_threads
from napari_odin.verdict.calibration import (
    DEGREES,
    lower_z,
    median_and_spread,
    normal_score,
    row_z,
    upper_z,
)
from napari_odin.verdict.comparison.inspection import Inspection
from napari_odin.verdict.comparison.reference import Reference
from napari_odin.verdict.comparison.surprise import surprise_of_unseen

# Density varies most among healthy people, so it gets the heaviest tails.
_DENSITY_DEGREES = 4
# The measures are logarithms or ratios, and a difference of 2% is never worth a verdict.
_LEAST_SPREAD = 0.02
# Nor is a fifth more influence, or a correlation of 0.85 where 0.9 is typical.
_WIDE_LEAST_SPREAD = 0.1


def measure(
    fit: Fit,
    influence: np.ndarray,
    reference: Reference,
    found: Inspection,
    adjustment: Adjustment,
    screening: bool,
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Each measure's z-scores, and those of (regions, subjects).

    When ``screening``, the members still include the faulty, and a false alarm costs little: the
    spreads are then the most robust ones, and no allowance is made for heavy tails.
    """
    binary = isinstance(fit.likelihood.family, Binary)
    members, fitted = adjustment.members, found.without_blanks(fit.likelihood.fitted)

    def z_of(values: np.ndarray, least_spread: float = _LEAST_SPREAD) -> np.ndarray:
        values = adjustment.residuals(values.astype(float))
        if screening:
            return lower_z(values, fitted, least_spread)
        return upper_z(values, members, fitted, least_spread)

    misfit, strength = in_threads(
        lambda rows: row_z(adjustment.residuals(rows()), members, robust=screening),
        [partial(_excess_surprise, found), partial(_excess_strength, found, binary)],
    )
    np.abs(strength, out=strength)
    wide = _LEAST_SPREAD if screening else _WIDE_LEAST_SPREAD
    measures = {
        "edges": z_of(np.log(found.misfit), _least_spread_of_edges(found, members, binary)),
        "region": z_of(np.sqrt(np.maximum(misfit.max(axis=0), 0))),
        "strength": z_of(np.sqrt(strength.max(axis=0))),
        "im1": z_of(influence[0], wide),
        "im2": z_of(influence[1]),
    }
    if (typical := np.median(found.asymmetry[members])) > 0:
        # Less asymmetry than others have is no fault. The reverse of theirs is.
        mirror = z_of(-found.asymmetry / typical)
        measures["mirror"] = np.where(found.asymmetry < 0, mirror, np.minimum(mirror, 0))
    for name, (values, least_spread) in _totals(fit, reference).items():
        measures[name] = np.maximum(z_of(values, least_spread), z_of(-values, least_spread))
    if not screening:
        degrees = {"density": _DENSITY_DEGREES, "edges": _degrees_of_edges(found, members)}
        measures = {
            name: normal_score(z, degrees.get(name, DEGREES)) for name, z in measures.items()
        }
    if screening or not binary:
        # Real faults reach a correlation of 0, which is few spreads away, so it is taken as it is.
        unlikeness = -np.arctanh(np.nan_to_num(found.likeness).clip(-0.9999, 0.9999))
        measures["likeness"] = z_of(unlikeness, wide)
    return measures, np.maximum(misfit, strength)


def _least_spread_of_edges(found: Inspection, members: np.ndarray, binary: bool) -> float:
    """Wide enough that one never-seen connection does not make an outlier."""
    if not binary:
        return _LEAST_SPREAD
    expected = np.median(found.expected_surprise[:, members].sum(axis=0)) / 2
    return max(_LEAST_SPREAD, np.log1p(surprise_of_unseen(members.sum()) / (expected + 2)) / 2.5)


def _degrees_of_edges(found: Inspection, members: np.ndarray) -> float:
    """Heavy tails only as far as the misfit varies more than sampling noise can explain."""
    expected = found.expected_surprise[:, members]
    excess = found.surprise[:, members] - expected
    noise = np.mean(np.square(excess).sum(axis=0) / 2 / (expected.sum(axis=0) / 2 + 2) ** 2)
    spread = median_and_spread(np.log(found.misfit[members]))[1].item()
    return DEGREES / max(1 - noise / max(spread, _LEAST_SPREAD) ** 2, 1e-3)


def _excess_surprise(found: Inspection) -> np.ndarray:
    """At each region."""
    return np.sqrt(found.surprise + 0.5) - np.sqrt(found.expected_surprise + 0.5)


def _excess_strength(found: Inspection, binary: bool) -> np.ndarray:
    """Each region's excess of connections or weight."""
    others = len(found.residual) - 1
    if not binary:
        return found.residual / np.sqrt(np.float32(others + 1))
    expected = (found.connected - found.residual).clip(0, others)
    return found.residual / np.sqrt(expected * (1 - expected / others) + 1)


def _totals(fit: Fit, reference: Reference) -> dict[str, tuple[np.ndarray, float]]:
    """Overall level, and the level between hemispheres against that within, with least spreads."""
    likelihood = fit.likelihood
    survey, family, between = (
        likelihood.survey,
        likelihood.family,
        likelihood.design.between_hemispheres,
    )

    cell_counts = survey.cell_counts.astype(float)

    def level(cells: np.ndarray) -> tuple[np.ndarray, float]:
        sums, counts = cells @ survey.cell_sums, cells @ cell_counts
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
