"""What napari.yaml declares: the reader, the sample and the writer."""
