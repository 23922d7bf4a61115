"""Connections that are undone together."""

from collections.abc import Callable
from typing import Any


class Links:
    """Remembers connections to napari's events and to a review's signals, which outlive a view."""

    def __init__(self) -> None:
        self._made: list[tuple[Any, Callable[..., object]]] = []

    def add(self, signal: Any, slot: Callable[..., object], **options: Any) -> None:
        signal.connect(slot, **options)
        self._made.append((signal, slot))

    def release(self) -> None:
        while self._made:
            signal, slot = self._made.pop()
            signal.disconnect(slot)
