"""What every check is given."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

import numpy as np

from napari_odin.cohort.cohort import Cohort
from napari_odin.cohort.progress import Steps
from napari_odin.model.covariates import Adjustment
from napari_odin.model.design import Design
from napari_odin.model.values.transform import Transform
from napari_odin.passes.fingerprints import by_fingerprint
from napari_odin.verdict.calibration import upper_z
from napari_odin.verdict.evidence import Evidence
from napari_odin.verdict.findings import Finding, Opinion
from napari_odin.verdict.portraiture.neighbours import own_parts
from napari_odin.verdict.portraiture.portraits import Portraits
from napari_odin.verdict.portraiture.usual_weights import UsualWeights
from napari_odin.verdict.reasons import Reasons

# The score of a fault that is certain, such as a matrix of zeros and ones among counts.
CERTAIN = 10.0
# That of a scan to which a check has nothing to say.
NOTHING = -10.0


@dataclass(eq=False)
class Case:
    """``adjustment.members`` are the ordinary scans. ``found`` has the earlier checks' findings.

    ``usual`` is None where the networks are binary, or the user has asked to make them so.
    """

    cohort: Cohort
    design: Design
    transform: Transform
    binary: bool
    binarised: bool
    fitted: np.ndarray
    people: list[str]
    fingerprints: list[str]
    adjustment: Adjustment
    evidence: Evidence
    portraits: Portraits
    usual: UsualWeights | None
    found: list[Finding] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.fitted)

    @cached_property
    def reasons(self) -> Reasons:
        return Reasons(self.evidence, self.design, self.binary)

    @cached_property
    def blank(self) -> np.ndarray:
        ranges = self.portraits.ranges
        return ~(ranges.highest > ranges.lowest)

    @cached_property
    def filled(self) -> np.ndarray:
        """The scans to calibrate on: those in the fit that have data, if there are enough."""
        rest = self.fitted & ~self.blank
        return rest if rest.sum() > 2 else self.fitted

    def own_parts(self, most_components: int) -> np.ndarray:
        order = by_fingerprint(self.fingerprints, self.filled)
        return own_parts(self.portraits.sketches, order, most_components)

    def typical(self, values: np.ndarray) -> float:
        return float(np.median(np.nan_to_num(values[self.filled])))

    def z(self, values: np.ndarray, least_spread: float) -> np.ndarray:
        """How far above the cohort's bulk each value lies, given the covariates."""
        return upper_z(self.adjusted(values), self.filled, self.filled, least_spread)

    def adjusted(self, values: np.ndarray) -> np.ndarray:
        """Less what the covariates explain. A scan without a value gets the typical one."""
        centre = self.typical(values)
        values = np.where(self.blank | ~np.isfinite(values), centre, values).astype(float)
        # Fitted without the extremes, so that a wild value cannot pass for the effect of its site.
        return np.log(self.adjustment.rescaled(np.exp(values.clip(-200, 200))))

    def having(self, *causes: str, above: float = 3.0) -> np.ndarray:
        """The scans that earlier checks have found with any of these causes."""
        mask = np.zeros(len(self), bool)
        mask[
            [f.position for f in self.found if f.cause in causes and (f.fact or f.score > above)]
        ] = True
        return mask


Check: TypeAlias = Callable[[Case], Opinion | Steps[Opinion]]
