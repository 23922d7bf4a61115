"""The whole analysis, as steps. The window, the command line and ``detect`` all run this."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from napari_odin.cohort.cohort import Cohort
from napari_odin.cohort.errors import InputError
from napari_odin.cohort.progress import Progress, Steps
from napari_odin.model.settings import Settings
from napari_odin.verdict.one_modality import single_steps
from napari_odin.verdict.pairing import Paired
from napari_odin.verdict.people import people_of
from napari_odin.verdict.result import Result
from napari_odin.verdict.two_modalities import paired_steps

_DEFAULTS = Settings()


def detect_steps(
    cohort: Cohort,
    settings: Settings = _DEFAULTS,
    covariates: pd.DataFrame | None = None,
    left_out: np.ndarray | None = None,
    paired: Paired | None = None,
    notes: Sequence[str] = (),
    people: list[str] | None = None,
) -> Steps[Result]:
    """Score a checked cohort. ``covariates`` has one row for each position.

    Subjects that are ``left_out`` shape neither the fit nor the thresholds, but are scored.
    ``paired`` is a second modality of the same subjects. ``people`` says whose each scan is.
    """
    left_out = np.zeros(len(cohort), bool) if left_out is None else np.array(left_out, bool)
    result = yield from single_steps(
        cohort, settings, covariates, left_out, people or people_of(cohort.ids)
    )
    if paired is not None:
        result = yield from paired_steps(result, paired)
    result = replace(result, notes=(*notes, *result.notes))
    # Worded here, so that the window does not wait for the table on its own thread.
    yield Progress("Writing the reasons")
    result.table  # noqa: B018
    return result


def refit_steps(result: Result, left_out: np.ndarray) -> Steps[Result]:
    """The same run again, without some subjects."""
    if result.paired is None and result.pairing is not None:
        raise InputError(
            f"{result.cohort.name}: the second modality of this saved result was not found. "
            "Open both cohorts and run again."
        )
    paired = result.paired and result.pairing and Paired(result.paired, result.pairing.matches)
    return detect_steps(
        result.cohort,
        result.settings,
        result.covariates,
        left_out,
        paired or None,
        people=result.people,
    )
