"""Sizes beyond any real study, refused before memory is spent on them."""

import psutil

from napari_odin.cohort.errors import InputError

MAX_REGIONS = 4_000
MAX_SUBJECTS = 500_000
MAX_TEXT_BYTES = 512 * 2**20
SMALL_BYTES = 64 * 2**20  # arrays on disk up to this size are simply read into memory


def check_size(n_subjects: int, n_regions: int) -> None:
    if n_regions > MAX_REGIONS:
        raise InputError(
            f"{n_regions:,} regions are over the limit of {MAX_REGIONS:,}. "
            "Give region-by-region matrices, not voxel or vertex ones."
        )
    if n_subjects > MAX_SUBJECTS:
        raise InputError(
            f"{n_subjects:,} subjects are over the limit of {MAX_SUBJECTS:,}. Split the cohort."
        )


def memory_limit() -> int:
    """The most that is read into memory at once: half of what this computer has."""
    return psutil.virtual_memory().total // 2


def check_memory(n_bytes: int) -> None:
    if n_bytes > SMALL_BYTES and n_bytes > memory_limit():
        raise InputError(
            f"The data would take {n_bytes / 1e9:,.1f} GB, over the limit of half this computer's "
            "memory. Save them as one .npy, HDF5 or Zarr array, which is read in pieces."
        )
