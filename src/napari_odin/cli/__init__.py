"""The napari-odin command."""

from napari_odin.cli.entry import main

__all__ = ["main"]
