"""The files that are opened together. They are one cohort, but napari hands them over singly."""

from collections import Counter
from functools import cache
from weakref import WeakKeyDictionary

from napari.utils import progress
from tqdm import TMonitor

from napari_odin.gui.hooks.images import OURS, is_napari_file, readers_of

_DAY = 24 * 3600
# The files that were read with an earlier one, and that napari has yet to hand over.
_taken: WeakKeyDictionary[progress, Counter[str]] = WeakKeyDictionary()


def take_batch(path: str) -> tuple[str, ...]:
    """This file and the later ones that are ours; nothing if it was taken with an earlier one."""
    bar = _bar_over(path)
    # Closing the window closes its bar, but napari goes on through the files.
    for taken in _taken.values() if bar is None else [_taken.get(bar, Counter())]:
        if taken[path]:
            taken[path] -= 1
            return ()
    if bar is None:
        return (path,)
    later = [
        one
        for one in bar.iterable[bar.iterable.index(path) + 1 :]
        if isinstance(one, str) and OURS in readers_of(one) and not is_napari_file(one)
    ]
    _taken[bar] = Counter(later)
    return (path, *later)


def _bar_over(path: str) -> progress | None:
    """The progress bar with which ``viewer.open`` goes through its files, the only list of them."""
    bars = [
        bar
        for bar in (progress.monitor or _spare_monitor()).get_instances()
        if isinstance(bar, progress) and isinstance(bar.iterable, list)
        if path in _taken.get(bar, ()) or path in bar.iterable
    ]
    # An older one is a script's own loop around viewer.open.
    return max(bars, key=lambda bar: bar.start_t, default=None)


@cache
def _spare_monitor() -> TMonitor:
    """tqdm's monitor lists the running bars, but a user may have turned it off."""
    return TMonitor(progress, _DAY)
