"""The files that are opened together. They are one cohort, but napari hands them over singly."""

from weakref import WeakKeyDictionary

from napari.utils import progress
from tqdm import tqdm

from napari_odin.gui.hooks.images import OURS, is_napari_file, readers_of

_taken: WeakKeyDictionary[progress, set[str]] = WeakKeyDictionary()


def take_batch(path: str) -> tuple[str, ...]:
    """This file and the later ones that are ours; nothing if it was taken with an earlier one."""
    if (bar := _bar_over(path)) is None:
        return (path,)
    if path in _taken.setdefault(bar, set()):
        return ()
    later = bar.iterable[bar.iterable.index(path) + 1 :]
    ours = (one for one in later if isinstance(one, str) and OURS in readers_of(one))
    batch = tuple(dict.fromkeys([path, *(one for one in ours if not is_napari_file(one))]))
    _taken[bar].update(batch)
    return batch


def _bar_over(path: str) -> progress | None:
    """The progress bar with which ``viewer.open`` goes through its files, the only list of them.

    tqdm keeps a register of its running bars. Without that, each file opens by itself.
    """
    bars = [
        bar
        for bar in list(getattr(tqdm, "_instances", ()))
        if isinstance(bar, progress) and isinstance(bar.iterable, list)
        if any(one is path for one in bar.iterable)
    ]
    # An older one is a script's own loop around viewer.open.
    return max(bars, key=lambda bar: bar.start_t, default=None)
