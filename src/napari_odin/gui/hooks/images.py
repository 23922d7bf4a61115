"""Images and points that were sent to our reader, and their way back to napari's."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

import npe2
import numpy as np

from napari_odin.cohort.errors import ChoiceNeeded, EdgeOrderInDoubt, InputError, SeriesInDoubt
from napari_odin.cohort.symmetry import looks_like_network

OURS, NAPARI = "napari-odin", "napari"
_ARRAY_SUFFIXES = (".npy", ".zarr")
_HEADER_BYTES = 2**12
_ENTRIES_TO_GLANCE_AT = 100


def readers_of(path: str | Path) -> set[str]:
    """The plugins whose patterns claim a path."""
    manager = npe2.PluginManager.instance()
    return {reader.plugin_name for reader in manager.iter_compatible_readers([str(path)])}


def napari_layers(paths: Sequence[str], stack: bool) -> list[Any]:
    groups = [list(paths)] if stack else [[path] for path in paths]
    layers = []
    for group in groups:
        read: list[Any] = npe2.read(group, stack=stack, plugin_name=NAPARI)
        for data, *rest in read:
            options = {"name": Path(group[0]).stem, **(rest[0] if rest else {})}
            layers.append((data, options, *rest[1:]))
    return layers


def is_napari_file(path: str) -> bool:
    """Whether this is a folder of images, or a table of napari's points or shapes."""
    file = Path(path)
    with suppress(OSError):  # our reader words the error
        if file.is_dir():
            return _is_image_folder(file)
        if file.suffix == ".csv":
            with file.open("rb") as lines:
                header = lines.readline(_HEADER_BYTES).strip().split(b",")
            return b"axis-0" in header and b"axis-1" in header
    return False


def _is_image_folder(folder: Path) -> bool:
    from napari_odin.reading.load import can_read
    from napari_odin.writing.results import is_result

    entries = list(islice(folder.glob("[!.]*"), _ENTRIES_TO_GLANCE_AT))
    n_images = sum(readers_of(entry) == {NAPARI} for entry in entries)
    return 2 * n_images > len(entries) and not is_result(folder) and not can_read(folder)


def is_square_picture(path: str) -> bool:
    """Whether this is one grey or colour picture, which only its shape makes a network."""
    if Path(path).suffix != ".npy":
        return False
    try:
        array = np.load(path, mmap_mode="r")
    except (OSError, ValueError, EOFError):
        return False
    if not isinstance(array, np.ndarray) or array.dtype.kind not in "uif":
        return False
    if array.ndim == 3 and array.shape[2] in (3, 4) and array.dtype == np.uint8:
        array = array[..., 0]
    if array.ndim != 2 or not 1 < array.shape[0] == array.shape[1]:
        return False
    # A directed network is not symmetric either, but it has one value down its diagonal.
    return len(np.unique(array.diagonal())) > 1 and not looks_like_network(np.array(array))


def refused_images(paths: Sequence[str], stack: bool, error: Exception) -> list[Any]:
    """The layers of arrays that were refused for their shape. Faulty networks give none."""
    if not isinstance(error, InputError) or isinstance(error, ChoiceNeeded | EdgeOrderInDoubt):
        return []
    if not all(Path(path).suffix in _ARRAY_SUFFIXES for path in paths):
        return []
    with suppress(Exception):  # what napari cannot read either keeps our own error
        data = napari_layers(paths[:1], False)[0][0]
        array = data[0] if isinstance(data, list) else data
        shape = array.shape
        is_square = len(shape) in (2, 3) and shape[1] in shape[:1] + shape[2:]
        are_series = isinstance(error, SeriesInDoubt) and len(paths) > 1 and array.dtype.kind == "f"
        if len(shape) > 1 and not is_square and not are_series:
            return napari_layers(paths, stack)
    return []
