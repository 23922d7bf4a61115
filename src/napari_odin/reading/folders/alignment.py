"""Bring subjects whose files name their regions into one order."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from napari_odin.cohort.anatomy.atlas import Atlas
from napari_odin.cohort.anatomy.names import squash
from napari_odin.reading.atlases.matching import atlas_rows
from napari_odin.reading.formats.found import Found
from napari_odin.reading.limits import check_size
from napari_odin.reading.naming import natural_key

Names = tuple[str, ...]

# Less overlap than this is another atlas: most names of Schaefer 100 recur in Schaefer 200.
_SAME_ATLAS = 0.75


class Alignment(NamedTuple):
    """The cohort's regions, and where each list of names that belongs to it goes."""

    regions: Names
    rows: dict[Names, list[int]]


def align(named: Sequence[Found], atlas: Atlas | None) -> Alignment:
    counts = Counter(one.regions for one in named if one.regions)
    if all(one.absent == 0 for one in named):
        return _edge_list_alignment(list(counts), atlas)
    usual = max(counts, key=lambda names: (counts[names], len(names)))
    keys = {names: _keys(names) for names in counts}
    usual_keys = set(keys[usual])
    related = [
        names
        for names in counts
        if len(usual_keys.intersection(keys[names])) >= _SAME_ATLAS * max(len(names), len(usual))
        # As many regions under other names are other regions, not lost ones.
        and (len(names) < len(usual) or usual_keys <= set(keys[names]) or counts[usual] == 1)
    ]
    related.sort(key=lambda names: (-len(names), -counts[names]))
    spelling: dict[tuple[str, int], str] = {}
    for names in related:
        for key, name in zip(keys[names], names, strict=True):
            spelling.setdefault(key, name)
    order = list(spelling)
    if all(name.isdigit() for name in spelling.values()):
        order.sort(key=lambda key: int(spelling[key]))
    check_size(1, len(order))
    row = {key: at for at, key in enumerate(order)}
    rows = {names: [row[key] for key in keys[names]] for names in related}
    return Alignment(tuple(spelling[key] for key in order), rows)


def _keys(names: Names) -> list[tuple[str, int]]:
    """Spelling aside, with a count that tells repeats of one name apart."""
    seen: Counter[str] = Counter()
    keys = []
    for key in map(squash, names):
        seen[key] += 1
        keys.append((key, seen[key]))
    return keys


def _edge_list_alignment(lists: list[Names], atlas: Atlas | None) -> Alignment:
    """Edge lists leave out unconnected regions, so the atlas or the union names them all."""
    longest = max(lists, key=len)
    lists = [names for names in lists if not set(longest).isdisjoint(names)]
    extra = {name for names in lists for name in names}.difference(longest)
    regions = tuple(sorted([*longest, *extra], key=natural_key)) if extra else longest
    places = atlas_rows(atlas, regions) if atlas else [-1]
    if atlas and -1 not in places and len(set(places)) == len(places):
        row, regions = dict(zip(regions, places, strict=True)), atlas.names
    else:
        row = {name: at for at, name in enumerate(regions)}
    check_size(1, len(regions))
    return Alignment(regions, {names: [row[name] for name in names] for names in lists})


def placed(matrix: np.ndarray, rows: list[int], n_regions: int, absent: float) -> np.ndarray:
    """A symmetric matrix with its regions moved to ``rows``, and ``absent`` in the others."""
    is_filled = len(rows) == n_regions or absent == 0
    dtype = matrix.dtype if is_filled else np.result_type(matrix.dtype, np.float32)
    whole = np.full((n_regions, n_regions), 0 if is_filled else absent, dtype)
    whole[np.ix_(rows, rows)] = matrix
    return whole
