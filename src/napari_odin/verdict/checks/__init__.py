"""The checks, a file for each cause. ``catalogue.py`` lists them."""
