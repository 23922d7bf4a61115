"""What the checks found, scan by scan. Which findings hold depends on the strictness."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

# Findings that rest on a score are worded from here up, so that the strictness can be lowered.
LEAST_WORDED = 1.0
_SCORE_LOST_PER_Z = 3.0


class Cause(NamedTuple):
    """``explains`` says that whatever else is odd about the scan follows from this."""

    name: str
    title: str
    explains: bool = False


class Finding(NamedTuple):
    """``text`` starts in lower case. ``measure`` names the figure that gave it away.

    A ``fact`` holds at any strictness. ``other`` is the position of a second scan that it concerns.
    """

    position: int
    cause: str
    score: float
    text: str
    measure: str = ""
    fact: bool = False
    regions: tuple[int, ...] = ()
    other: int = -1
    second_modality: bool = False


class Opinion(NamedTuple):
    """One check's score for every scan, its findings, the figures that they name, and notes."""

    score: np.ndarray
    findings: Iterable[Finding] = ()
    measures: dict[str, np.ndarray] | None = None
    notes: Iterable[str] = ()


@dataclass(frozen=True)
class Findings:
    """``found`` has the most specific cause first. ``explaining`` are the causes that explain."""

    found: tuple[Finding, ...]
    measures: dict[str, np.ndarray]
    explaining: frozenset[str]

    @cached_property
    def by_position(self) -> dict[int, list[Finding]]:
        grouped = defaultdict(list)
        for finding in self.found:
            grouped[finding.position].append(finding)
        return dict(grouped)

    def of(self, position: int, strictness: float) -> list[Finding]:
        """What holds of a scan, less the mere consequences of a cause that explains them."""
        held: list[Finding] = []
        explained = set()
        for finding in self.by_position.get(position, ()):
            if finding.fact or (
                finding.score > strictness and finding.second_modality not in explained
            ):
                held.append(finding)
                if finding.cause in self.explaining:
                    explained.add(finding.second_modality)
        return held

    def named(self, strictness: float) -> list[int]:
        """The scans of which something holds."""
        return sorted({f.position for f in self.found if f.fact or f.score > strictness})


def near_significance(z: np.ndarray) -> np.ndarray:
    """A z-score as it is from 3 up, and falling steeply below.

    The highest of many z-scores is mostly noise until one of them is significant.
    """
    return np.minimum(z, 3 - _SCORE_LOST_PER_Z * (3 - z))


def pooled_score(general: Iterable[np.ndarray], every: Iterable[np.ndarray]) -> np.ndarray:
    """The mean of the ``general`` measures, unless one of ``every`` measure nears significance."""
    return np.maximum(
        np.mean(list(general), axis=0), near_significance(np.max(list(every), axis=0))
    )
