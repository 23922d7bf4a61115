"""Turn a measure into a z-score by the cohort's own spread."""

import numpy as np

# People differ with heavier tails than sampling noise does, so a measure is read as Student's t.
DEGREES = 10
_MAD_TO_SD = 1.4826
_REACH = 3.0
_VARIANCE_WITHIN_REACH = 0.9733  # of a standard normal cut at 3
_MOST_FOR_A_MEDIAN = 4000


def upper_z(
    values: np.ndarray, members: np.ndarray, fitted: np.ndarray, least_spread: float
) -> np.ndarray:
    """How far above the bulk each value is, in units of the bulk's upper spread.

    The spread starts from the members' and takes in every fitted subject within reach. A long
    natural tail therefore widens it, while a separate cluster of faults does not.
    """
    centre, spread = (part.item() for part in median_and_spread(values[members]))
    ordered = np.sort(values[fitted])
    size = 0
    for _ in range(20):
        bulk = ordered[
            : np.searchsorted(ordered, centre + _REACH * max(spread, least_spread), "right")
        ]
        if len(bulk) == size:
            break
        size = len(bulk)
        centre = (bulk[size // 2] + bulk[(size - 1) // 2]) / 2
        upper = bulk[size // 2 :] - centre
        spread = np.sqrt(upper @ upper / (size / 2) / _VARIANCE_WITHIN_REACH)
    # The spread is itself estimated, from about half of the subjects.
    return normal_score((values - centre) / max(spread, least_spread), max(size / 2, 2))


def lower_z(values: np.ndarray, fitted: np.ndarray, least_spread: float) -> np.ndarray:
    """The same in units of the spread below the median, which faults above it hardly widen."""
    low, centre = np.quantile(values[fitted], [0.16, 0.5])
    return (values - centre) / max(centre - low, least_spread)


def normal_score(t: np.ndarray, degrees: float) -> np.ndarray:
    """The z with about the tail probability of Student's t (Wallace's approximation)."""
    return np.sign(t) * np.sqrt((degrees - 0.5) * np.log1p(t**2 / degrees))


def row_z(rows: np.ndarray, members: np.ndarray, robust: bool) -> np.ndarray:
    """z-scores within each row. Its spread is pooled with the median row's, to steady it."""
    ordinary = rows[:, members]
    if robust:
        centre, spread = median_and_spread(ordinary)
    else:
        centre, spread = ordinary.mean(axis=1, keepdims=True), ordinary.std(axis=1, keepdims=True)
    pooled = np.sqrt((spread**2 + np.median(spread**2)) / 2)
    return (rows - centre) / np.maximum(pooled, 0.05)


def median_and_spread(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The median and the scaled median absolute deviation along the last axis."""
    values = _sample(values)
    centre = median(values)
    return centre, _MAD_TO_SD * median(np.abs(values - centre))


def median(values: np.ndarray) -> np.ndarray:
    """Of a sample along the last axis, which is kept. np.median takes twice as long."""
    parted = np.array(_sample(values), values.dtype if values.dtype.kind == "f" else float)
    half, is_odd = divmod(parted.shape[-1], 2)
    parted.partition(half)
    middle = parted[..., half : half + 1]
    below = middle if is_odd else parted[..., :half].max(axis=-1, keepdims=True)
    highest = parted[..., half:].max(axis=-1, keepdims=True)
    return np.where(np.isnan(highest), np.nan, (below + middle) / 2)


def _sample(values: np.ndarray) -> np.ndarray:
    return values[..., :: -(-values.shape[-1] // _MOST_FOR_A_MEDIAN)]
