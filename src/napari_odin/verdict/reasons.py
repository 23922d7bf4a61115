"""Say in a sentence of anatomy what is unusual about a subject."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from napari_odin.cohort.anatomy.names import LEFT, RIGHT
from napari_odin.cohort.wording import counted
from napari_odin.model.design import Design
from napari_odin.verdict.calibration import median_and_spread
from napari_odin.verdict.evidence import MEASURES, Evidence

_CLEAR_Z = 3.0
_NAMED_AT_MOST = 4
_CONCENTRATED = 0.75
_RARELY_LOST = 0.25
_SIDES = {LEFT: "left ", RIGHT: "right "}
# Fewer edges than this can agree by chance.
_FEWEST_EDGES_FOR_A_DUPLICATE = 100


class Reasons:
    """Compares a subject's evidence with that of the median subject."""

    def __init__(
        self,
        evidence: Evidence,
        design: Design,
        binary: bool,
        ids: Sequence[str],
        fingerprints: Sequence[str],
    ) -> None:
        self._evidence, self._design, self._binary, self._ids = evidence, design, binary, ids

        self._blank = np.isnan(evidence.likeness)
        filled = slice(None) if self._blank.all() or not self._blank.any() else ~self._blank

        def typical(values: np.ndarray) -> Any:
            return median_and_spread(values[..., filled])[0][..., 0].tolist()

        self._amounts = typical(evidence.amounts)
        self._half_amounts = typical(evidence.half_amounts)
        self._more_and_less = typical(evidence.more_and_less)
        self._misfit = typical(evidence.misfit)
        self._asymmetry = typical(evidence.asymmetry)
        self._likeness = typical(np.nan_to_num(evidence.likeness))
        self._connections = np.array(typical(evidence.region_connections))

        self._lost = (evidence.region_connections == 0) & ~evidence.region_missing
        self._lost &= self._connections[:, None] >= 1
        rarely_lost = self._lost[:, filled].mean(axis=1) <= _RARELY_LOST
        self._lost_a_rare_one = self._lost[rarely_lost].any(axis=0)
        self._lost_any = self._lost.any(axis=0)
        self._usually_known = evidence.region_missing.mean(axis=1) < 0.5

        self._missing, spread = (part.item() for part in median_and_spread(evidence.missing))
        least = max(_CLEAR_Z * spread, min(0.01 * design.n_edges, design.n_regions / 2))
        self._much_missing = evidence.missing > self._missing + least

        by_fingerprint = defaultdict(list)
        if design.n_edges >= _FEWEST_EDGES_FOR_A_DUPLICATE:
            copies = Counter(fingerprints)
            for position, fingerprint in enumerate(fingerprints):
                if copies[fingerprint] > 1 and not self._blank[position]:
                    by_fingerprint[fingerprint].append(position)
        self._same = {at: same for same in by_fingerprint.values() for at in same}
        self._half_names = _half_names(design)

    @property
    def always_worded(self) -> np.ndarray:
        """Who has a finding that is shown even when the subject is typical."""
        worded = self._much_missing & ~self._blank
        worded[list(self._same)] = True
        return worded

    def sentence(self, position: int, unusual: bool) -> str:
        clauses = self._findings(position)
        if unusual:
            clauses += self._anatomy(position)
        return "; ".join(clauses)

    def _findings(self, position: int) -> list[str]:
        clauses = []
        if same := self._same.get(position):
            others = [self._ids[other] for other in same[: _NAMED_AT_MOST + 1] if other != position]
            clauses.append(f"a duplicate of {_listed(others, len(same) - 1)}")
        if self._much_missing[position] and not self._blank[position]:
            evidence, n_edges = self._evidence, self._design.n_edges
            clause = (
                f"{evidence.missing[position]:,} of {n_edges:,} values missing, "
                f"typically {self._missing:,.0f}"
            )
            regions = np.flatnonzero(evidence.region_missing[:, position] & self._usually_known)
            clauses.append(
                f"{clause} (no data at {self._named(regions)})" if len(regions) else clause
            )
        return clauses

    def _anatomy(self, position: int) -> list[str]:
        if self._blank[position]:
            return [self._blank_network(position)]
        z = dict(zip(MEASURES, self._evidence.measures[:, position].tolist(), strict=True))
        clauses = []
        # A scrambled network loses the usual asymmetry. Only a mirrored one reverses most of it.
        mirrored = z["mirror"] > _CLEAR_Z - 0.5 and self._asymmetry_ratio(position) < -0.45
        if mirrored:
            ratio = self._asymmetry_ratio(position)
            clauses.append(
                f"hemispheres look mirrored: left-right asymmetry {ratio:.1f}, typically +1"
            )
        vague = z["between"] <= _CLEAR_Z and z["density"] > _CLEAR_Z - 0.5
        if z["between"] > _CLEAR_Z:
            clauses.append(self._total(position, 1, "between hemispheres"))
        elif vague:
            clauses.append(self._total(position, 2, "in all"))
        if self._lost_a_rare_one[position]:
            clauses.append(self._lost_regions(position))
        if z["likeness"] > _CLEAR_Z and not mirrored:
            likeness = self._evidence.likeness[position]
            clauses.append(
                f"correlation of {likeness:.2f} with the typical network, "
                f"typically {self._likeness:.2f}"
            )
        elif not clauses:
            clauses.append(self._strongest_pattern(position, z))
        elif (
            len(clauses) == 1
            and not mirrored
            and z["edges"] > (_CLEAR_Z if vague else 2 * _CLEAR_Z)
        ):
            clauses.append(self._unexpected(position))
        if self._lost_any[position] and not self._lost_a_rare_one[position]:
            clauses.append(self._lost_regions(position))
        return clauses

    def _strongest_pattern(self, position: int, z: dict[str, float]) -> str:
        """For a subject with no fault that has a name."""
        spread_out = max(z["edges"], z["im1"])
        local = max(z["region"], z["strength"])
        if max(z["im2"], z["between"], z["density"]) > max(spread_out, local):
            half = int(np.abs(self._evidence.half_z[:, position]).argmax())
            amount = self._evidence.half_amounts[half, position]
            return self._amount(amount, self._half_amounts[half], self._half_names[half])
        region_z = self._evidence.region_z[:, position]
        order = np.argsort(-region_z)
        # A few regions are to blame when they stand well above the rest.
        floor = 2 * max(region_z[order[min(2 * _NAMED_AT_MOST, len(order) - 1)]], 1.0)
        standing_out = order[: int((region_z > max(floor, region_z[order[0]] / 3)).sum())]
        concentrated = self._evidence.concentration[position] > _CONCENTRATED
        if local > spread_out or (local > _CLEAR_Z - 0.5 and concentrated):
            regions = standing_out if len(standing_out) else order[:1]
            return (
                f"unusual connections at {self._named(regions)} "
                f"({'up to ' * (len(regions) > 1)}{region_z[order[0]]:.1f} standard deviations)"
            )
        return self._unexpected(position)

    def _asymmetry_ratio(self, position: int) -> float:
        return self._evidence.asymmetry[position] / self._asymmetry if self._asymmetry > 0 else 0

    def _blank_network(self, position: int) -> str:
        evidence = self._evidence
        if evidence.missing[position] == self._design.n_edges:
            return "no data: every value is missing"
        if not evidence.region_connections[:, position].any():
            return f"an empty network: no connections, typically {self._connections.sum() / 2:,.0f}"
        if self._binary:
            return f"a full network: {self._total(position, 2, 'in all')}"
        return f"every connection has the same weight, {evidence.amounts[2, position]:.3g}"

    def _lost_regions(self, position: int) -> str:
        regions = np.flatnonzero(self._lost[:, position])
        regions = regions[np.argsort(-self._connections[regions], kind="stable")]
        return f"no connections at {self._named(regions)}"

    def _unexpected(self, position: int) -> str:
        more, less = self._evidence.more_and_less[:, position].tolist()
        usual_more, usual_less = self._more_and_less
        ratio = self._evidence.misfit[position] / self._misfit
        if more + less <= 1.5 * (usual_more + usual_less) + 2 and ratio > 1.05:
            return f"its connections as a whole are {ratio:.2f} times as surprising as is typical"
        high, low = ("present", "absent") if self._binary else ("strong", "weak")
        if not (more and less):
            state, usual = (high, usual_more) if more else (low, usual_less)
            return (
                f"{counted(more + less, 'connection')} unexpectedly {state}, typically {usual:,.0f}"
            )
        return (
            f"{counted(more, 'connection')} unexpectedly {high} and {less:,} {low}, "
            f"typically {usual_more:,.0f} and {usual_less:,.0f}"
        )

    def _total(self, position: int, row: int, where: str) -> str:
        return self._amount(self._evidence.amounts[row, position], self._amounts[row], where)

    def _amount(self, amount: float, typical: float, where: str) -> str:
        if self._binary:
            return f"{counted(int(amount), 'connection')} {where}, typically {typical:,.0f}"
        return f"mean weight {_figure(amount)} {where}, typically {_figure(typical)}"

    def _named(self, regions: np.ndarray) -> str:
        names = self._design.atlas.spoken_names
        return _listed([names[region] for region in regions[:_NAMED_AT_MOST]], len(regions))


def _half_names(design: Design) -> dict[int, str]:
    """Where each half of a cell lies, as in "between left frontal and right parietal"."""
    blocks = [
        _SIDES.get(side, "") + (lobe.lower() if lobe.istitle() else lobe)
        for side, lobe in design.atlas.blocks
    ]
    names: dict[int, str] = defaultdict(lambda: "in all")
    for (first, second), half in np.ndenumerate(design.half_of_blocks):
        if first == second:
            names[int(half)] = f"within {blocks[first]}" if len(blocks) > 1 else "in all"
        elif first < second:
            names[int(half)] = f"between {blocks[first]} and {blocks[second]}"
    return names


def _listed(names: list[str], total: int) -> str:
    names = names[:_NAMED_AT_MOST]
    if total > len(names):
        names = [*names[:-1], f"{total - len(names) + 1} others"]
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
