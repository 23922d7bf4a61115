"""The ODIN dock's long work.

Each piece imports what it needs when it starts, on the worker's thread, so that the window never
waits for the model, the file readers or matplotlib to load.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from napari_odin.cohort.atlas import Atlas
from napari_odin.cohort.cohort import Cohort, Stack
from napari_odin.cohort.errors import InputError
from napari_odin.cohort.progress import Progress, Steps
from napari_odin.gui.opening import preload_steps
from napari_odin.model.settings import Settings

if TYPE_CHECKING:
    from napari_odin.model.result import Result
    from napari_odin.review.state import Review


@dataclass(frozen=True)
class Plan:
    """The forms as they stood when Run was pressed."""

    data: Cohort | Stack
    atlas: Atlas | str
    settings: Settings
    covariates: str
    columns: Sequence[str]
    paired: Cohort | Stack | None


def run_steps(plan: Plan) -> Steps["Review"]:
    yield Progress("Starting")
    from napari_odin.io.arrays import cohort_steps
    from napari_odin.io.atlas_match import with_atlas_of
    from napari_odin.io.covariates import join_covariates
    from napari_odin.model.detect import detect_steps
    from napari_odin.review.store import open_review

    cohort = yield from cohort_steps(plan.data, plan.atlas)
    covariates, paired, notes = None, None, list[str]()
    if plan.covariates:
        if not plan.columns:
            raise InputError(
                f"No column of {plan.covariates} is chosen. Under More options, click those to "
                "adjust for, or empty the Covariates field."
            )
        covariates, notes = join_covariates(plan.covariates, cohort.ids, plan.columns)
    if plan.paired is not None:
        paired = with_atlas_of(cohort, (yield from cohort_steps(plan.paired)))
    result = yield from detect_steps(cohort, plan.settings, covariates, paired=paired, notes=notes)
    yield from preload_steps()
    return open_review(result)


def refit_steps(result: "Result", left_out: np.ndarray) -> Steps["Result"]:
    yield Progress("Starting")
    from napari_odin.model import detect

    return (yield from detect.refit_steps(result, left_out))


def column_steps(path: str) -> Steps[list[str]]:
    yield Progress("Reading the covariates")
    from napari_odin.io.covariates import covariate_columns

    return covariate_columns(path)
