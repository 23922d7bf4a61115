"""Findings for a result of format 1, which stored scores and evidence but no findings."""

from collections.abc import Sequence

import numpy as np

from napari_odin.model.design import Design
from napari_odin.verdict.checks import duplicate, mirrored
from napari_odin.verdict.checks.catalogue import gathered
from napari_odin.verdict.checks.mismatch import MEASURE, mismatch_findings
from napari_odin.verdict.evidence import Evidence
from napari_odin.verdict.findings import LEAST_WORDED, Finding, Findings
from napari_odin.verdict.pairing import Pairing
from napari_odin.verdict.reasons import Reasons


def findings_of_version_1(
    evidence: Evidence,
    design: Design,
    binary: bool,
    score: np.ndarray,
    ids: Sequence[str],
    fingerprints: Sequence[str],
    pairing: Pairing | None,
    second_reasons: Sequence[str],
) -> Findings:
    """Only the causes that its evidence can tell apart. The scores stay as they were stored."""
    reasons, blank = Reasons(evidence, design, binary), np.isnan(evidence.likeness)
    general = "connections" if binary else "weights"
    mirror = mirrored.opinion_of(evidence, score, float(np.median(evidence.asymmetry)))
    found = [*mirror.findings, *duplicate.exact_copies(ids, fingerprints, blank, design.n_edges)]
    for position in np.flatnonzero(score > LEAST_WORDED).tolist():
        text, measure, regions = reasons.pattern(position)
        cause = "empty" if blank[position] else general
        found.append(Finding(position, cause, score[position], text, measure, False, regions))
    lost = evidence.region_missing & (evidence.region_missing.mean(axis=1) < 0.5)[:, None]
    for position in np.flatnonzero(lost.any(axis=0) & ~blank).tolist():
        rows = np.flatnonzero(lost[:, position])
        text = f"no data at {reasons.named(rows)}"
        found.append(Finding(position, "lost_regions", 0.0, text, "", True, tuple(rows.tolist())))
    measures = reasons.measures | (mirror.measures or {})
    if pairing is not None:
        found = [finding._replace(text=f"first modality: {finding.text}") for finding in found]
        for position in np.flatnonzero(pairing.score > LEAST_WORDED).tolist():
            text = f"second modality: {second_reasons[position]}"
            found.append(
                Finding(position, general, pairing.score[position], text, second_modality=True)
            )
        found += mismatch_findings(pairing.mismatch)
        measures[MEASURE] = pairing.mismatch
    return gathered(found, measures)
