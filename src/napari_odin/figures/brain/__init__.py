"""Regions on a glass brain, or on a ring where the atlas has no coordinates."""
