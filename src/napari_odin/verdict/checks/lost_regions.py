"""No data at regions that nearly everyone has."""

import numpy as np

from napari_odin.cohort.wording import WARNING, counted
from napari_odin.verdict.checks.case import NOTHING, Case
from napari_odin.verdict.findings import Cause, Finding, Opinion

CAUSE = Cause("lost_regions", "Lost regions")
_MEASURE = "regions without data"
# A region that this share of the cohort lacks is the region's problem, not each scan's.
_COMMONLY_LOST, _FEWEST_FOR_COMMON = 0.15, 3
_ALWAYS_AN_OUTLIER = 0.05
# A row of zeros is a loss only where all but a twentieth of the others have this many connections.
_FEWEST_CONNECTIONS = 4
# A loss that is usual stays below 3, but ranks above most scans. A larger loss ranks higher.
_USUAL_LOSS_SCORE, _UNUSUAL_LOSS_SCORE, _SCORE_PER_SHARE = 1.0, 3.0, 20


def check(case: Case) -> Opinion:
    evidence, filled = case.evidence, case.filled
    empty = (evidence.region_connections == 0) & ~case.blank
    # The empty rows of a shifted scan are not those of the regions that it lost.
    empty[:, case.having("shifted_rows")] = False
    n_lacking = empty[:, filled].sum(axis=1)
    common = (n_lacking >= _COMMONLY_LOST * filled.sum()) & (n_lacking >= _FEWEST_FOR_COMMON)
    zeros = empty & ~evidence.region_missing & (_well_connected(case, empty) & ~common)[:, None]
    lost = zeros | (empty & evidence.region_missing & ~common[:, None])
    counts = lost.sum(axis=0)
    score = np.full(len(case), NOTHING)
    score[counts > 0] = _scores(lost[:, counts > 0], int(filled.sum()))
    # The comparison with the ordinary scans has weighed a row of zeros too.
    score = np.where(zeros.any(axis=0), np.maximum(score, case.evidence.pattern_score), score)
    findings = []
    for position in np.flatnonzero(counts).tolist():
        regions = np.flatnonzero(lost[:, position])
        what = "data" if evidence.region_missing[regions, position].all() else "connections"
        text = f"no {what} at {case.reasons.named(regions)}"
        if len(regions) >= _ALWAYS_AN_OUTLIER * len(lost):
            text += f" ({len(regions) / len(lost):.0%} of the regions)"
        place = tuple(regions.tolist())
        findings.append(Finding(position, CAUSE.name, score[position], text, _MEASURE, True, place))
    return Opinion(score, findings, {_MEASURE: counts}, _advice(case, common, n_lacking))


def _well_connected(case: Case, empty: np.ndarray) -> np.ndarray:
    degrees = case.evidence.region_connections
    having = ~empty & case.filled
    few = (having & (degrees < min(_FEWEST_CONNECTIONS, len(degrees) - 2))).sum(axis=1)
    return few < 0.05 * having.sum(axis=1)


def _scores(lost: np.ndarray, n_scans: int) -> np.ndarray:
    """For the (regions, scans) losses of those who have any."""
    counts = lost.sum(axis=0)
    shares = counts / len(lost)
    patterns, pattern_of, copies = np.unique(
        lost.T, axis=0, return_inverse=True, return_counts=True
    )
    sharing = np.array([copies[patterns[:, one].all(axis=1)].sum() for one in patterns], int)
    others = sharing[pattern_of.ravel()] - 1
    as_many = len(counts) - np.searchsorted(np.sort(counts), counts)
    # Unusual: hardly anyone else lacks these regions, and few lack so many of any.
    unusual = (others <= n_scans // 1000) & (as_many <= max(0.1 * n_scans, 1))
    named = unusual | (shares >= _ALWAYS_AN_OUTLIER)
    return np.where(named, _UNUSUAL_LOSS_SCORE, _USUAL_LOSS_SCORE) + _SCORE_PER_SHARE * shares


def _advice(case: Case, common: np.ndarray, n_lacking: np.ndarray) -> list[str]:
    if not common.any():
        return []
    regions = np.flatnonzero(common)
    regions = regions[np.argsort(-n_lacking[regions], kind="stable")]
    missing = case.evidence.region_missing[regions].any()
    one = len(regions) == 1
    return [
        f"{WARNING * bool(missing)}Many scans have no {'data' if missing else 'connections'} at "
        f"{case.reasons.named(regions)}: {'' if one else 'up to '}{n_lacking[regions[0]]:,} of "
        f"{counted(int(case.filled.sum()), 'scan')}. It is not counted as their fault. Consider "
        f"dropping the {'region' if one else f'{len(regions)} regions'} from the analysis."
    ]
