"""The ODIN dock's long work.

Each piece imports what it needs when it starts, on the worker's thread, so that the window never
waits for the model, the file readers or matplotlib to load.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from napari_odin.cohort.anatomy.atlas import Atlas
from napari_odin.cohort.cohort import Cohort, Stack
from napari_odin.cohort.errors import InputError
from napari_odin.cohort.progress import Progress, Steps
from napari_odin.gui.opening import LayerData, open_steps
from napari_odin.gui.session.attachment import KEY, Request
from napari_odin.model.settings import Settings

if TYPE_CHECKING:
    from napari_odin.review.state import Review
    from napari_odin.verdict.result import Result


@dataclass(frozen=True)
class Plan:
    """The forms as they stood when Run was pressed."""

    data: Cohort | Stack
    atlas: Atlas | str
    settings: Settings
    covariates: str
    columns: Sequence[str]
    paired: Cohort | Stack | None


def opening_steps(request: Request) -> Steps[LayerData]:
    layer_data = yield from open_steps(request)
    if layer_data[1]["metadata"][KEY].review is not None:
        yield from _preload_steps()
    return layer_data


def run_steps(plan: Plan) -> Steps["Review"]:
    yield Progress("Starting")
    from napari_odin.reading.arrays import cohort_steps
    from napari_odin.reading.second_modality import pair_up
    from napari_odin.reading.traits.joining import join_covariates
    from napari_odin.review.storage.store import open_review
    from napari_odin.verdict.detect import detect_steps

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
        paired = pair_up(cohort, (yield from cohort_steps(plan.paired)))
    result = yield from detect_steps(cohort, plan.settings, covariates, paired=paired, notes=notes)
    yield from _preload_steps()
    return open_review(result)


def refit_steps(result: "Result", left_out: np.ndarray) -> Steps["Result"]:
    yield Progress("Starting")
    from napari_odin.verdict import detect

    return (yield from detect.refit_steps(result, left_out))


def column_steps(path: str) -> Steps[list[str]]:
    yield Progress("Reading the covariates")
    from napari_odin.reading.traits.joining import covariate_columns

    return covariate_columns(path)


def _preload_steps() -> Steps[None]:
    """Import the Review dock and matplotlib before the main thread needs them."""
    yield Progress("Preparing the review")
    import napari_odin.gui.presentation  # noqa: F401
