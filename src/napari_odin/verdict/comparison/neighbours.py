"""Which scans resemble each other in what is their own, apart from site and shared faults."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from napari_odin.cohort.progress import Progress, Steps
from napari_odin.verdict.comparison.components import leading_components

_STAGE = "Looking for copies"
_SCANS_PER_COMPONENT, _SCANS_FOR_COMPONENTS = 20, 2000
# Up to here every pair is compared. Beyond, only scans that share a bucket, so cost stays linear.
_MOST_COMPARED_WHOLE = 3000
_BUCKET_SIZE, _N_BUCKETINGS = 128, 8
_ROWS_PER_BLOCK = 4096


class Neighbours(NamedTuple):
    """Each scan's nearest other scan, their similarity, and the similarity of the next nearest."""

    nearest: np.ndarray
    similarity: np.ndarray
    runner_up: np.ndarray


def own_parts(sketches: np.ndarray, order: np.ndarray, most: int) -> np.ndarray:
    """Unit rows without the cohort's ``most`` leading components, found in ``order``'s first."""
    rows = sketches.astype(np.float32)
    some = rows[order[:_SCANS_FOR_COMPONENTS]]
    mean = some.mean(axis=0)
    some -= mean
    count = min(most, max(len(some) // _SCANS_PER_COMPONENT, 1), rows.shape[1] // 4)
    components = leading_components(some, max(count, 1))
    shares = np.sort(np.square(some @ components.T), axis=0)
    # A component that is mostly two scans is the very likeness that is sought.
    components = components[shares[-2:].sum(axis=0) < shares.sum(axis=0) / 2]
    for start in range(0, len(rows), _ROWS_PER_BLOCK):
        block = rows[start : start + _ROWS_PER_BLOCK]
        block -= mean
        block -= (block @ components.T) @ components
        block /= np.maximum(np.sqrt(np.einsum("nl,nl->n", block, block)), 1e-6)[:, None]
    return rows


def neighbour_steps(rows: np.ndarray) -> Steps[Neighbours]:
    found = Neighbours(np.zeros(len(rows), int), *np.full((2, len(rows)), -1, np.float32))
    for done, bucket in enumerate(_buckets(rows)):
        if done % 100 == 0:
            yield Progress(_STAGE)
        part, every = rows[bucket], np.arange(len(bucket))
        similarities = part @ part.T
        similarities[every, every] = -1
        for _ in range(2):
            best = similarities.argmax(axis=1)
            _offer(found, bucket, bucket[best], similarities[every, best])
            similarities[every, best] = -1
    return found


def _offer(found: Neighbours, scans: np.ndarray, others: np.ndarray, values: np.ndarray) -> None:
    held, new = found.similarity[scans], others != found.nearest[scans]
    found.runner_up[scans] = np.maximum(
        found.runner_up[scans], np.where(new, np.minimum(held, values), -1)
    )
    found.nearest[scans] = np.where(values > held, others, found.nearest[scans])
    found.similarity[scans] = np.maximum(held, values)


def _buckets(rows: np.ndarray) -> Iterator[np.ndarray]:
    """Scans by the random direction that they lie nearest to, which near scans tend to share."""
    if len(rows) <= _MOST_COMPARED_WHOLE:
        yield np.arange(len(rows))
        return
    rng = np.random.default_rng(0)
    # Two choices among the square root of the buckets cost far less than one among them all.
    n_choices = int(np.ceil(np.sqrt(len(rows) / _BUCKET_SIZE)))
    for _ in range(_N_BUCKETINGS):
        directions = rng.normal(size=(rows.shape[1], 2 * n_choices)).astype(np.float32)
        directions /= np.linalg.norm(directions, axis=0)
        codes = (rows @ directions).reshape(len(rows), 2, n_choices).argmax(axis=2) @ (n_choices, 1)
        order = np.argsort(codes, kind="stable")
        for bucket in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1):
            # Many identical scans, such as empty ones, would make one vast bucket.
            yield from np.array_split(bucket, -(-len(bucket) // (8 * _BUCKET_SIZE)))
