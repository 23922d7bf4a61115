"""The pipeline dropped empty regions and renumbered the rest, which leaves the last rows empty."""

import numpy as np

from napari_odin.cohort.progress import Progress, Steps
from napari_odin.cohort.wording import counted
from napari_odin.passes.fingerprints import by_fingerprint
from napari_odin.verdict.checks.case import CERTAIN, NOTHING, Case
from napari_odin.verdict.comparison.realignment import Realignment, correlation, realign
from napari_odin.verdict.findings import Cause, Finding, Opinion

CAUSE = Cause("shifted_rows", "Shifted rows", explains=True)
_MEASURE = "unexpected connections"
# The rows that moved must fit better by this many standard errors, and by this much correlation.
# That much gain in the whole matrix is enough by itself.
_LEAST_Z, _LEAST_GAIN = 4.0, 0.08
# Two rows can fit each other's places by chance, unless scans are as alike as structural ones are.
_FEWEST_MOVED, _CLOSE_LIKENESS = 3, 0.8
# A clear repair restores these shares of the typical correlation, and leaves so little doubt of
# each gap, as a z-score. In functional data neighbouring regions are too alike for less.
_RESTORED, _MOSTLY_RESTORED = 0.95, 0.8
_SURE, _LIKELY = 3.0, 1.0


def check(case: Case) -> Steps[Opinion]:
    score = np.full(len(case), NOTHING)
    empty = case.evidence.region_connections == 0
    n_empty = np.logical_and.accumulate(empty[::-1], axis=0).sum(axis=0)
    some_left = n_empty <= len(empty) // 2
    suspects = np.flatnonzero((n_empty > case.typical(n_empty)) & some_left & ~case.blank)
    if not len(suspects):
        return Opinion(score)
    typical = case.design.to_matrix(
        case.evidence.edge_mean if case.usual is None else case.usual.median
    )
    unit = np.quantile(typical[typical > 0], 0.05) if (typical > 0).any() else 1

    def comparable(matrix: np.ndarray) -> np.ndarray:
        matrix = np.nan_to_num(np.asarray(matrix, float), posinf=0, neginf=0)
        if case.usual is not None and case.usual.scale == "log":
            return np.log1p(np.maximum(matrix, 0) / unit)
        return matrix

    def of_scan(position: int) -> np.ndarray:
        matrix = np.asarray(case.cohort.matrices[position])
        if case.usual is None:
            edges = matrix[case.design.rows, case.design.columns, None]
            matrix = case.design.to_matrix(case.transform.apply(edges)[0][:, 0])
        return comparable(matrix)

    typical = comparable(typical)
    ordinary = case.adjustment.members & (n_empty <= case.typical(n_empty))
    some = by_fingerprint(case.fingerprints, ordinary)[:15].tolist()
    usual = float(np.median([correlation(of_scan(p), typical) for p in some] or [1]))
    findings = []
    for done, position in enumerate(suspects.tolist()):
        yield Progress("Looking for shifted rows", done, len(suspects))
        found = realign(of_scan(position), typical, int(n_empty[position]))
        if _is_shifted(found, usual):
            score[position] = CERTAIN + found.after - found.before
            clear = _is_clear(found, usual)
            gaps = found.gaps if clear else ()
            text = _sentence(case, found, usual, clear)
            findings.append(
                Finding(position, CAUSE.name, score[position], text, _MEASURE, True, gaps)
            )
    return Opinion(score, findings, {_MEASURE: case.reasons.measures[_MEASURE]})


def _is_shifted(found: Realignment, usual: float) -> bool:
    enough = found.n_moved >= _FEWEST_MOVED or usual > _CLOSE_LIKENESS
    in_part = enough and found.z > _LEAST_Z and found.gain > _LEAST_GAIN
    return in_part or found.after - found.before > _LEAST_GAIN


def _is_clear(found: Realignment, usual: float) -> bool:
    if usual <= _CLOSE_LIKENESS:
        return found.after > _MOSTLY_RESTORED * usual and found.sharpness > _SURE
    restored = found.after / usual
    return restored > _RESTORED or (restored > _MOSTLY_RESTORED and found.sharpness > _LIKELY)


def _sentence(case: Case, found: Realignment, usual: float, clear: bool) -> str:
    names, one = case.reasons.named(np.array(found.gaps)), len(found.gaps) == 1
    dropped = names if clear else f"{counted(len(found.gaps), 'region')}, perhaps {names},"
    return (
        f"rows are shifted, because {dropped} {'was' if one else 'were'} dropped: correlation of "
        f"{found.before:.2f} with the typical network, {found.after:.2f} with the rows put back, "
        f"typically {usual:.2f}"
    )
