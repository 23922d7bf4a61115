"""The keys of a review. napari and its layers leave these letters free."""

from collections.abc import Callable
from typing import Any, cast

from napari.layers import Labels
from napari.utils.key_bindings import coerce_keybinding
from qtpy.QtCore import QEvent, QObject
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


class Keys(QObject):
    """Shortcuts fire from the canvas, the table and the plots, but a text field keeps its keys.

    So does whoever has bound one of them on the viewer or on the active layer.
    """

    def __init__(
        self, dock: QWidget, context: Context, actions: dict[str, Callable[[], object]]
    ) -> None:
        super().__init__(cast(Any, dock))
        self._dock, self._viewer, self._actions = dock, context.viewer, actions
        self._shortcuts: list[tuple[str, QShortcut]] = []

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
        for widget in (window, self._dock):
            widget.installEventFilter(self)

    def unbind(self) -> None:
        while self._shortcuts:
            _, shortcut = self._shortcuts.pop()
            shortcut.setEnabled(False)
            shortcut.deleteLater()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        # napari announces no new binding, but Qt sends this just before it looks for a shortcut.
        if event.type() == QEvent.Type.ShortcutOverride:
            for name, shortcut in self._shortcuts:
                shortcut.setEnabled(not self._is_taken(name))
        return False

    def _is_taken(self, action: str) -> bool:
        active = self._viewer.layers.selection.active
        owners = [self._viewer] if active is None else [self._viewer, active]
        keymaps = [owner.keymap for owner in owners]
        if action not in ("undo", "redo"):
            classes = (kind for owner in owners for kind in type(owner).__mro__)
            keymaps += [getattr(kind, "class_keymap", {}) for kind in classes]
        elif isinstance(active, Labels) and active.editable:
            return True  # someone who is painting labels means their last stroke
        key = coerce_keybinding(KEYS[action])
        return any(key in keymap for keymap in keymaps)
