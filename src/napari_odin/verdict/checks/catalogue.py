"""Every cause with its check, the most specific first, and running them."""

import numpy as np

from napari_odin.cohort.progress import Progress, Steps
from napari_odin.verdict.checks import (
    connections,
    duplicate,
    empty,
    identity,
    lost_regions,
    mirrored,
    mismatch,
    scale,
    shifted_rows,
    weights,
)
from napari_odin.verdict.checks.case import Case, Check
from napari_odin.verdict.findings import Cause, Finding, Findings, Opinion

# A shifted scan has often lost weight too, so the shift is asked about before the scale.
CHECKS: tuple[tuple[Cause, Check | None], ...] = (
    (empty.CAUSE, empty.check),
    (shifted_rows.CAUSE, shifted_rows.check),
    (scale.CAUSE, scale.check),
    (lost_regions.CAUSE, lost_regions.check),
    (mirrored.CAUSE, mirrored.check),
    (connections.CAUSE, connections.check),
    (weights.CAUSE, weights.check),
    (mismatch.CAUSE, None),  # it needs two modalities
    (duplicate.CAUSE, duplicate.check),
    (identity.CAUSE, identity.check),
)
CAUSES = {cause.name: cause for cause, _ in CHECKS}


def check_steps(case: Case) -> Steps[tuple[np.ndarray, Findings, list[str]]]:
    """Each scan's score, which is its highest in any check; the findings; notes on the cohort."""
    scores, measures, notes = [], dict[str, np.ndarray](), list[str]()
    for done, (_, check) in enumerate(CHECKS):
        yield Progress("Naming the causes", done, len(CHECKS))
        if check is not None:
            outcome = check(case)
            opinion = outcome if isinstance(outcome, Opinion) else (yield from outcome)
            scores.append(opinion.score)
            case.found += opinion.findings
            measures |= opinion.measures or {}
            notes += opinion.notes
    return np.max(scores, axis=0), gathered(case.found, measures), notes


def gathered(found: list[Finding], measures: dict[str, np.ndarray]) -> Findings:
    """In the order of the causes, with only the measures that some finding names."""
    places = {name: place for place, name in enumerate(CAUSES)}
    places["weights"] = places["connections"]  # equally specific, so the higher score leads
    named = {finding.measure for finding in found}
    return Findings(
        tuple(sorted(found, key=lambda finding: (places[finding.cause], -finding.score))),
        {
            name: np.asarray(values, np.float32)
            for name, values in measures.items()
            if name in named
        },
        frozenset(name for name, cause in CAUSES.items() if cause.explains),
    )
