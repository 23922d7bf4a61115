"""The two groups of subjects that a trait sets against each other."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from napari_odin.cohort.errors import InputError
from napari_odin.cohort.wording import some

SMALLEST_GROUP = 2
_TAIL = 0.1
_LISTED = 8


class Groups(NamedTuple):
    """Masks by position, and what to call them. A contrast is high minus low."""

    low: np.ndarray
    high: np.ndarray
    low_name: str
    high_name: str


def levels_of(trait: pd.Series) -> list[str]:
    """A trait's distinct values as text, lowest first."""
    values = trait.dropna().unique()
    if pd.api.types.is_numeric_dtype(trait):
        return [_label(value) for value in sorted(values)]
    # By the alphabet alone, "high" would come before "low".
    return sorted(map(str, values), key=lambda level: (level.lower() == "high", level))


def split_by(trait: pd.Series, groups: Sequence[object] | None = None) -> Groups:
    """The two named groups, else the only two, else the bottom and the top tenth of a number."""
    levels = levels_of(trait)
    if len(levels) < 2:
        raise InputError(
            f"{trait.name}: {'every subject has the same' if levels else 'no subject has a'} "
            "value, so there is nothing to contrast. Choose another trait."
        )
    if groups is None and len(levels) > 2 and pd.api.types.is_numeric_dtype(trait):
        split = _tails(trait.to_numpy(float))
    else:
        low, high = _chosen(trait, levels, groups)
        labels = trait.map(_label, na_action="ignore")
        split = Groups((labels == low).to_numpy(), (labels == high).to_numpy(), low, high)
    for members, name in ((split.low, split.low_name), (split.high, split.high_name)):
        if members.sum() < SMALLEST_GROUP:
            raise InputError(
                f"{trait.name}: only one subject is in the group {name!r}, and a contrast needs "
                f"{SMALLEST_GROUP}. Choose another trait, or other groups."
            )
    return split


def _tails(values: np.ndarray) -> Groups:
    """Subjects that tie at a cut all go in, so that their order in the file does not matter."""
    ordered = np.sort(values[~np.isnan(values)])
    size = min(max(SMALLEST_GROUP, round(_TAIL * len(ordered))), len(ordered) // 2)
    bottom, top = ordered[size - 1], ordered[-size]
    if bottom == top and top < ordered[-1]:
        top = ordered[ordered > top][0]
    elif bottom == top:
        bottom = ordered[ordered < top][-1]
    return Groups(values <= bottom, values >= top, f"{bottom:.4g} or less", f"{top:.4g} or more")


def _chosen(trait: pd.Series, levels: list[str], groups: Sequence[object] | None) -> list[str]:
    chosen = levels if groups is None else [_label(group) for group in groups]
    if len(chosen) == len(set(chosen)) == 2 and set(chosen) <= set(levels):
        return chosen
    raise InputError(
        f"{trait.name}: its values are {some(map(repr, levels), _LISTED)}. "
        "Name two different ones as the groups to contrast."
    )


def _label(value: object) -> str:
    return f"{value:.15g}" if isinstance(value, float | np.floating) else str(value)
