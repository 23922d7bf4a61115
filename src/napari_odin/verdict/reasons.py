"""Say in a sentence of anatomy what is unusual about a subject."""

from collections import defaultdict
from functools import cached_property
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from napari_odin.cohort.anatomy.names import LEFT, RIGHT
from napari_odin.cohort.wording import counted
from napari_odin.model.design import Design
from napari_odin.verdict.calibration import median, median_and_spread
from napari_odin.verdict.evidence import MEASURES, Evidence

_CLEAR_Z = 3.0
_NAMED_AT_MOST = 4
_CONCENTRATED = 0.75
_SIDES = {LEFT: "left ", RIGHT: "right "}
_WHERE = ("within hemispheres", "between hemispheres", "in all")
_UNEXPECTED, _LIKENESS = "unexpected connections", "correlation with the typical network"
_REGION, _BLOCK = "deviation of the worst region", "deviation of the worst pair of lobes"


class Sentence(NamedTuple):
    text: str
    measure: str = ""
    regions: tuple[int, ...] = ()


class Reasons:
    """Compares a subject's evidence with that of the median subject."""

    def __init__(self, evidence: Evidence, design: Design, binary: bool) -> None:
        self._evidence, self._design, self._binary = evidence, design, binary
        self._blank = np.isnan(evidence.likeness)
        filled = slice(None) if self._blank.all() or not self._blank.any() else ~self._blank

        def typical(values: np.ndarray) -> Any:
            return median(values[..., filled])[..., 0].tolist()

        self._amounts = typical(evidence.amounts)
        sides = np.log1p(evidence.amounts[:2]) if binary else evidence.amounts[:2]
        centre, spread = median_and_spread(sides[:, filled])
        self._side_z = (sides.astype(float) - centre) / (spread + 1e-30)
        self._half_amounts = typical(evidence.half_amounts)
        self._more_and_less = typical(evidence.more_and_less)
        self._misfit = typical(evidence.misfit)
        self._likeness = typical(np.nan_to_num(evidence.likeness))
        self._connections = np.array(typical(evidence.region_connections))
        self.unconnected = (evidence.region_connections == 0) & ~evidence.region_missing
        self.unconnected &= self._connections[:, None] >= 1
        self._has_unconnected = self.unconnected.any(axis=0)
        self._z = np.nan_to_num(evidence.measures.T, nan=-10)
        self._half_names = _half_names(design)
        self._amount_name = "connections " if binary else "mean weight "

    @property
    def measures(self) -> dict[str, np.ndarray]:
        """The figures that a sentence can rest on, for every subject."""
        evidence = self._evidence
        return {
            **{self._amount_name + w: row for w, row in zip(_WHERE, evidence.amounts, strict=True)},
            _UNEXPECTED: evidence.more_and_less.sum(axis=0),
            _LIKENESS: evidence.likeness,
            _REGION: evidence.region_z.max(axis=0),
            _BLOCK: np.abs(evidence.half_z).max(axis=0),
        }

    @cached_property
    def scattered_gaps(self) -> dict[int, str]:
        """A remark on each subject with unusually many missing values outside lost regions."""
        evidence, design = self._evidence, self._design
        left = design.n_regions - evidence.region_missing.sum(axis=0)
        scattered = evidence.missing - (design.n_edges - left * (left - 1) // 2)
        usual, spread = (part.item() for part in median_and_spread(scattered))
        least = max(_CLEAR_Z * spread, min(0.01 * design.n_edges, design.n_regions / 2))
        typical = np.median(evidence.missing)
        return {
            at: f"{evidence.missing[at]:,} of {design.n_edges:,} values missing, "
            f"typically {typical:,.0f}"
            for at in np.flatnonzero(scattered > usual + least).tolist()
        }

    def pattern(self, position: int, name_empty: bool = True) -> Sentence:
        """What is most unusual about the values that the family models."""
        if self._blank[position]:
            return self._total(position, 2)
        z = dict(zip(MEASURES, self._z[position].tolist(), strict=True))
        clauses = []
        if z["between"] > _CLEAR_Z:
            clauses.append(self._hemispheres(position))
        elif z["density"] > _CLEAR_Z:
            clauses.append(self._total(position, 2))
        if z["likeness"] > _CLEAR_Z:
            clauses.append(self._unlike(position))
        elif not clauses:
            clauses.append(self._strongest(position, z))
        elif z["edges"] > _CLEAR_Z * (1 + (z["between"] > _CLEAR_Z)):
            clauses.append(self._unexpected(position))
        if name_empty and self._has_unconnected[position]:
            regions = np.flatnonzero(self.unconnected[:, position])
            regions = regions[np.argsort(-self._connections[regions], kind="stable")]
            clauses.append(Sentence(f"no connections at {self.named(regions)}"))
        if len(clauses) == 1:
            return clauses[0]
        return clauses[0]._replace(text="; ".join(clause.text for clause in clauses))

    def named(self, regions: np.ndarray | list[int]) -> str:
        names = self._design.atlas.spoken_names
        return listed([names[region] for region in regions[:_NAMED_AT_MOST]], len(regions))

    def _strongest(self, position: int, z: dict[str, float]) -> Sentence:
        """For a subject with no level that is clearly unusual."""
        spread_out, local = max(z["edges"], z["im1"]), max(z["region"], z["strength"])
        broad = max(("im2", "between", "density", "likeness"), key=z.__getitem__)
        if z[broad] > max(spread_out, local):
            if broad == "im2":
                half = int(np.abs(self._evidence.half_z[:, position]).argmax())
                amount = self._evidence.half_amounts[half, position]
                return Sentence(
                    self._amount(amount, self._half_amounts[half], self._half_names[half]), _BLOCK
                )
            if broad == "density":
                return self._total(position, 2)
            return self._hemispheres(position) if broad == "between" else self._unlike(position)
        concentrated = self._evidence.concentration[position] > _CONCENTRATED
        if local > spread_out or (local > _CLEAR_Z - 0.5 and concentrated):
            return self._regions(position)
        return self._unexpected(position)

    def _regions(self, position: int) -> Sentence:
        region_z = self._evidence.region_z[:, position]
        order = np.argsort(-region_z).tolist()
        z = region_z.tolist()
        # A few regions are to blame when they stand well above the rest.
        floor = 2 * max(z[order[min(2 * _NAMED_AT_MOST, len(order) - 1)]], 1.0)
        floor = max(floor, z[order[0]] / 3)
        regions = [order[0], *takewhile(lambda region: z[region] > floor, order[1:])]
        text = (
            f"unusual connections at {self.named(regions)} "
            f"({'up to ' * (len(regions) > 1)}{z[order[0]]:.1f} standard deviations)"
        )
        return Sentence(text, _REGION, tuple(sorted(regions)))

    def _hemispheres(self, position: int) -> Sentence:
        """The contrast of the two is what was measured, and either may be the one that is odd."""
        offsets = self._side_z[:, position]
        odd = int(np.abs(offsets).argmax())
        first = self._total(position, odd)
        if abs(offsets[odd]) > _CLEAR_Z > abs(offsets[1 - odd]):
            return first
        return first._replace(text=f"{first.text}, and {self._total(position, 1 - odd).text}")

    def _unlike(self, position: int) -> Sentence:
        likeness = self._evidence.likeness[position]
        text = f"correlation of {likeness:.2f} with the typical network"
        return Sentence(f"{text}, typically {self._likeness:.2f}", _LIKENESS)

    def _unexpected(self, position: int) -> Sentence:
        more, less = self._evidence.more_and_less[:, position].tolist()
        usual_more, usual_less = self._more_and_less
        ratio = self._evidence.misfit[position] / self._misfit
        high, low = ("present", "absent") if self._binary else ("strong", "weak")
        if more + less <= 1.5 * (usual_more + usual_less) + 2 and ratio > 1.05:
            text = f"its connections as a whole are {ratio:.2f} times as surprising as is typical"
        elif more and less:
            text = (
                f"{counted(more, 'connection')} unexpectedly {high} and {less:,} {low}, "
                f"typically {usual_more:,.0f} and {usual_less:,.0f}"
            )
        else:
            state, usual = (high, usual_more) if more else (low, usual_less)
            text = (
                f"{counted(more + less, 'connection')} unexpectedly {state}, typically {usual:,.0f}"
            )
        return Sentence(text, _UNEXPECTED)

    def _total(self, position: int, row: int) -> Sentence:
        text = self._amount(self._evidence.amounts[row, position], self._amounts[row], _WHERE[row])
        return Sentence(text, self._amount_name + _WHERE[row])

    def _amount(self, amount: float, typical: float, where: str) -> str:
        if self._binary:
            return f"{counted(int(amount), 'connection')} {where}, typically {typical:,.0f}"
        return f"mean weight {figure(amount)} {where}, typically {figure(typical)}"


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


def listed(names: list[str], total: int) -> str:
    names = names[:_NAMED_AT_MOST]
    if total > len(names):
        names = [*names[:-1], f"{total - len(names) + 1} others"]
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


def figure(value: float, digits: int = 3) -> str:
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e12 else f"{value:.{digits}g}"
