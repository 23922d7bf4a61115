"""From the files' weights to the values that the model sees, and their sums."""
