"""The state of a review, free of Qt."""
