name: napari-odin
display_name: ODIN
