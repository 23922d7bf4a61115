"""Drawing in short turns, so that a key or a click never waits for whole figures."""

from collections.abc import Iterator

from qtpy.QtCore import QTimer


class DrawQueue:
    """Runs generators on the main thread, one step between two events, oldest first."""

    def __init__(self) -> None:
        self._work: dict[object, Iterator[None]] = {}
        self._timer = QTimer()
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._take_turn)

    def __contains__(self, owner: object) -> bool:
        return owner in self._work

    def start(self, owner: object, steps: Iterator[None], delay_ms: int) -> None:
        """Replace the owner's unfinished work. All work waits out the delay."""
        self._work[owner] = steps
        self._timer.start(max(delay_ms, self._timer.remainingTime()))

    def drop(self, owner: object) -> None:
        self._work.pop(owner, None)

    def _take_turn(self) -> None:
        if self._work:
            self._timer.start(0)
            owner, steps = next(iter(self._work.items()))
            if next(steps, StopIteration) is StopIteration and self._work.get(owner) is steps:
                del self._work[owner]
