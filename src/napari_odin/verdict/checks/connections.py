"""Unusual in which connections there are."""

import numpy as np

from napari_odin.verdict.checks.case import NOTHING, Case
from napari_odin.verdict.findings import LEAST_WORDED, Cause, Finding, Opinion, near_significance

CAUSE = Cause("connections", "Odd connections")


def check(case: Case) -> Opinion:
    return pattern_opinion(case, CAUSE) if case.binary else Opinion(np.full(len(case), NOTHING))


def pattern_opinion(case: Case, cause: Cause) -> Opinion:
    """The comparison with the ordinary scans, in the values that the family models."""
    evidence = case.evidence
    score = np.where(case.blank, NOTHING, evidence.pattern_score)
    # Rows of zeros account for most measures, but not for the levels of a whole network.
    zeros = case.having("lost_regions") & case.reasons.unconnected.any(axis=0)
    levels = near_significance(np.fmax(evidence.z("between"), evidence.z("density")))
    score = np.where(zeros, np.minimum(score, levels), score)
    findings = []
    for position in np.flatnonzero(score > LEAST_WORDED).tolist():
        text, measure, regions = case.reasons.pattern(position, name_empty=not zeros[position])
        findings.append(
            Finding(position, cause.name, score[position], text, measure, False, regions)
        )
    return Opinion(score, findings, case.reasons.measures)
