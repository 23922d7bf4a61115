"""Values on another scale: other units, a code for "missing", a cap, far too few streamlines."""

from collections.abc import Iterator

import numpy as np

from napari_odin.cohort.wording import WARNING, counted, some
from napari_odin.verdict.checks.case import CERTAIN, NOTHING, Case
from napari_odin.verdict.findings import LEAST_WORDED, Cause, Finding, Opinion, near_significance
from napari_odin.verdict.reasons import figure

CAUSE = Cause("scale", "Wrong scale", explains=True)
_SIZE, _HIGHEST, _LOWEST = "mean size of the values", "highest value", "lowest value"
# Healthy people differ by less than a factor of two, so only more than that can score 3.
_LEAST_SPREAD = np.log(2) / 3
_CODES = (99, 999, 9999, 99999, 999999, 2**15 - 1, 2**15, 2**16 - 1, 2**31 - 1, 2**31, 2**32 - 1)
_WILD_FACTOR = 100
_CAPPED_SHARE, _FEWEST_CAPPED = 0.005, 10
_ROUNDING = 1e-4


def check(case: Case) -> Opinion:
    if case.binarised:
        return Opinion(np.full(len(case), NOTHING))
    ranges, (z, ratio) = case.portraits.ranges, _size_z(case)
    score = np.where(case.blank, NOTHING, near_significance(z))
    findings = {
        position: Finding(
            position, CAUSE.name, score[position], _size(case, position, ratio[position]), _SIZE
        )
        for position in np.flatnonzero(score > LEAST_WORDED).tolist()
    }
    for position, text, measure in reversed(list(_facts(case, ratio))):
        score[position] = max(score[position], CERTAIN)
        findings[position] = Finding(position, CAUSE.name, score[position], text, measure, True)
    measures = {_SIZE: ranges.mean_size, _HIGHEST: ranges.highest, _LOWEST: ranges.lowest}
    return Opinion(score, findings.values(), measures, _clipping(case))


def _size_z(case: Case) -> tuple[np.ndarray, np.ndarray]:
    """How unusual the size of each scan's values is, and that size over the typical one."""
    sizes = case.portraits.ranges.mean_size
    ratio = sizes / (case.typical(sizes) or 1)
    if (fit := case.portraits.weights) is None:
        return np.full(len(case), NOTHING), ratio
    size, level = (values - case.typical(values) for values in (fit.size, fit.level))
    # The bulk must have moved too: a few huge weights, or lost regions, are no change of scale.
    shift = np.sign(size) * np.minimum(np.abs(size), 2 * np.maximum(np.sign(size) * level, 0))
    if case.usual is not None and case.usual.scale == "fisher":
        shift = np.where(ratio > 2 * np.exp(shift), np.log(np.maximum(ratio, 1e-30)), shift)
    return np.maximum(case.z(shift, _LEAST_SPREAD), case.z(-shift, _LEAST_SPREAD)), ratio


def _size(case: Case, position: int, ratio: float) -> str:
    sizes = case.portraits.ranges.mean_size
    figures = f"mean size {figure(sizes[position])}, typically {figure(case.typical(sizes))}"
    bounded = case.portraits.ranges.highest[position] <= 1 + _ROUNDING
    if ratio > 1 and bounded and case.usual is not None and case.usual.scale == "fisher":
        return f"saturated values: {figures}"
    if ratio > 1:
        return f"values {figure(ratio, 2)} times as large as is typical: {figures}"
    share = f"{ratio:.0%}" if ratio >= 0.015 else f"1/{figure(1 / max(ratio, 1e-30), 2)}"
    return f"values only {share} of the typical size: {figures}"


def _facts(case: Case, ratio: np.ndarray) -> Iterator[tuple[int, str, str]]:
    """Positions, sentences and measures, the most telling first."""
    ranges, typical = case.portraits.ranges, case.typical
    low, high, filled = np.nan_to_num(ranges.lowest), np.nan_to_num(ranges.highest), ~case.blank
    usual = f"typically from {figure(typical(low))} to {figure(typical(high))}"

    def each(mask: np.ndarray) -> list[int]:
        return np.flatnonzero(mask & filled).tolist()

    def span(position: int) -> str:
        return f"from {figure(low[position])} to {figure(high[position])}, {usual}"

    zero_or_one = (low == 0) & (high == 1) & (ranges.n_highest == ranges.n_nonzero)
    if case.usual is not None:
        for position in each(zero_or_one):
            yield position, f"only zeros and ones among weighted networks: values {usual}", _SIZE
    peak = np.maximum(high, -low)
    peak_z = case.z(np.log(np.maximum(peak, 1e-30)), 0.01)
    for extreme, counts, measure in (
        (low, ranges.n_lowest, _LOWEST),
        (high, ranges.n_highest, _HIGHEST),
    ):
        size = np.abs(extreme)
        is_code = np.isin(size, _CODES) & (size > 2 * typical(peak))
        # Negative whole numbers, where hardly any scan has a negative value.
        is_code |= (extreme < 0) & (extreme % 1 == 0) & ((low < 0)[case.filled].mean() < 0.25)
        rest = ranges.mean_size - size * counts / case.design.n_edges
        is_wild = (
            (size > _WILD_FACTOR * typical(peak))
            & (peak_z > 3)
            & (rest < 10 * typical(ranges.mean_size))
        )
        for position in each(is_code | is_wild):
            text = (
                f"{counted(int(counts[position]), 'value')} of {extreme[position]:.10g}, perhaps "
                f"a code for missing data: values are {usual}"
            )
            yield position, text, measure
    if case.usual is None:
        for position in each(~zero_or_one):
            yield position, f"weights among binary networks: values {span(position)}", _HIGHEST
        return
    if case.usual.scale == "fisher":
        for position in each((peak > 1 + _ROUNDING) & (peak_z > 3)):
            what = "other units" if ratio[position] > 5 else "perhaps Fisher’s z among correlations"
            yield position, f"values beyond 1, {what}: {span(position)}", _HIGHEST
    elif case.usual.scale == "linear" and np.quantile(peak[case.filled], 0.25) > 1:
        for position in each(
            (peak <= 1) & (case.z(-np.log(np.maximum(peak, 1e-30)), 0.01) > 3) & (ratio > 0.5)
        ):
            text = f"no value beyond 1, perhaps correlations among Fisher’s z: {span(position)}"
            yield position, text, _HIGHEST
    capped = ranges.n_highest / np.maximum(ranges.n_nonzero, 1)
    many = (capped > max(_CAPPED_SHARE, 10 * typical(capped))) & (
        ranges.n_highest >= _FEWEST_CAPPED
    )
    for position in each(many & (high != 0)):
        at_cap = f"{capped[position]:.0%} are at the highest, {figure(high[position])}"
        yield position, f"saturated values: {at_cap}, where values are {usual}", _HIGHEST


def _clipping(case: Case) -> list[str]:
    """The model cannot take these values as they are, and the user must know."""
    ranges, ids = case.portraits.ranges, case.cohort.ids
    if case.binary or case.usual is None or case.usual.scale == "linear":
        return []
    if case.usual.scale == "fisher":
        clipped = np.fmax(ranges.highest, -ranges.lowest) > 1 + _ROUNDING
        what = "Values beyond -1 and 1 count as -0.999 and 0.999"
    elif case.transform.kind in ("count", "log"):
        clipped, what = ranges.lowest < 0, "Negative values count as 0"
    else:
        return []
    named = [ids[position] for position in np.flatnonzero(clipped)]
    where = f"{counted(len(named), 'scan')} ({some(named)})"
    return [f"{WARNING}{what} in IM1 and IM2 of {where}."] if named else []
