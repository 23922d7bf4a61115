"""Any array to a checked cohort."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from napari_odin.cohort.atlas import Atlas
from napari_odin.cohort.cohort import Cohort
from napari_odin.cohort.errors import InputError
from napari_odin.cohort.progress import Progress, Steps
from napari_odin.io.atlases import resolve_atlas


def cohort_steps(
    data: Any, atlas: Atlas | str | Path | None = None, ids: Sequence[object] | None = None
) -> Steps[Cohort]:
    yield Progress("Checking the matrices")
    if not isinstance(data, Cohort):
        stack = data if hasattr(data, "shape") else np.asarray(data)
        stack = stack[None] if stack.ndim == 2 else stack
        if stack.ndim == 3 and stack.shape[1] != stack.shape[2]:
            stack = stack.transpose(2, 0, 1)
        if stack.ndim != 3 or stack.shape[1] != stack.shape[2]:
            raise InputError(f"An array of shape {stack.shape} is no stack of square matrices.")
        data = Cohort(stack, [str(number + 1) for number in range(stack.shape[0])])
    if ids is not None:
        data = replace(data, ids=[str(one) for one in ids])
    chosen = resolve_atlas(atlas) or data.atlas
    if chosen and len(chosen) != data.n_regions:
        raise InputError(
            f"{chosen.title} has {len(chosen)} regions, the matrices {data.n_regions}. "
            "Choose the atlas that they were made with."
        )
    return replace(data, atlas=chosen)
