"""One file to the networks, or the table, that it holds."""
