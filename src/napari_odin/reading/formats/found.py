"""What a reader finds in one file."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from napari_odin.cohort.anatomy.atlas import Atlas
from napari_odin.cohort.errors import ChoiceNeeded, InputError


class NotNetwork(InputError):
    """A sound file of something else. In a folder it is passed over, not reported as broken."""


class Edges(NamedTuple):
    """An edge list, whose size and first node number only the whole cohort can tell."""

    ends: np.ndarray  # (n, 2) node numbers as written
    weights: np.ndarray


@dataclass(frozen=True)
class Found:
    """One candidate for a cohort, or for one subject of it.

    ``values`` is a matrix, Edges, an array of many subjects, or a list with a Found for each
    subject. ``name`` tells it from others in its file. ``absent`` stands for a region that only
    other subjects name.
    """

    values: Any
    name: str = ""
    regions: tuple[str, ...] | None = None
    ids: tuple[str, ...] | None = None
    atlas: Atlas | None = None
    notes: tuple[str, ...] = ()
    absent: float = math.nan

    @property
    def is_matrix(self) -> bool:
        shape: tuple[int, ...] = getattr(self.values, "shape", ())
        return len(shape) == 2 and shape[0] == shape[1]

    @property
    def is_vectors(self) -> bool:
        return len(getattr(self.values, "shape", ())) == 2 and not self.is_matrix

    @property
    def is_one_subject(self) -> bool:
        is_one_vector = self.is_vectors and 1 in self.values.shape
        return self.is_matrix or is_one_vector or isinstance(self.values, Edges)


def compact(values: np.ndarray) -> np.ndarray:
    """The same numbers in the smallest of uint8, int32, float32 and float64 that is exact."""
    with np.errstate(invalid="ignore", over="ignore"):
        whole = values.astype(np.int32, copy=False)
        if whole is values or (whole == values).all():
            is_binary = not (whole.view(np.uint32) > 1).any()
            return whole.astype(np.uint8) if is_binary else whole
        single = values.astype(np.float32, copy=False)
        if ((single == values) | np.isnan(single)).all():
            return single
    return values.astype(np.float64, copy=False)


@contextmanager
def causes() -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into an InputError."""
    try:
        yield
    except InputError:
        raise
    except MemoryError as error:
        raise InputError(
            "It does not fit in memory. Save it as .npy, HDF5 or Zarr, which is read in pieces."
        ) from error
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"{error.strerror}. Check the path and its permissions.") from error
    except Exception as error:  # each library has its own, and few are documented
        detail = " ".join(str(error).split())[:120] or type(error).__name__
        raise InputError(
            f"It is damaged or cut short ({detail}). Save or copy it again."
        ) from error


@contextmanager
def about(path: Path | str) -> Iterator[None]:
    """Put the file's name before the cause of any InputError."""
    try:
        yield
    except ChoiceNeeded:
        raise
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
