"""Who can be dropped, to see what they do to an analysis."""

import numpy as np

from napari_odin.cohort.errors import InputError
from napari_odin.review.state import Review

DROPS = ("excluded", "outliers", "flagged")


def usual_drop(review: Review) -> str:
    """The person's exclusions if there are any, else the model's outliers."""
    return "excluded" if review.excluded.any() else "outliers"


def dropped_by(review: Review, drop: str) -> np.ndarray:
    """The mask, by position, of one of ``DROPS``."""
    if drop not in DROPS:
        raise InputError(f"There is no group {drop!r} to drop. Use {', '.join(DROPS)}.")
    return (review.excluded, review.outlier, review.flagged)[DROPS.index(drop)].copy()
