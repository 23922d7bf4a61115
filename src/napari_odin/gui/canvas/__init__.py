"""The layers and captions that show the subject under review."""
