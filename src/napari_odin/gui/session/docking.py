"""Where ODIN's two docks go, and noticing when one is closed."""

from collections.abc import Callable
from typing import Any

from napari import Viewer
from qtpy.QtCore import QEvent, QObject, Qt, QTimer
from qtpy.QtWidgets import QDockWidget, QMainWindow, QOpenGLWidget, QWidget

DOCK_WIDTH, _SHARE_OF_WINDOW = 430, 0.31
REVIEW_DOCK = "ODIN review"


def show_run_dock(viewer: Viewer) -> Any:
    """Open the ODIN dock, or bring it to the front, and return it."""
    _, widget = viewer.window.add_plugin_dock_widget("napari-odin", "ODIN", tabify=True)
    bring_forward(widget)
    return widget


def bring_forward(widget: QWidget) -> None:
    if isinstance(dock := widget.parent(), QDockWidget):
        dock.show()
        dock.raise_()


def widen(widget: QWidget) -> None:
    """Give a dock its share of the window, now and as that grows. Qt would leave it narrow."""
    dock, window = widget.parent(), widget.window()
    if isinstance(dock, QDockWidget) and isinstance(window, QMainWindow):
        _Widener(dock, window).widen()


class _Widener(QObject):
    def __init__(self, dock: Any, window: Any) -> None:
        super().__init__(dock)
        self._soon = QTimer(self)
        self._soon.setSingleShot(True)
        self._soon.timeout.connect(self.widen)
        window.installEventFilter(self)

    def eventFilter(self, watched: Any, event: Any) -> bool:
        if event.type() == QEvent.Type.Resize and event.size().width() > event.oldSize().width():
            self._soon.start(0)
        return False

    def widen(self) -> None:
        dock: Any = self.parent()
        if isinstance(window := dock.parent(), QMainWindow):
            width = max(DOCK_WIDTH, int(_SHARE_OF_WINDOW * window.width()), dock.width())
            window.resizeDocks([dock], [width], Qt.Orientation.Horizontal)


def guard_layer_removal(viewer: Viewer, widget: QWidget) -> None:
    """Avert a crash of napari 0.9 that follows the removal of layers with text or lines.

    napari frees a layer's buffers in whichever OpenGL context is current, often the window's own,
    and the canvas then draws from them. The guard lasts as long as the canvas.
    """
    canvas = widget.window().findChild(QOpenGLWidget)
    if canvas is not None and canvas.findChild(_ContextKeeper) is None:
        viewer.layers.events.removing.connect(_ContextKeeper(canvas).make_current)


class _ContextKeeper(QObject):
    def __init__(self, canvas: Any) -> None:
        super().__init__(canvas)
        self._canvas = canvas

    def make_current(self) -> None:
        self._canvas.makeCurrent()


class CloseWatcher(QObject):
    """Calls back when a dock's close button is pressed: napari only unparents the widget."""

    def __init__(self, widget: Any, on_close: Callable[[], object]) -> None:
        super().__init__(widget)
        self._on_close = on_close
        widget.installEventFilter(self)

    def eventFilter(self, watched: Any, event: Any) -> bool:
        if event.type() == QEvent.Type.ParentChange and watched.parent() is None:
            self._on_close()
        return False
