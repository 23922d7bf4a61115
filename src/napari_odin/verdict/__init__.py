"""Ours, beyond the paper: a calibrated score for each scan, and its cause."""
