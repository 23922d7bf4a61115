"""The caption and the hover text, which stay put while the canvas moves."""

from collections.abc import Iterator

from napari.components import ViewerModel
from napari.components.overlays import TextOverlay

from napari_odin.gui.canvas.lettering import caption, describe_cell, describe_region
from napari_odin.gui.canvas.palette import Palette
from napari_odin.gui.canvas.pictures import Pictures

_CHARACTER_PIXELS = 11
_HINT = "Point at a square or a region to see what it is.\n "
_PLACES = {
    "caption": ("top_left", 10),
    "hover": ("top_left", 8),
}


class Captions:
    def __init__(self, viewer: ViewerModel) -> None:
        self._canvas, self._overlays = viewer.canvas, viewer.canvas.overlays
        self._written: dict[str, tuple[str, object]] = {}
        self._waiting: list[str] = []
        for order, (name, (position, points)) in enumerate(_PLACES.items()):
            # Overlays are kept for the next review, since making one takes a while.
            if f"odin_{name}" not in self._overlays:
                self._overlays[f"odin_{name}"] = TextOverlay(
                    position=position, font_size=points, order=10**6 + order, box=False
                )
                self._waiting.append(name)

    def admit(self) -> Iterator[None]:
        """Let new overlays be written one by one: napari is slow over each, and each new letter."""
        # They are tiled in the order in which they first show.
        while self._waiting:
            self._waiting.pop(0)
            yield

    def describe(
        self, pictures: Pictures, palette: Palette, pointed: tuple[int, ...], hint: str = _HINT
    ) -> None:
        """Write the scan on show, and what is pointed at: a matrix's cell, a region, or nothing."""
        position = pictures.review.current
        self._write("caption", caption(pictures.review, self._room), palette.text)
        if len(pointed) == 2:
            hint = describe_cell(pictures, position, pointed, self._room)
        elif pointed:
            hint = describe_region(pictures, position, pointed[0], self._room)
        self._write("hover", hint, palette.text if pointed else palette.ink)

    def say_only(self, sentence: str, palette: Palette) -> None:
        self.clear()
        self._write("caption", sentence, palette.text)

    def back(self, backed: bool) -> None:
        """Put a plain ground behind the text. That slows painting, so only where it is needed."""
        for name in _PLACES:
            self._overlays[f"odin_{name}"].box = backed

    def clear(self) -> None:
        self._written.clear()
        for name in _PLACES:
            self._overlays[f"odin_{name}"].visible = False

    @property
    def _room(self) -> int:
        """How many characters of the caption fit across the canvas."""
        return max(self._canvas.size[1] // _CHARACTER_PIXELS, 24)

    def _write(self, name: str, text: str, colour: object) -> None:
        if name in self._waiting or self._written.get(name) == (text, colour):
            return
        self._written[name] = text, colour
        overlay = self._overlays[f"odin_{name}"]
        rewritten = overlay.text != text
        overlay.text, overlay.color, overlay.visible = text, colour, bool(text)
        if rewritten:
            # Left to itself, napari lays overlays out while it paints, and so paints twice.
            tiling = self._canvas.overlay_tiling
            tiling.events(type_name="padding", value=tiling.padding)
