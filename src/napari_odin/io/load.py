"""Files and folders to a cohort."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from napari_odin.cohort.cohort import Cohort
from napari_odin.cohort.errors import ChoiceNeeded, InputError
from napari_odin.cohort.progress import Progress, Steps
from napari_odin.io.arrays import cohort_steps

EDGE_ORDERS = ("lower", "upper", "lower-diagonal", "upper-diagonal")


def can_read(path: Any) -> bool:
    path = Path(path[0] if isinstance(path, list) else path)
    return path.is_dir() or path.suffix in (".npy", ".npz", ".mat", ".txt", ".csv")


def load_steps(
    path: Any, atlas: Any = None, variable: str | None = None, edge_order: str | None = None
) -> Steps[Cohort]:
    path, ids = Path(path), None
    yield Progress("Reading")
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the spelling.")
    if path.is_dir():
        files = sorted(path.iterdir())
        ids = [file.stem for file in files]
        data = np.stack([np.loadtxt(f.read_text().replace(",", " ").splitlines()) for f in files])
    elif path.suffix == ".npy":
        data = np.load(path)
    else:
        from scipy.io import loadmat

        held = dict(np.load(path)) if path.suffix == ".npz" else loadmat(path)
        ids = [str(np.squeeze(one)) for one in held["ids"].ravel()] if "ids" in held else None
        names = [name for name, value in held.items() if np.ndim(value) == 3]
        if variable not in names and len(names) != 1:
            raise ChoiceNeeded(f"{path} holds several cohorts. Choose one: {names}", names)
        data = held[variable or names[0]]
    cohort = yield from cohort_steps(data, atlas, ids)
    return replace(cohort, source=path.resolve(), variable=variable)
