"""Keeps napari's canvas and slider in step with a review."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image
from qtpy.QtCore import QTimer

from napari_odin.gui.canvas.brain_scene import BrainScene
from napari_odin.gui.canvas.captions import Captions
from napari_odin.gui.canvas.layers import DrawnLayers
from napari_odin.gui.canvas.lazy import flatten, shows_one_subject
from napari_odin.gui.canvas.palette import Palette
from napari_odin.gui.canvas.panels import Margins
from napari_odin.gui.canvas.pictures import Pictures
from napari_odin.gui.session.links import Links
from napari_odin.review.state import Review

_ZOOM_PAUSE_MS = 80
_HINT_IN_3D = (
    "Drag to turn the brain. Point at a region to name it.\n"
    "Orange is more than expected, blue less, purple lost."
)
_NO_COORDINATES = (
    "The 3D brain needs the regions’ coordinates.\n"
    "Choose a built-in atlas, or a table with x, y and z."
)


class ReviewCanvas:
    """Shows a review once ``build`` has run, until ``release``."""

    def __init__(
        self, viewer: ViewerModel, source: Image, review: Review, pixel_ratio: float
    ) -> None:
        self._pixel_ratio = pixel_ratio
        self._viewer, self._review, self._source = viewer, review, source
        self._links = Links()
        self._palette = Palette(viewer)
        self._captions = Captions(viewer)
        # A cell of the matrices, a region of the brain, or nothing.
        self._pointed: tuple[int, ...] = ()
        self.scene: BrainScene | None = None
        self._strictness = review.strictness
        self._fitted = self._view()
        # Placing the names takes longer than a turn of the wheel, so it waits for a pause.
        self._zoom_pause = QTimer()
        self._zoom_pause.setSingleShot(True)
        self._zoom_pause.timeout.connect(self._follow_zoom)
        self.layers = DrawnLayers(viewer, source, Pictures(review), self._palette)

    def build(self) -> Iterator[None]:
        """Pauses between the slow parts, so that the caller can let the window breathe."""
        viewer, review, link = self._viewer, self._review, self._links.add
        flatten(viewer.dims)
        yield from self.layers.build()
        yield
        self._move_slider()
        self._recolour()
        yield
        for _ in self._captions.admit():
            self._describe()
            yield
        self._move_slider()
        self._rearrange()
        self._limit_slider()
        link(review.current_changed, self._move_slider)
        link(review.flags_changed, self._follow_cut_offs)
        link(review.decisions_changed, self._describe)
        link(review.view_changed, self._rearrange)
        link(review.result_changed, self._rearrange)
        link(viewer.dims.events.point, self._follow_slider)
        link(viewer.dims.events.ndisplay, self._follow_view, position="last")
        link(viewer.dims.events.range, self._follow_range, position="last")
        link(self._source.events.visible, self._follow_source)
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
        if self.scene is not None:
            self.scene.remove()
        self.layers.remove_all()

    def _slider_position(self) -> int | None:
        if self._viewer.dims.ndim < 3:
            return None
        along = self._viewer.dims.point[-3] - self.layers.first_subject
        position = round(along / self.layers.subject_spacing)
        return position if 0 <= position < len(self._review) else None

    def _move_slider(self) -> None:
        dims, position = self._viewer.dims, self._review.current
        if dims.ndim >= 3 and dims.ndisplay == 2 and self._slider_position() != position:
            along = self.layers.first_subject + position * self.layers.subject_spacing
            dims.set_point(dims.ndim - 3, along)
        self._describe()

    def _follow_slider(self) -> None:
        position = self._slider_position()
        if self._viewer.dims.ndisplay == 3 or self.scene is not None:
            return
        if position is not None and position != self._review.current:
            self._review.select(position)
        else:
            self._describe()

    def _follow_range(self) -> None:
        """The slider jumps as layers come and go, and that is no choice of a subject."""
        self._limit_slider()
        if self._slider_position() not in (None, self._review.current):
            self._move_slider()

    def _limit_slider(self) -> None:
        """napari spans every layer, but a hidden cohort's subjects are none of this review's."""
        dims = self._viewer.dims
        stacks = [layer for layer in self._viewer.layers if layer.visible and layer.ndim >= 3]
        if stacks and shows_one_subject(dims) and self.scene is None:
            ends = np.array([layer.extent.world[:, -3] for layer in stacks])
            axis, span = dims.ndim - 3, (ends[:, 0].min(), ends[:, 1].max())
            if np.isfinite(span).all() and tuple(dims.range[axis][:2]) != span:
                dims.set_range(axis, (*span, dims.range[axis][2]))

    def _follow_source(self) -> None:
        """The cohort's own layer is in the files' order, so what is drawn over it must be too."""
        if self._source.visible:
            self._review.set_grouped(False)

    def _follow_cut_offs(self) -> None:
        if self._strictness != self._review.strictness:
            self._strictness = self._review.strictness
            self.layers.refresh()
        self._describe()

    def _follow_view(self) -> None:
        """Show the brain while napari's view is 3D, and the matrices otherwise."""
        viewer, atlas = self._viewer, self._review.result.atlas
        in_3d = viewer.dims.ndisplay == 3
        if self.scene is not None and not (in_3d and self.scene.atlas is atlas):
            self.scene.remove()
            self.scene = None
        self._pointed = ()
        self.layers.point_at(())
        self.layers.make_way(in_3d)
        if in_3d and self.scene is None and atlas.coordinates is not None:
            self.scene = BrainScene(viewer, atlas, self.layers.attachment, self._palette)
        if not in_3d:
            self._limit_slider()
            self.layers.select_subject()
            self._fit()
        self._move_slider()

    def _describe(self) -> None:
        state, pictures, dims = None, self.layers.pictures, self._viewer.dims
        if self.scene is not None:
            self.scene.show(pictures.exhibit(self._review.current))
            self._captions.describe(pictures, self._palette, self._pointed, _HINT_IN_3D)
        elif dims.ndisplay == 3:
            self._captions.say_only(_NO_COORDINATES, self._palette)
        elif not shows_one_subject(dims):
            self._captions.say_only(
                "The matrices show in 2D, with the axes unrolled.", self._palette
            )
        elif self._slider_position() is None:
            self._captions.say_only("The slider is outside this cohort.", self._palette)
        else:
            self.layers.follow_scan()
            self._captions.describe(pictures, self._palette, self._pointed)
            state = self._review.state_of(self._review.current)
        self.layers.frame(state)

    def _hover(self, _viewer: ViewerModel, event: Any) -> None:
        layers, region = self.layers, None
        if self.scene is not None:
            region = self.scene.region_at(event)
        elif shows_one_subject(self._viewer.dims):
            if cell := layers.panels.cell_at(event.position[-2:]):
                self._point_at(cell)
                return
            place = layers.panels.in_picture(event.position[-2:])
            region = layers.brain.region_at(place, layers.pictures.exhibit(self._review.current))
        self._point_at(() if region is None else (int(region),))

    def _leave(self) -> None:
        self._point_at(())

    def _point_at(self, pointed: tuple[int, ...]) -> None:
        if pointed != self._pointed:
            self._pointed, rows = pointed, self.layers.pictures.regions
            if self.scene is None:
                self.layers.point_at(rows[list(pointed)].tolist() if len(pointed) == 2 else pointed)
            self._describe()

    def _rearrange(self) -> None:
        pictures, review = self.layers.pictures, self._review
        if pictures.result is not review.result or pictures.grouped != review.grouped:
            pictures = Pictures(review)
        if review.grouped:
            self._source.visible = False
        self.layers.arrange(pictures)
        self._follow_view()
        self._follow_zoom()

    def _recolour(self) -> None:
        self._palette = Palette(self._viewer)
        self.layers.recolour(self._palette)
        self._describe()

    def _fit(self) -> None:
        if shows_one_subject(self._viewer.dims):
            margins = Margins(104, 14, 4, max(self.layers.guides.name_width + 16, 20))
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
        if self._viewer.dims.ndisplay == 3:
            return
        self.layers.follow_zoom(self._viewer.scene.camera.zoom, self._pixel_ratio)
        self._captions.back(not np.allclose(self._view(), self._fitted, rtol=0.01))
