"""Tables whose header names the edges, and so gives the regions and the order."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

_JOINT = re.compile(r"[\W_]+(?:(?:to|x|vs|and|with)[\W_]+)?")
_LEAST_REGIONS = 4
_NEARLY_ALL = 0.9


class EdgeNames(NamedTuple):
    """The regions, and the two rows that each of the header's positions stands for."""

    regions: tuple[str, ...]
    ends: dict[int, tuple[int, int]]

    def matrices(self, vectors: np.ndarray) -> np.ndarray:
        """``vectors`` has a column for each of ``ends``. An edge without one is missing."""
        size = len(self.regions)
        one, other = np.array(list(self.ends.values())).T
        matrices = np.full((len(vectors), size, size), np.nan)
        matrices[:, range(size), range(size)] = 0
        matrices[:, other, one] = vectors
        matrices[:, one, other] = vectors  # where both directions are given, each keeps its own
        return matrices


@lru_cache(maxsize=4)
def edge_names(header: tuple[str, ...]) -> EdgeNames | None:
    """None unless some of the names split into the pairs of one set of regions."""
    if found := _pairs(header):
        return found
    # A word before every edge, as in fc_1_2.
    word, count = Counter(_JOINT.split(name)[0] for name in header).most_common(1)[0]
    if 2 * count <= len(header):
        return None
    start = re.compile(rf"^{re.escape(word)}[\W_]+")
    return _pairs([start.sub("", name) if start.match(name) else "" for name in header])


def _pairs(header: Sequence[str]) -> EdgeNames | None:
    splits = [
        [(name[: joint.start()], name[joint.end() :]) for joint in _JOINT.finditer(name)]
        for name in (name.strip("()[] ") for name in header)
    ]
    # Names may hold the joint themselves. The right split is into two parts that both recur.
    uses = Counter(part for of_name in splits for pair in of_name for part in pair if part)
    best = {
        at: max(of_name, key=lambda pair: min(uses[pair[0]], uses[pair[1]]))
        for at, of_name in enumerate(splits)
        if of_name
    }
    degrees = Counter(part for pair in best.values() for part in pair)
    least = max(2, max(degrees.values(), default=0) / 2)
    pairs = {at: pair for at, pair in best.items() if min(map(degrees.__getitem__, pair)) >= least}
    positions = defaultdict(list)
    for at, pair in pairs.items():
        for region in pair:
            positions[region].append(at)
    size = len(positions)
    n_edges = len({frozenset(pair) for pair in pairs.values() if pair[0] != pair[1]})
    if size < _LEAST_REGIONS or n_edges < _NEARLY_ALL * size * (size - 1) / 2:
        return None
    # In either triangle, an earlier region's edges come earlier on average.
    regions = sorted(positions, key=lambda region: float(np.mean(positions[region])))
    if all(map(str.isdigit, regions)):
        regions.sort(key=int)
    row = {region: at for at, region in enumerate(regions)}
    return EdgeNames(tuple(regions), {at: (row[a], row[b]) for at, (a, b) in pairs.items()})
