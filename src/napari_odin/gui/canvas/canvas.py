"""Keeps napari's canvas and slider in step with a review."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image
from qtpy.QtCore import QTimer

from napari_odin.gui.canvas.captions import Captions
from napari_odin.gui.canvas.layers import DrawnLayers
from napari_odin.gui.canvas.lazy import flatten, shows_one_subject
from napari_odin.gui.canvas.palette import Palette
from napari_odin.gui.canvas.panels import Margins
from napari_odin.gui.canvas.pictures import Pictures
from napari_odin.gui.session.links import Links
from napari_odin.review.state import Review

_ZOOM_PAUSE_MS = 80


class ReviewCanvas:
    """Shows a review once ``build`` has run, until ``release``."""

    def __init__(self, viewer: ViewerModel, source: Image, review: Review) -> None:
        self._viewer, self._review = viewer, review
        self._links = Links()
        self._palette = Palette(viewer)
        self._captions = Captions(viewer)
        self._cell: tuple[int, int] | None = None
        self._fitted = self._view()
        # Placing the names takes longer than a turn of the wheel, so it waits for a pause.
        self._zoom_pause = QTimer()
        self._zoom_pause.setSingleShot(True)
        self._zoom_pause.timeout.connect(self._follow_zoom)
        self.layers = DrawnLayers(viewer, source, Pictures(review))

    def build(self) -> Iterator[None]:
        """Pauses between the slow parts, so that the caller can let the window breathe."""
        viewer, review, link = self._viewer, self._review, self._links.add
        flatten(viewer.dims)
        yield from self.layers.build(self._palette)
        yield
        self._move_slider()
        self._recolour()
        yield
        for _ in self._captions.admit():
            self._describe()
            yield
        self._move_slider()
        self._rearrange()
        link(review.current_changed, self._move_slider)
        link(review.flags_changed, self._describe)
        link(review.decisions_changed, self._describe)
        link(review.view_changed, self._rearrange)
        link(review.result_changed, self._rearrange)
        link(viewer.dims.events.point, self._follow_slider)
        link(viewer.dims.events.ndisplay, self._describe)
        link(viewer.dims.events.order, self._describe)
        link(viewer.events.theme, self._recolour, position="last")
        link(viewer.events.reset_view, self._fit)
        link(viewer.events.mouse_over_canvas, self._leave)
        link(viewer.canvas.events.size, self._fit)
        link(viewer.scene.camera.events.zoom, self._moved)
        link(viewer.scene.camera.events.center, self._moved)
        viewer.mouse_move_callbacks.append(self._hover)

    def release(self) -> None:
        self._links.release()
        self._zoom_pause.stop()
        if self._hover in self._viewer.mouse_move_callbacks:
            self._viewer.mouse_move_callbacks.remove(self._hover)
        self._captions.clear()
        self.layers.remove_all()

    def _slider_position(self) -> int | None:
        if self._viewer.dims.ndim < 3:
            return None
        along = self._viewer.dims.point[-3] - self.layers.first_subject
        position = round(along / self.layers.subject_spacing)
        return position if 0 <= position < len(self._review) else None

    def _move_slider(self) -> None:
        dims, position = self._viewer.dims, self._review.current
        if dims.ndim >= 3 and self._slider_position() != position:
            along = self.layers.first_subject + position * self.layers.subject_spacing
            dims.set_point(dims.ndim - 3, along)
        self._describe()

    def _follow_slider(self) -> None:
        position = self._slider_position()
        if position is not None and position != self._review.current:
            self._review.select(position)
        else:
            self._describe()

    def _describe(self) -> None:
        state = None
        if not shows_one_subject(self._viewer.dims):
            self._captions.say_only("Subjects show in 2D, with the axes unrolled.", self._palette)
        elif self._slider_position() is None:
            self._captions.say_only("The slider is outside this cohort.", self._palette)
        else:
            self._captions.describe(self.layers.pictures, self._palette)
            self._captions.hover(self.layers.pictures, self._palette, self._cell)
            state = self._review.state_of(self._review.current)
        self.layers.frame(state)

    def _hover(self, _viewer: ViewerModel, event: Any) -> None:
        self._point_at(self.layers.panels.cell_at(event.position[-2:]))

    def _leave(self) -> None:
        self._point_at(None)

    def _point_at(self, cell: tuple[int, int] | None) -> None:
        if cell != self._cell:
            self._cell = cell
            self._describe()

    def _rearrange(self) -> None:
        pictures, review = self.layers.pictures, self._review
        if pictures.result is not review.result or pictures.grouped != review.grouped:
            pictures = Pictures(review)
        self.layers.arrange(pictures, self._palette)
        self._fit()
        self._follow_zoom()
        self._describe()

    def _recolour(self) -> None:
        self._palette = Palette(self._viewer)
        self.layers.recolour(self._palette)
        self._describe()

    def _fit(self) -> None:
        if shows_one_subject(self._viewer.dims):
            margins = Margins(126, 12, 36, self.layers.guides.name_width + 16)
            camera = self._viewer.scene.camera
            centre, camera.zoom = self.layers.panels.camera(self._viewer.canvas.size, margins)
            camera.center = (0, *centre)
            self._fitted = self._view()
            self._moved()

    def _view(self) -> tuple[float, ...]:
        camera = self._viewer.scene.camera
        return camera.zoom, *camera.center[1:]

    def _moved(self) -> None:
        self._zoom_pause.start(_ZOOM_PAUSE_MS)

    def _follow_zoom(self) -> None:
        self._zoom_pause.stop()
        self.layers.follow_zoom(self._viewer.scene.camera.zoom)
        self._captions.back(not np.allclose(self._view(), self._fitted, rtol=0.01))
