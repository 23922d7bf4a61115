"""Atlases: the regions' names, sides and lobes."""
