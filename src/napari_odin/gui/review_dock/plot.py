"""A matplotlib figure in the dock: it follows the theme, and draws nothing while out of sight."""

from typing import Any

from matplotlib.artist import Artist
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure
from qtpy.QtCore import QSize, Qt, QTimer
from qtpy.QtGui import QColor, QContextMenuEvent, QPainter, QPaintEvent
from qtpy.QtWidgets import QMenu, QSizePolicy

from napari_odin.gui.review_dock.context import Context
from napari_odin.gui.review_dock.figures import FIGURES, Drawing, ask_and_save
from napari_odin.report.style import apply_theme

# A whole figure takes longer to draw than a key takes to repeat, so it waits for a pause.
_PAUSE_MS = 120


class Plot(FigureCanvasQTAgg):
    """Call ``invalidate`` when the picture is out of date, ``blit_soon`` if only ``moving`` are."""

    def __init__(self, context: Context, name: str, drawing: Drawing | None = None) -> None:
        super().__init__(Figure(layout="constrained"))
        self.context, self.review = context, context.review
        self.name, self.drawing = name, drawing or FIGURES[name]
        self.ax = self.figure.add_subplot()
        self.ax.set_axis_off()
        self.moving: list[Artist] = []
        self.outdated = True
        self._backdrop: Any = None
        self._moved = False
        self._pause = QTimer(self)
        self._pause.setSingleShot(True)
        self._pause.timeout.connect(self._redraw)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setAccessibleName(name)
        self.mpl_connect("draw_event", self._keep_backdrop)
        context.on(self._follow_theme, context.theme_changed)
        context.on(self.invalidate, self.review.result_changed)
        self._follow_theme()

    def build(self) -> None:
        self.drawing(self.ax, self.review)

    def place(self) -> None:
        """Bring the ``moving`` artists up to date."""

    def invalidate(self) -> None:
        self.outdated = True
        if self.isVisible():
            self._pause.start(_PAUSE_MS)

    def blit_soon(self) -> None:
        self._moved = True
        self.update()

    def release(self) -> None:
        self.outdated = False
        self._pause.stop()

    def save(self) -> None:
        ask_and_save(self, self.review, self.name, self.drawing)

    def sizeHint(self) -> QSize:
        return QSize(200, 130)

    def minimumSizeHint(self) -> QSize:
        return QSize(140, 105)

    def draw_idle(self) -> None:
        # matplotlib would draw on every resize, hidden or not.
        self._backdrop = None
        self.invalidate()

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.outdated and not self._pause.isActive():
            self._pause.start(0)
        if self._backdrop is None:
            QPainter(self).fillRect(self.rect(), QColor(self.context.paper))
            return
        if self._moved and self.moving:
            self.restore_region(self._backdrop)
            self._draw_moving()
        super().paintEvent(event)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addAction("Save figure…", self.save)
        menu.popup(event.globalPos())

    def _redraw(self) -> None:
        # A dock that is tabbed behind another counts as visible, but has no region in sight.
        if self.outdated and not self.visibleRegion().isEmpty():
            self.outdated = False
            self.build()
            for artist in self.moving:
                artist.set_animated(True)
            self.draw()

    def _keep_backdrop(self, event: object) -> None:
        self._backdrop = self.copy_from_bbox(self.figure.bbox)
        self._draw_moving()

    def _draw_moving(self) -> None:
        self._moved = False
        if self.moving:
            self.place()
        for artist in self.moving:
            self.ax.draw_artist(artist)

    def _follow_theme(self) -> None:
        apply_theme(self.figure, self.context.ink, self.context.paper)
        self.invalidate()
