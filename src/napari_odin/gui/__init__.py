"""The napari plugin. Only this layer imports Qt or napari."""
