"""The caption, the hover text and the legend, which stay put while the canvas moves."""

from collections.abc import Iterator

from napari.components import ViewerModel
from napari.components.overlays import TextOverlay

from napari_odin.figures.style import LESS_COLOUR, MORE_COLOUR, STATE_COLOURS
from napari_odin.gui.canvas.lettering import caption, describe_cell
from napari_odin.gui.canvas.palette import MISSING_COLOUR, Palette
from napari_odin.gui.canvas.pictures import Pictures

_CHARACTER_PIXELS = 11
_PLACES = {
    "caption": ("top_left", 10),
    "hover": ("top_left", 8),
    **dict.fromkeys(("state", "more", "less", "missing"), ("bottom_left", 8)),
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

    def describe(self, pictures: Pictures, palette: Palette) -> None:
        """Write the subject on show, and the key to its colours."""
        review = pictures.review
        state = review.state_of(review.current)
        binary = pictures.result.family == "binary"
        more, less = ("present", "absent") if binary else ("strong", "weak")
        missing = "■ missing" if pictures.missing(review.current).any() else ""
        self._write("caption", caption(review, self._room), palette.text)
        self._write("state", f"□ {state}", palette.lettering(STATE_COLOURS[state]))
        self._write("more", f"■ unexpectedly {more}", palette.lettering(MORE_COLOUR))
        self._write("less", f"■ unexpectedly {less}", palette.lettering(LESS_COLOUR))
        self._write("missing", missing, palette.lettering(MISSING_COLOUR))

    def hover(self, pictures: Pictures, palette: Palette, cell: tuple[int, int] | None) -> None:
        if cell is None:
            shade = "Light" if palette.dark else "Dark"
            kind = "" if pictures.result.family == "binary" else "strong "
            hint = f"{shade} squares are {kind}connections.\nPoint at one to see its two regions."
            self._write("hover", hint, palette.ink)
        else:
            self._write(
                "hover",
                describe_cell(pictures, pictures.review.current, cell, self._room),
                palette.text,
            )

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
