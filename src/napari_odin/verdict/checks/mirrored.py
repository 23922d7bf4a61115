"""Left and right are exchanged."""

import numpy as np

from napari_odin.verdict.checks.case import NOTHING, Case
from napari_odin.verdict.evidence import Evidence
from napari_odin.verdict.findings import LEAST_WORDED, Cause, Finding, Opinion

CAUSE = Cause("mirrored", "Mirrored", explains=True)
_MEASURE = "left-right asymmetry"
# A scrambled network loses the usual asymmetry. Only a mirrored one reverses most of it.
_REVERSED, _CLEAR_Z = -0.45, 2.5


def check(case: Case) -> Opinion:
    return opinion_of(
        case.evidence, case.evidence.pattern_score, case.typical(case.evidence.asymmetry)
    )


def opinion_of(evidence: Evidence, score: np.ndarray, typical: float) -> Opinion:
    """A mirrored scan is unusual in many ways, and this cause takes the highest of them."""
    ratio = evidence.asymmetry / typical if typical > 0 else np.zeros(len(score))
    score = np.where((ratio < _REVERSED) & (evidence.z("mirror") > _CLEAR_Z), score, NOTHING)
    text = "hemispheres look mirrored: left-right asymmetry {:.1f}, typically +1"
    findings = [
        Finding(position, CAUSE.name, score[position], text.format(ratio[position]), _MEASURE)
        for position in np.flatnonzero(score > LEAST_WORDED).tolist()
    ]
    return Opinion(score, findings, {_MEASURE: ratio})
