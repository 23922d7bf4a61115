"""Whether the data are still those that were scored."""

import numpy as np

from napari_odin.cohort.errors import InputError
from napari_odin.cohort.progress import Steps
from napari_odin.cohort.wording import counted, subjects
from napari_odin.passes.fingerprints import fingerprint_steps
from napari_odin.review.setup import SavedResult, reload_steps
from napari_odin.verdict.result import Result


def changed_steps(result: Result) -> Steps[list[str]]:
    """The IDs whose matrices, as the result would read them now, are not the scored ones."""
    now = yield from fingerprint_steps(result.cohort.matrices)
    scans = zip(result.cohort.ids, result.fingerprints, now, strict=True)
    return [subject for subject, before, after in scans if before != after]


def source_steps(result: Result, needs_matrices: bool, reread: bool) -> Steps[list[str]]:
    """Warnings of a changed source. Where the scored values are needed and gone, it refuses."""
    cohort = result.cohort
    where = cohort.source or cohort.name
    try:
        if changed := (yield from changed_steps(result)):
            raise InputError(
                f"{where}: the data of {subjects(changed)} changed after the run, so the scores "
                "no longer hold. Run again."
            )
    except InputError as error:
        if needs_matrices:
            raise
        return [str(error)]
    is_apart = isinstance(result, SavedResult) and cohort.source == result.path
    if not reread or cohort.source is None or is_apart:
        return []
    as_scored = "This export holds the scores and values of the run."
    try:
        fresh = yield from reload_steps(cohort)
        # A stack that stays on disk was read from there a moment ago.
        if not isinstance(cohort.matrices, np.ndarray) and fresh.ids == cohort.ids:
            return []
        now = yield from fingerprint_steps(fresh.matrices)
    except InputError as error:
        return [f"{where} could not be checked for changes since the run. {as_scored} {error}"]
    before = dict(zip(cohort.ids, result.fingerprints, strict=True))
    after = dict(zip(fresh.ids, now, strict=True))
    changes = []
    if differing := [subject for subject in before if after.get(subject) != before[subject]]:
        changes.append(f"{subjects(differing)} changed, renamed or gone")
    if added := after.keys() - before.keys():
        changes.append(counted(len(added), "new ID"))
    warning = f"{where} changed after the run: {'; '.join(changes)}. {as_scored} Run again."
    return [warning] * bool(changes)
