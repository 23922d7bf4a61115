"""The reader, writer and sample that napari.yaml declares."""

import inspect
import os
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import napari
import numpy as np
from napari.components import ViewerModel
from napari.utils.notifications import show_info

from napari_odin.cohort.progress import finish
from napari_odin.gui.opening import LayerData, open_steps
from napari_odin.gui.session.attachment import Request, find_attachment

_NO_LAYERS: list[Any] = [(None,)]


class _Caller(NamedTuple):
    """The window that is opening files, all of those files, and whether a person dropped them."""

    viewer: napari.Viewer | None = None
    paths: tuple[str, ...] = ()
    by_hand: bool = False


def get_reader(path: str | Sequence[str]) -> Callable[[str | Sequence[str]], list[Any]] | None:
    """Read in the background for a drop or the File menu, and at once for a script."""
    from napari_odin.reading.load import can_read

    caller = _caller()
    # A person is never refused here: the dock can say what is wrong, and napari cannot.
    if caller.by_hand or any(map(can_read, _as_paths(path))):
        return partial(_read, caller)
    return None


def open_sample() -> list[LayerData]:
    _show_dock(_caller().viewer)
    return [finish(open_steps(Request()))]


def write_cleaned(path: str, data: Any, attributes: dict[str, Any]) -> list[str]:
    """Save a layer's cohort, with the files' own values, less the subjects excluded so far."""
    from napari_odin.reading.arrays import cohort_steps
    from napari_odin.writing.stack import write_stack_steps

    attachment = find_attachment(data, attributes.get("metadata", {}))
    if attachment is not None and attachment.review is not None:
        cohort, keep = attachment.review.result.cohort, ~attachment.review.excluded
        outcome = f"Saved {keep.sum():,} of {len(keep):,} subjects; the others are excluded."
    else:
        cohort = (attachment and attachment.cohort) or finish(cohort_steps(data))
        keep = np.ones(len(cohort), bool)
        outcome = f"Saved all {len(keep):,} subjects. Run ODIN first to leave out the excluded."
    written = finish(write_stack_steps(path, cohort, keep))
    show_info(outcome)
    return [str(written)]


def _read(caller: _Caller, path: str | Sequence[str]) -> list[Any]:
    # napari calls once for each of several files, but they are one cohort.
    paths = _as_paths(path)
    if caller.paths and paths[0] != caller.paths[0]:
        return _NO_LAYERS
    request = Request(caller.paths or paths)
    if caller.by_hand:
        _show_dock(caller.viewer).open(request)
        return _NO_LAYERS
    layer_data = finish(open_steps(request))
    _show_dock(caller.viewer)
    return [layer_data]


def _show_dock(viewer: napari.Viewer | None) -> Any:
    if viewer is None:
        return None
    from napari_odin.gui.session.docking import show_run_dock

    return show_run_dock(viewer)


def _caller() -> _Caller:
    """Find the call to ``viewer.open`` or ``open_sample``: napari tells a hook nothing of it."""
    openers = (ViewerModel.open.__code__, ViewerModel.open_sample.__code__)
    frame = inspect.currentframe()
    while frame is not None and frame.f_code not in openers:
        frame = frame.f_back
    if frame is None:
        return _Caller()
    viewer, paths = frame.f_locals["self"], _as_paths(frame.f_locals.get("path", ()))
    if not isinstance(viewer, napari.Viewer):
        return _Caller(None, paths)
    module = frame.f_back.f_globals.get("__name__", "") if frame.f_back else ""
    return _Caller(viewer, paths, module.startswith("napari._qt."))


def _as_paths(path: Any) -> tuple[str, ...]:
    return tuple(map(str, [path] if isinstance(path, str | os.PathLike) else path))
