"""The dock's matplotlib figures."""
