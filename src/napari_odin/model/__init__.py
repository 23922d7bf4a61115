"""The ODIN model: fit, influence, thresholds and verdict. It touches no file."""
