"""The outcome of a run."""

from dataclasses import dataclass, fields, is_dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from napari_odin.cohort.anatomy.atlas import Atlas
from napari_odin.cohort.cohort import Cohort
from napari_odin.cohort.progress import Progress, Steps, finish
from napari_odin.model.design import Design
from napari_odin.model.families import make_family
from napari_odin.model.settings import Settings
from napari_odin.model.solver.newton import Diagnostics
from napari_odin.model.values.transform import Transform
from napari_odin.verdict.comparison.reference import FAR_DEVIATIONS, RARE_SHARE, comparable
from napari_odin.verdict.evidence import Evidence
from napari_odin.verdict.pairing import Pairing
from napari_odin.verdict.reasons import Reasons


class Thresholds(NamedTuple):
    """A subject is flagged when either measure lies above its threshold."""

    im1: float
    im2: float


class Scores(NamedTuple):
    """One modality's measures of each subject."""

    im1: np.ndarray
    im2: np.ndarray
    score: np.ndarray


class Parameters(NamedTuple):
    """The fitted model. Edges run along the lower triangle, row by row."""

    z: np.ndarray  # (edges,)
    beta: np.ndarray  # (subjects, hemisphere pairs then lobe pairs)
    dispersion: np.ndarray  # (edges,); all 1 for the binary family


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Scores for every subject of a cohort, the model behind them, and notes on the run.

    ``table`` is the summary. Methods that take a ``position`` count subjects from 0, and return
    matrices in the order of the files.
    """

    cohort: Cohort
    settings: Settings
    family: str
    notes: tuple[str, ...]
    parameters: Parameters
    diagnostics: Diagnostics
    thresholds: Thresholds
    left_out: np.ndarray
    covariates: pd.DataFrame | None
    fingerprints: list[str]
    paired: Cohort | None
    own: Scores
    design: Design
    transform: Transform
    evidence: Evidence
    pairing: Pairing | None

    def __post_init__(self) -> None:
        _freeze(self)

    def __repr__(self) -> str:
        table = self._table
        return (
            f"<Result: {len(table)} subjects, {table.outlier.sum()} outliers, "
            f"{table.flagged.sum()} flagged, {self.family} model>"
        )

    @property
    def atlas(self) -> Atlas:
        return self.design.atlas

    @property
    def table(self) -> pd.DataFrame:
        """One row a subject, in input order. Each call gives a new copy."""
        return self._table.copy()

    @property
    def edge_counts(self) -> np.ndarray:
        """(subjects, 2): connections within and between hemispheres, or their mean weight."""
        return self.evidence.amounts[:2].T

    def reason(self, position: int, unusual: bool = True) -> str:
        """What is most unusual about any subject, or only what is said even of a typical one."""
        if self.pairing is None or not unusual:
            return self._reasons.sentence(position, unusual)
        blame = self._blame[position]
        first = self._reasons.sentence(position, blame in ("first", "both"))
        clauses = [f"first modality: {first}"] if first else []
        if blame in ("second", "both"):
            clauses.append(f"second modality: {self.pairing.reasons[position]}")
        if blame == "mismatch":
            clauses.append(
                "the two modalities disagree, by "
                f"{self.pairing.mismatch[position]:.1f} standard deviations more than is typical"
            )
        return "; ".join(clauses)

    def observed(self, position: int) -> np.ndarray:
        """The subject's network as the model saw it: 0 or 1 if binary, and NaN where missing."""
        return self.design.to_matrix(self.transform.undo(self._values(position)))

    def expected(self, position: int) -> np.ndarray:
        """The fitted model's probability or mean, given the subject's own coefficients."""
        design, (z, beta, dispersion) = self.design, self.parameters
        shifts = (design.cell_design @ beta[position])[design.cell_of_edge]
        mean = make_family(self.family, dispersion).mean(z[design.triangle_order], shifts)
        return design.to_matrix(self.transform.undo(mean))

    def typical(self) -> np.ndarray:
        """The ordinary subjects' share with each connection, or their typical weight."""
        mean = self.evidence.edge_mean
        return self.design.to_matrix(
            np.expm1(mean) if self.family == "count" else self.transform.undo(mean)
        )

    def surprise(self, position: int) -> np.ndarray:
        """Standard deviations above the ordinary subjects' mean; 0 where missing."""
        return self.design.to_matrix(self._offsets(position) / self.evidence.edge_spread)

    def unexpected(self, position: int) -> np.ndarray:
        """+1 where a connection is unexpectedly present or strong, -1 where absent or weak."""
        offsets = self._offsets(position)
        binary = self.family == "binary"
        reach = 1 - RARE_SHARE if binary else FAR_DEVIATIONS * self.evidence.edge_spread
        return self.design.to_matrix((np.sign(offsets) * (np.abs(offsets) > reach)).astype(np.int8))

    def block_deviation(self, position: int) -> np.ndarray:
        """Robust z-scores of the connections between each two of ``atlas.blocks``."""
        halves = self.design.half_of_blocks
        return np.where(halves >= 0, self.evidence.half_z[halves, position], 0)

    def region_deviation(self, position: int) -> np.ndarray:
        """A z-score for each region, higher where its connections are more unusual."""
        return self.evidence.region_z[:, position]

    def _values(self, position: int) -> np.ndarray:
        matrix = np.asarray(self.cohort.matrices[position])
        weights = matrix[self.design.rows, self.design.columns, None]
        values, missing = self.transform.apply(weights)
        return (values.astype(float) if missing is None else np.where(missing, np.nan, values))[
            :, 0
        ]

    def _offsets(self, position: int) -> np.ndarray:
        values = comparable(self.family, self._values(position))
        return np.nan_to_num(values - self.evidence.edge_mean)

    @cached_property
    def _reasons(self) -> Reasons:
        binary = self.family == "binary"
        return Reasons(self.evidence, self.design, binary, self.cohort.ids, self.fingerprints)

    @cached_property
    def _blame(self) -> np.ndarray:
        """A modality that is broken alone also disagrees with the other, so it comes first."""
        assert self.pairing is not None
        scores = np.array([self.own.score, self.pairing.score, self.pairing.mismatch])
        first, second = scores[:2] > self.settings.strictness
        highest = np.array(["first", "second", "mismatch"])[np.nanargmax(scores, axis=0)]
        return np.select([first & second, first, second], ["both", "first", "second"], highest)

    @cached_property
    def _verdicts(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each subject's score, and whether it is flagged and an outlier."""
        score, pairing = self.own.score, self.pairing
        if pairing is not None:
            score = np.nanmax([score, pairing.score, pairing.mismatch], axis=0)
        flagged = (self.own.im1 > self.thresholds.im1) | (self.own.im2 > self.thresholds.im2)
        return score, flagged, score > self.settings.strictness

    def wording_steps(self) -> Steps[list[str]]:
        _, flagged, outlier = self._verdicts
        unusual = flagged | outlier
        reasons = [""] * len(unusual)
        worded = np.flatnonzero(unusual | self._reasons.always_worded).tolist()
        for done, position in enumerate(worded):
            if done % 200 == 0:
                yield Progress("Writing the reasons", done, len(worded))
            reasons[position] = self.reason(position, unusual[position])
        self.__dict__["_sentences"] = reasons
        return reasons

    @cached_property
    def _sentences(self) -> list[str]:
        return finish(self.wording_steps())

    @cached_property
    def _table(self) -> pd.DataFrame:
        (score, flagged, outlier), pairing = self._verdicts, self.pairing
        columns = {
            "subject": self.cohort.ids,
            "im1": self.own.im1,
            "im2": self.own.im2,
            "flagged": flagged,
            "score": score,
            "rank": np.argsort(np.argsort(-score, kind="stable")) + 1,
            "outlier": outlier,
            "reason": self._sentences,
        }
        if pairing is not None:
            columns["modality"] = np.where(flagged | outlier, self._blame, "")
            columns["score_first"], columns["score_second"] = self.own.score, pairing.score
            columns["score_mismatch"] = pairing.mismatch
        return pd.DataFrame(columns)


def _freeze(value: object) -> None:
    """Make the result's own arrays read-only. The user's matrices are not ours to lock."""
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
    elif isinstance(value, Parameters | Scores):
        for part in value:
            _freeze(part)
    elif is_dataclass(value) and not isinstance(value, Cohort):
        for field in fields(value):
            _freeze(getattr(value, field.name))
