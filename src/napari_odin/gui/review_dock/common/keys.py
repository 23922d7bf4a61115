"""The keys of a review. napari and its layers leave these letters free."""

from collections.abc import Callable

from napari.layers import Labels
from qtpy.QtGui import QKeySequence
from qtpy.QtWidgets import QShortcut, QWidget

from napari_odin.gui.review_dock.common.context import Context

KEYS = {
    "previous": "H",
    "next": "J",
    "keep": "K",
    "unsure": "U",
    "exclude": "Q",
    "note": "N",
    "compare": "G",
    "why": "W",
    "undo": "Ctrl+Z",
    "redo": "Ctrl+Shift+Z",
}
_MAY_REPEAT = ("previous", "next")


def key_name(action: str) -> str:
    return QKeySequence(KEYS[action]).toString(QKeySequence.SequenceFormat.NativeText)


class Keys:
    """Shortcuts fire from the canvas, the table and the plots, but a text field keeps its keys."""

    def __init__(
        self, dock: QWidget, context: Context, actions: dict[str, Callable[[], object]]
    ) -> None:
        self._dock, self._viewer, self._actions = dock, context.viewer, actions
        self._shortcuts: list[tuple[str, QShortcut]] = []
        context.on(self._yield_undo, self._viewer.layers.selection.events.active)

    def bind(self) -> None:
        """Listen in napari's window, which also covers the dock while that floats."""
        self.unbind()
        window = self._dock
        while (parent := window.parentWidget()) is not None:
            window = parent
        for name, action in self._actions.items():
            shortcut = QShortcut(QKeySequence(KEYS[name]), window)
            shortcut.setAutoRepeat(name in _MAY_REPEAT)
            shortcut.activated.connect(action)
            self._shortcuts.append((name, shortcut))
        self._yield_undo()

    def unbind(self) -> None:
        while self._shortcuts:
            _, shortcut = self._shortcuts.pop()
            shortcut.setEnabled(False)
            shortcut.deleteLater()

    def _yield_undo(self) -> None:
        """Someone who is painting labels means their last stroke."""
        active = self._viewer.layers.selection.active
        painting = isinstance(active, Labels) and active.editable
        for name, shortcut in self._shortcuts:
            shortcut.setEnabled(not (painting and name in ("undo", "redo")))
