"""How surprising each value is, judged by the reference without the subject itself."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from napari_odin.model.families import Family, Means, bounded_exp
from napari_odin.model.solver.fit import PRIOR_SUBJECTS
from napari_odin.model.values.tiles import Tile
from napari_odin.verdict.comparison.reference import (
    FAR_DEVIATIONS,
    Reference,
    comparable,
)
from napari_odin.verdict.comparison.region_sums import N_REGION_SUMS

# A binary value's surprise is its log likelihood ratio for "this share of the edges is flipped".
_FLIPPED_SHARE = 0.01
_PSEUDO_COUNT = 0.1
_LARGEST_LOG_ODDS = 14.0
# Covariates act on probabilities linearly; they may cut one, or its complement, only this far.
_LEAST_COVARIATE_FACTOR = 0.2
_MEAN_NORMAL_SURPRISE = 0.1945  # of log(1 + e**2 / 4)
_LARGEST_RESIDUAL = 5.0


class Subjects(NamedTuple):
    """A chunk's part of the fit and of the adjustment, and room to judge its tiles in."""

    shifts: np.ndarray
    members: np.ndarray
    factors: np.ndarray
    room: np.ndarray

    def room_for(self, tile: Tile) -> np.ndarray:
        return self.room[: N_REGION_SUMS * tile.values.size].reshape(-1, *tile.values.shape)


class Judgement(NamedTuple):
    """``by_region`` stacks four arrays of the tile's shape, which are summed by region: whether
    there is a connection, the residual, the surprise, and the surprise expected."""

    tile: Tile
    values: np.ndarray
    by_region: np.ndarray
    far: np.ndarray | None  # (2, subjects): counts of unexpectedly high and low weights


class BinaryJudge:
    def __init__(self, baseline: np.ndarray, reference: Reference) -> None:
        present = np.round(reference.mean * reference.counts)
        absent = reference.counts - present
        fitted_share = np.clip(reference.mean - reference.mean_residual, 1e-6, 1 - 1e-6)
        correction = np.log((present + _PSEUDO_COUNT) / (absent + _PSEUDO_COUNT))
        log_odds = baseline + correction - logit(fitted_share)
        odds = np.exp(log_odds.clip(-_LARGEST_LOG_ODDS, _LARGEST_LOG_ODDS))
        # What taking a member out adds to those odds, if it lacks the edge, and more if it has it.
        if_absent = odds * (1 / _share_without_one(absent) - 1)
        if_present = odds * (_share_without_one(present) - 1) - if_absent
        # Two columns each: for every subject, and for the members alone.
        self.odds = np.array([odds, if_absent], np.float32).T
        self.more_odds_if_present = np.array([0 * odds, if_present], np.float32).T
        self.covariate_effects = reference.covariate_effects.astype(np.float32)

    def __call__(self, tiles: Iterable[Tile], subjects: Subjects) -> Iterator[Judgement]:
        factors = np.stack([bounded_exp(subjects.shifts.astype(np.float32))] * 2, axis=1)
        factors[:, 1] *= subjects.members
        return (self._judge(tile, subjects, factors[tile.cell]) for tile in tiles)

    def _judge(self, tile: Tile, subjects: Subjects, factors: np.ndarray) -> Judgement:
        """In place wherever it can be, since every value of a cohort comes through here."""
        values, found = tile.values, subjects.room_for(tile)
        odds, chance, surprise, expected = found
        np.matmul(self.more_odds_if_present[tile.edges], factors, out=odds)
        odds *= values
        odds += np.matmul(self.odds[tile.edges], factors, out=chance)
        np.divide(odds, np.add(odds, 1, out=chance), out=chance)
        if len(subjects.factors):
            change = _explained(self.covariate_effects[tile.edges], values - chance, subjects)
            cut = 1 - _LEAST_COVARIATE_FACTOR
            against = 1 / (1 + odds)
            change = np.clip(change, -cut * chance, cut * against)
            chance += change
            np.divide(chance, against - change, out=odds)
        more_if_present = _log_one_plus(np.divide(_FLIPPED_SHARE, odds, out=surprise))
        if_absent = _log_one_plus(np.multiply(_FLIPPED_SHARE, odds, out=odds))
        more_if_present -= if_absent
        np.multiply(chance, more_if_present, out=expected)
        expected += if_absent
        surprise *= values
        surprise += if_absent
        np.subtract(values, chance, out=found[1])
        found[0] = values
        return Judgement(tile, values, found, None)


class WeightJudge:
    def __init__(
        self, family: Family, baseline: np.ndarray, reference: Reference, zero: float
    ) -> None:
        self.family, self.baseline, self.zero = family, baseline, np.float32(zero)
        counts = np.maximum(reference.counts, 2)
        self.mean_residual = _column(reference.mean_residual)
        self.prior_squares = np.float32(PRIOR_SUBJECTS * reference.prior_variance)
        self.squares = _column(reference.residual_squares)
        self.degrees = _column(counts - 1 + PRIOR_SUBJECTS)
        self.own_share = _column(1 / (counts - 1))
        self.mean, self.reach = _column(reference.mean), _column(FAR_DEVIATIONS * reference.spread)
        self.covariate_effects = reference.covariate_effects.astype(np.float32)

    def __call__(self, tiles: Iterable[Tile], subjects: Subjects) -> Iterator[Judgement]:
        means = Means(self.family, self.baseline, subjects.shifts)
        return (self._judge(tile, subjects, means.within(tile.cell, tile.edges)) for tile in tiles)

    def _judge(self, tile: Tile, subjects: Subjects, mean: np.ndarray) -> Judgement:
        edges, name = tile.edges, self.family.name
        values = comparable(name, tile.values)
        own = values - comparable(name, mean)
        own -= self.mean_residual[edges]
        residual = own
        if len(subjects.factors):
            effects = self.covariate_effects[edges]
            residual = own - _explained(effects, own, subjects)
            own = own - effects @ subjects.factors
        # Take a member out of the mean, the sum of squares and the degrees of freedom.
        residual = residual * (1 + self.own_share[edges] * subjects.members)
        variance = np.maximum(self.squares[edges] - own * residual * subjects.members, 0)
        variance += self.prior_squares
        variance /= self.degrees[edges] - subjects.members
        residual = np.clip(residual / np.sqrt(variance), -1e6, 1e6)
        offsets = tile.known(values - self.mean[edges])
        far = [offsets > self.reach[edges], offsets < -self.reach[edges]]
        found = subjects.room_for(tile)
        found[0], found[3] = tile.values != self.zero, _MEAN_NORMAL_SURPRISE
        np.clip(residual, -_LARGEST_RESIDUAL, _LARGEST_RESIDUAL, out=found[1])
        _log_one_plus(np.square(0.5 * residual, out=found[2]))
        more_and_less = np.array([side.sum(axis=0, dtype=np.uint16) for side in far])
        return Judgement(tile, values, found, more_and_less)


def surprise_of_unseen(n_members: int) -> float:
    """That of a binary value which no member has."""
    return float(np.log1p(_FLIPPED_SHARE * n_members / _PSEUDO_COUNT))


def _explained(effects: np.ndarray, residuals: np.ndarray, subjects: Subjects) -> np.ndarray:
    """What the covariates predict of each residual, had the subject not been a member."""
    leverage = np.minimum(np.square(subjects.factors).sum(axis=0), 0.9) * subjects.members
    return (effects @ subjects.factors - leverage * residuals) / (1 - leverage)


def _log_one_plus(scratch: np.ndarray) -> np.ndarray:
    """In place, and much faster than np.log1p, whose accuracy near 0 is not needed."""
    scratch += 1
    return np.log(scratch, out=scratch)


def _share_without_one(counts: np.ndarray) -> np.ndarray:
    return (np.maximum(counts - 1, 0) + _PSEUDO_COUNT) / (counts + _PSEUDO_COUNT)


def _column(per_edge: np.ndarray) -> np.ndarray:
    return per_edge.astype(np.float32)[:, None]
