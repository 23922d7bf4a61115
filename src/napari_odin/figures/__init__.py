"""Drawings on a given Axes, shared by the docks and the report."""
