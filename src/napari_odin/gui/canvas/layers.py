"""The layers that are drawn from a review."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Layer, Points, Vectors

from napari_odin.gui.canvas.contrast import Contrast, contrast_of
from napari_odin.gui.canvas.guides import NAME_POINTS, Guides
from napari_odin.gui.canvas.lazy import AXIS_LABELS, SubjectStack
from napari_odin.gui.canvas.palette import (
    FRAME_COLOURS,
    FRAME_LIMITS,
    HIGHLIGHT_COLOURS,
    HIGHLIGHT_LIMITS,
    Palette,
)
from napari_odin.gui.canvas.panels import DIFFERENCE, RIM, SUBJECT, TYPICAL, Panels
from napari_odin.gui.canvas.pictures import Pictures
from napari_odin.gui.session.attachment import DRAWN_KEY, attachment_of
from napari_odin.review.state import STATES

HIGHLIGHTS, FRAME = "Unexpected connections", "State frame"
BORDERS, NAMES = "Block borders", "Block names"
_BORDER_COLOUR = "#3fa79b"
_FRAME_SIDE = 160


class DrawnLayers:
    """Makes and redraws them. The user may hide or delete any, and the rest carry on."""

    def __init__(self, viewer: ViewerModel, source: Image, pictures: Pictures) -> None:
        self._viewer, self._attachment = viewer, attachment_of(source)
        self._layers: dict[str, Any] = {}
        self._framed: str | None = None
        self.pictures = pictures
        self.guides = Guides(pictures.result.atlas, pictures.regions)
        self.panels = Panels(len(pictures.regions), False, viewer.canvas.size)
        # Subjects lie where the source has them, so that the user's other layers stay aligned.
        aligned = source.ndim == 3 and source.data.shape[1] == source.data.shape[2]
        self.first_subject = float(source.translate[0]) if aligned else 0.0
        self.subject_spacing = float(source.scale[0]) if aligned else 1.0

    def build(self, palette: Palette) -> Iterator[None]:
        """Add the layers, pausing after each, since napari takes a while over every one."""
        self._add_stack(
            SUBJECT, Pictures.observed, colormap=palette.matrix, **self._contrast(SUBJECT)._asdict()
        )
        yield
        self._add_stack(
            HIGHLIGHTS,
            Pictures.highlights,
            colormap=HIGHLIGHT_COLOURS,
            contrast_limits=HIGHLIGHT_LIMITS,
        )
        yield
        self._add_frame()
        yield
        borders = self.guides.borders(self.panels)
        self._add(Vectors, BORDERS, borders, edge_color=_BORDER_COLOUR, vector_style="line")
        yield
        text = {"string": {"constant": ""}, "size": NAME_POINTS, "anchor": "upper_right"}
        unseen = dict.fromkeys(("face_color", "border_color"), "transparent")
        self._add(Points, NAMES, None, ndim=2, size=0, text=text, **unseen)

    def arrange(self, pictures: Pictures, palette: Palette) -> None:
        """Follow a change of result, region order, comparison or the canvas's shape."""
        comparing = pictures.review.comparing
        self.panels = Panels(len(pictures.regions), comparing, self._viewer.canvas.size)
        if pictures is not self.pictures:
            other_scale = pictures.result.family != self.pictures.result.family
            self.pictures, self.guides = pictures, Guides(pictures.result.atlas, pictures.regions)
            for name in self._layers.keys() & (SUBJECT, HIGHLIGHTS, TYPICAL, DIFFERENCE):
                self._layers[name].refresh(extent=False)
            if other_scale:
                self._rescale()
        for name in (TYPICAL, DIFFERENCE):
            if comparing and self._layers.get(name) not in self._viewer.layers:
                self._add_comparison(name, palette)
            # Once made they are only hidden, which is many times quicker than removing them.
            if layer := self._layers.get(name):
                layer.translate = (self.first_subject, *self.panels.corners.get(name, (0, 0)))
                layer.visible = comparing
        self._layers[BORDERS].data = self.guides.borders(self.panels)
        self.select_subject()

    def frame(self, state: str | None) -> None:
        """Give the frame a state's colour, or none while no subject is on show."""
        if state != self._framed:
            self._framed = state
            layer = self._layers[FRAME]
            layer.data[:] = STATES.index(state) + 1 if state else 0
            layer.data[2:-2, 2:-2] = 0
            layer.refresh(extent=False)

    def select_subject(self) -> None:
        """Make the matrix the active layer, so that a click cannot edit the names."""
        if self._layers[SUBJECT] in self._viewer.layers:
            self._viewer.layers.selection.active = self._layers[SUBJECT]

    def follow_zoom(self, zoom: float) -> None:
        """Keep lines and the gaps around names at their size on the screen."""
        self._layers[BORDERS].edge_width = (1 if self.pictures.review.comparing else 1.6) / zoom
        names, points = self.guides.names(self.panels, zoom), self._layers[NAMES]
        points.data = np.array([place for _, *place in names]).reshape(-1, 2)
        points.text.string = {"array": [name for name, *_ in names], "default": ""}
        points.selected_data = set()

    def recolour(self, palette: Palette) -> None:
        ramps = {SUBJECT: palette.matrix, TYPICAL: palette.matrix, DIFFERENCE: palette.difference}
        for name in ramps.keys() & self._layers.keys():
            self._layers[name].colormap = ramps[name]
        self._layers[NAMES].text.color = palette.text

    def remove_all(self) -> None:
        layers = self._viewer.layers
        with layers.batched_update():
            for layer in reversed(self._layers.values()):
                if layer in layers:
                    layers.remove(layer)

    def _contrast(self, name: str) -> Contrast:
        binary, order = self.pictures.result.family == "binary", self.pictures.review.order
        ordinary = order[len(order) // 2 :][:3].tolist()
        if name != DIFFERENCE:
            return Contrast() if binary else contrast_of(map(self.pictures.observed, ordinary))
        usual = contrast_of(abs(self.pictures.difference(position)) for position in ordinary)
        reach = 1.0 if binary else usual.contrast_limits[1]
        return Contrast((-reach, reach))

    def _rescale(self) -> None:
        for name in self._layers.keys() & (SUBJECT, TYPICAL, DIFFERENCE):
            layer, (limits, gamma) = self._layers[name], self._contrast(name)
            layer.contrast_limits, layer.contrast_limits_range, layer.gamma = limits, limits, gamma

    def _add_frame(self) -> None:
        """One picture, not a stack, so that napari has nothing to slice at each step."""
        n_regions = self.panels.n_regions
        cell = n_regions * (1 + 2 * RIM) / _FRAME_SIDE
        self._add(
            Image,
            FRAME,
            np.zeros((_FRAME_SIDE, _FRAME_SIDE), np.float32),
            axis_labels=AXIS_LABELS[1:],
            scale=(cell, cell),
            translate=(cell / 2 - 0.5 - RIM * n_regions,) * 2,
            colormap=FRAME_COLOURS,
            contrast_limits=FRAME_LIMITS,
        )

    def _add_comparison(self, name: str, palette: Palette) -> None:
        scale = self._contrast(name)._asdict()
        if name == DIFFERENCE:
            self._add_stack(name, Pictures.difference, colormap=palette.difference, **scale)
            return
        self._add_stack(name, lambda shown, _: shown.typical, colormap=palette.matrix, **scale)
        self._share_contrast()
        for attribute in scale:
            getattr(self._layers[SUBJECT].events, attribute).connect(self._share_contrast)

    def _share_contrast(self) -> None:
        if typical := self._layers.get(TYPICAL):
            subject = self._layers[SUBJECT]
            typical.contrast_limits, typical.gamma = subject.contrast_limits, subject.gamma

    def _add_stack(
        self, name: str, picture: Callable[[Pictures, int], np.ndarray], **options: Any
    ) -> None:
        side, corner = self.panels.n_regions, self.panels.corners.get(name, (0.0, 0.0))
        shape = (len(self.pictures.review), side, side)
        self._add(
            Image,
            name,
            SubjectStack(shape, lambda p: picture(self.pictures, p), dims=self._viewer.dims),
            rgb=False,
            axis_labels=AXIS_LABELS,
            scale=(self.subject_spacing, 1, 1),
            translate=(self.first_subject, *corner),
            **options,
        )

    def _add(self, kind: type[Layer], name: str, data: Any, **options: Any) -> None:
        layers = self._viewer.layers
        metadata = {DRAWN_KEY: self._attachment}
        layer = kind(data, name=name, metadata=metadata, **options)
        # Borders and names stay on top.
        borders = self._layers.get(BORDERS) if kind is Image else None
        layers.insert(layers.index(borders) if borders in layers else len(layers), layer)
        self._layers[name] = layer
