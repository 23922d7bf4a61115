"""Figures as files."""

import warnings
from contextlib import ExitStack
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

from matplotlib.figure import Figure

from napari_odin.cohort.errors import InputError
from napari_odin.figures.style import PRINT_THEME, apply_theme, theme_of
from napari_odin.writing.files import replacing

FIGURE_FORMATS = ("png", "svg", "pdf")


def save_figure(figure: Figure, path: str | Path) -> Path:
    """Save as PNG, SVG or PDF, by the name's ending: dark on white, whatever the theme."""
    path = Path(path)
    kind = path.suffix.lower().lstrip(".")
    if kind not in FIGURE_FORMATS:
        raise InputError(f"{path}: a figure's name must end in .png, .svg or .pdf.")
    with replacing(path) as file:
        _render(figure, file, kind, dpi=300)
    return path


def png_bytes(figure: Figure, dpi: int) -> bytes:
    buffer = BytesIO()
    _render(figure, buffer, "png", dpi)
    return buffer.getvalue()


def _render(figure: Figure, file: BinaryIO, kind: str, dpi: int) -> None:
    theme = theme_of(figure)
    with ExitStack() as afterwards, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        if theme != PRINT_THEME:
            apply_theme(figure, *PRINT_THEME)
            afterwards.callback(apply_theme, figure, *theme)
        figure.savefig(file, format=kind, dpi=dpi)
