"""The one state of a review. Views listen to it and tell it; none talks to another."""

import dataclasses
import math
from collections.abc import Iterable, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from psygnal import Signal

from napari_odin.cohort.errors import InputError
from napari_odin.cohort.wording import counted, some
from napari_odin.review.decisions import Change, Decisions
from napari_odin.review.matching import blank_fingerprints
from napari_odin.review.memory import Memory
from napari_odin.review.storage.found import Found
from napari_odin.review.storage.journal import Journal
from napari_odin.review.storage.ledger import fit_key
from napari_odin.review.storage.records import (
    DECISIONS,
    EXCLUDE,
    KEEP,
    Entry,
    MovedStrictness,
    MovedThresholds,
)
from napari_odin.review.traits import Traits
from napari_odin.studies.balance import imbalances
from napari_odin.studies.queue import Queue
from napari_odin.verdict.findings import Finding
from napari_odin.verdict.result import Result, Thresholds

TYPICAL, FLAGGED, FINDING, OUTLIER = STATES = ("typical", "flagged", "finding", "outlier")


class Review:
    """A result, the subject on show, the cut-offs in force and a person's decisions.

    Arrays are by position. ``states`` index STATES and, like ``flagged``, ``outlier`` and
    ``causes``, follow the cut-offs.
    ``notices`` are sentences for the user. Without a ``store`` nothing is saved.
    ``offers`` are other reviews of these scans, and ``origins`` say where this one came from.
    """

    order: np.ndarray
    states: np.ndarray
    causes: np.ndarray
    _kinds: np.ndarray | None

    current_changed = Signal(int)
    selection_changed = Signal()
    flags_changed = Signal()
    decisions_changed = Signal()
    view_changed = Signal()
    result_changed = Signal()
    notices_changed = Signal()

    def __init__(
        self, result: Result, store: Journal | None = None, offers: Sequence[Found] = ()
    ) -> None:
        self.store = Journal([]) if store is None else store
        self.decisions = Decisions(self.store)
        self.origins: list[str] = []
        self.notices: list[str] = []
        self.comparing = False
        self.grouped = True
        self._adopt(result)
        self.memory = Memory(self.decisions, result)
        self.traits = Traits(result, self.memory.setup, self.remember)
        self.offers = [o for o in offers if o.name not in self.memory.setup.get("declined", ())]
        place = self.memory.earlier.get("place")
        self.current = result.cohort.ids.index(place[0]) if place else self.first_pending
        self.selection = np.array([self.current])
        self.tell(*self._opening_notices())

    def __len__(self) -> int:
        return len(self.order)

    # The subject on show

    @property
    def first_pending(self) -> int:
        order = self.upcoming()
        return int(order[self.pending[order].argmax()])

    @property
    def learning(self) -> bool:
        return self.queue.can_learn and self.memory.setup.get("learning", True)

    def set_learning(self, learning: bool) -> None:
        self.remember(learning=learning)
        self.view_changed.emit()

    def upcoming(self) -> np.ndarray:
        """Every scan, the most worth a look first."""
        if not self.learning:
            return self.fixed_order
        return self.queue.order(self.causes, self.outlier, self.excluded & ~self.pending, self.kept)

    def select(self, position: int) -> None:
        if position != self.current or len(self.selection) > 1:
            self.select_many([position])

    def select_many(self, positions: Iterable[int], current: int | None = None) -> None:
        """Choose subjects to decide together. The one on show is ``current``, or the worst."""
        chosen = self._positions(positions)
        if len(chosen) == 0:
            chosen = np.array([self.current])
        if current is None or current not in chosen:
            current = chosen[self.ranks[chosen].argmin()]
        moved = current != self.current
        self.current, self.selection = int(current), chosen
        if moved:
            self.current_changed.emit(self.current)
        self.selection_changed.emit()

    def step(self, by: int) -> None:
        """Move along the ranking, stopping at its ends."""
        self.select(self.order[np.clip(self.ranks[self.current] - 1 + by, 0, len(self) - 1)])

    def set_comparing(self, comparing: bool) -> None:
        if comparing != self.comparing:
            self.comparing = comparing
            self.view_changed.emit()

    def set_grouped(self, grouped: bool) -> None:
        if grouped != self.grouped:
            self.grouped = grouped
            self.view_changed.emit()

    # What the model suggests

    @property
    def newly_flagged(self) -> np.ndarray:
        """Who stands out, and became flagged or an outlier through the last refit."""
        return self._risen & (self.states > 0)

    def state_of(self, position: int) -> str:
        return STATES[self.states[position]]

    def reason(self, position: int) -> str:
        """What is most unusual about a scan. No threshold changes that."""
        return self.result.reason(position, True, self.strictness)

    def finding(self, position: int) -> Finding:
        return self.result.main_finding(position, self.strictness)

    def alike(self, position: int) -> np.ndarray:
        """Who has this scan's cause, at the same regions or else in the same measure."""
        if self._kinds is None:
            self._kinds, numbers = np.full(len(self), -1), dict[object, int]()
            # One of two copies should stay, so duplicates are never decided together.
            for named in np.flatnonzero(~np.isin(self.causes, ("", "duplicate"))).tolist():
                finding = self.finding(named)
                # A shift whose gaps are not clear is like no other.
                unclear = finding.cause == "shifted_rows" and not finding.regions
                kind = named if unclear else (finding.cause, finding.regions or finding.measure)
                self._kinds[named] = numbers.setdefault(kind, len(numbers))
        return (self._kinds == self._kinds[position]) & (self._kinds >= 0)

    def imbalances(self, chosen: np.ndarray, who: str) -> list[str]:
        return imbalances(self.traits.table, self.result.people, chosen, who)

    def set_thresholds(
        self, im1: float | None = None, im2: float | None = None, *, save: bool = True
    ) -> None:
        """Move either threshold or both. Pass ``save=False`` until a drag ends."""
        if any(value is not None and math.isnan(value) for value in (im1, im2)):
            raise InputError("A threshold is not a number. Give a value of IM1 or IM2.")
        thresholds = _replaced(self.thresholds, im1, im2)
        self._set_cut_offs(thresholds, self.strictness)
        if save and thresholds != self._saved_cut_offs()[0]:
            pairs = zip(thresholds, self.result.thresholds, strict=True)
            im1, im2 = (None if value == elbow else value for value, elbow in pairs)
            self.memory.save()
            self.decisions.write(MovedThresholds(self.store.stamp(), self._fit, im1, im2))
            self.tell()

    def restore_elbows(self) -> None:
        self.set_thresholds(*self.result.thresholds)

    def set_strictness(self, strictness: float, *, save: bool = True) -> None:
        """Set the score above which a subject is an outlier."""
        strictness = float(
            dataclasses.replace(self.result.settings, strictness=strictness).strictness
        )
        self._set_cut_offs(self.thresholds, strictness)
        if save and strictness != self._saved_cut_offs()[1]:
            start = float(self.result.settings.strictness)
            self.memory.save()
            self.decisions.write(MovedStrictness(self.store.stamp(), start, strictness))
            self.tell()

    def replace_result(self, result: Result) -> None:
        """Take a refit of the same subjects. Decisions stay; thresholds go to its elbows."""
        if result.cohort.ids != self.result.cohort.ids:
            raise InputError("The new result has other subjects. Open a new review for it.")
        # Thresholds return to the elbows, so who was above the old elbows is no news.
        before = np.maximum(self.states, self.scores["flagged"].to_numpy())
        self._adopt(result)
        self.memory.adopt(result)
        self.remember()
        self.traits.follow(result)
        self._risen = (self.states > before) & ~result.left_out
        self.result_changed.emit()
        self.flags_changed.emit()

    # What the person decides

    @property
    def excluded(self) -> np.ndarray:
        return self.decisions.codes == DECISIONS.index(EXCLUDE)

    @property
    def kept(self) -> np.ndarray:
        return (self.decisions.codes == DECISIONS.index(KEEP)) & ~self.decisions.stale

    @property
    def to_decide(self) -> np.ndarray:
        """The outliers and other findings that still wait. A mere flag is no chore."""
        return self.pending & (self.causes != "")

    @property
    def pending(self) -> np.ndarray:
        """Who has no decision, or one that was made on other data."""
        return (self.decisions.codes == 0) | self.decisions.stale

    @property
    def undecided_outliers(self) -> np.ndarray:
        return np.flatnonzero(self.outlier & (self.decisions.codes == 0))

    def entry(self, position: int) -> Entry:
        return self.decisions.entry(position)

    def decide(
        self, positions: int | Iterable[int], decision: str | None, note: str | None = None
    ) -> None:
        """Keep, exclude or be unsure, and save at once. "" clears; None leaves as it is."""
        chosen = self._positions(positions).tolist()
        elsewhere = self.sync()
        overruled = [
            entry.subject
            for entry in map(self.entry, chosen if elsewhere else ())
            if entry.subject in elsewhere and decision not in (None, entry.decision)
        ]
        if self.decisions.set(chosen, decision, note, self.causes):
            self.memory.save()
            self.decisions_changed.emit()
        if overruled:
            self.tell(
                f"Another window had just decided {some(overruled)} differently. "
                "Your decision stands; Undo brings back the other."
            )
        self.tell()

    def exclude_outliers(self) -> None:
        """Exclude every outlier that has no decision yet."""
        self.sync()
        self.decide(self.undecided_outliers, EXCLUDE)

    def undo(self) -> None:
        self._revert(self.decisions.undoable, self.decisions.redoable)

    def redo(self) -> None:
        self._revert(self.decisions.redoable, self.decisions.undoable)

    def table(self) -> pd.DataFrame:
        """The result's table under the cut-offs in force, with the decisions."""
        table = self.scores.copy()
        reasons = self.result.reasons(self.flagged | self.outlier, self.strictness)
        entries = [self.entry(position) for position in range(len(self))]
        said = {name: [getattr(e, name) for e in entries] for name in Entry._fields[1:5]}
        return table.assign(
            flagged=self.flagged,
            outlier=self.outlier,
            reason=reasons,
            cause=self.causes.tolist(),
            **said,
            data_changed=self.decisions.stale.copy(),
        )

    # The review file

    @property
    def path(self) -> Path | None:
        return self.store.path

    def remember(self, **values: Any) -> None:
        """Add to ``memory.setup``. It goes on file once there is a review to resume."""
        self.memory.setup.update(values)
        if len(self.store):
            self.memory.save()
            self.tell()

    def save_place(self) -> None:
        if len(self.store):
            self.memory.save_place(self.result.cohort.ids[self.current])
            self.tell()

    def sync(self) -> set[str]:
        """Retry a failed save and take in other windows' work. Returns the IDs that changed."""
        if self.store.failure:
            self.store.flush()
        cut_offs = self._saved_cut_offs()
        former = self.decisions.take(self.store.read())
        if former:
            self.decisions_changed.emit()
        replaced = [
            old.subject
            for position, old in former.items()
            if old.decision not in ("", self.entry(position).decision)
        ]
        if replaced:
            self.tell(f"The decision on {some(replaced)} was changed elsewhere.")
        if self._saved_cut_offs() != cut_offs:
            self._set_cut_offs(*self._saved_cut_offs())
            self.tell("The thresholds or the strictness were changed elsewhere.")
        self.tell()
        return {entry.subject for entry in former.values()}

    def merge(self, path: Path) -> None:
        """Take in another review file. Where both decided a subject, the later word holds."""
        self.store.merge(path)
        self._report_merge(path.name)

    def answer_offers(self, accepted: Sequence[Found]) -> None:
        """Merge these of the ``offers``. The others are not offered again as they are."""
        declined = [offer.name for offer in self.offers if offer not in accepted]
        self.notices = [notice for notice in self.notices if notice not in self._offer_notices()]
        self.offers = []
        for offer in accepted:
            self.store.take_lines(offer.journal.content())
            self.store.flush()
            self._report_merge(offer.path.name)
        self.remember(declined=[*self.memory.setup.get("declined", ()), *declined])
        self.notices_changed.emit()

    def tell(self, *notices: str) -> None:
        """Pass on these notices and the store's."""
        fresh = [n for n in (*self.store.take_notices(), *notices) if n not in self.notices]
        if fresh:
            self.notices = [*self.notices, *fresh]
            self.notices_changed.emit()

    def dismiss_notices(self) -> None:
        self.notices = []
        self.notices_changed.emit()

    def _report_merge(self, name: str) -> None:
        changed = counted(len(self.sync()), "subject")
        self.tell(*self.decisions.notices(), f"{name} changed the decision or note of {changed}.")

    def _adopt(self, result: Result) -> None:
        self.result, self.scores = result, result.table
        self._risen = np.zeros(len(self.scores), bool)
        self.im1, self.im2, self.score, self.ranks = (
            self.scores[name].to_numpy() for name in ("im1", "im2", "score", "rank")
        )
        self.order = np.argsort(self.ranks, kind="stable")
        self._fit, self.queue = fit_key(result), Queue(result)
        blanks = blank_fingerprints(result.cohort.n_regions)
        self.decisions.attach(result.cohort.ids, result.fingerprints, blanks)
        self._apply(*self._saved_cut_offs())

    def _saved_cut_offs(self) -> tuple[Thresholds, float]:
        thresholds, strictness = self.result.thresholds, self.result.settings.strictness
        if moved := self.decisions.ledger.thresholds.get(self._fit):
            thresholds = _replaced(thresholds, moved.im1, moved.im2)
        chosen = self.decisions.ledger.strictness.get(strictness)
        return thresholds, chosen.value if chosen else strictness

    def _set_cut_offs(self, thresholds: Thresholds, strictness: float) -> None:
        if (thresholds, strictness) != (self.thresholds, self.strictness):
            self._apply(thresholds, strictness)
            self.flags_changed.emit()

    def _apply(self, thresholds: Thresholds, strictness: float) -> None:
        self.thresholds, self.strictness = thresholds, strictness
        self.flagged = (self.im1 > thresholds.im1) | (self.im2 > thresholds.im2)
        self.outlier = self.score > strictness
        self.causes = np.array(self.result.causes(strictness))
        self.states = np.select([self.outlier, self.causes != ""], [3, 2], self.flagged).astype(
            np.int8
        )
        self._kinds = None
        self.fixed_order = self.queue.fixed_order(self.causes, self.outlier)

    def _revert(self, source: list[Change], target: list[Change]) -> None:
        self.sync()
        if not source:
            return
        restored, n_left = self.decisions.revert(source, target)
        self.decisions_changed.emit()
        self.select_many(restored)
        if n_left:
            self.tell(f"{counted(n_left, 'decision')} changed elsewhere since, and stayed so.")
        self.tell()

    def _positions(self, positions: int | Iterable[int]) -> np.ndarray:
        given = np.array([positions] if isinstance(positions, int | Integral) else list(positions))
        if len(given) and not (
            given.dtype.kind in "iu" and given.min() >= 0 and given.max() < len(self)
        ):
            raise InputError(f"Give subjects by their positions, from 0 to {len(self) - 1}.")
        return np.unique(given.astype(int))

    def _opening_notices(self) -> Iterable[str]:
        yield from self.decisions.notices()
        moved = self.decisions.ledger.thresholds
        if self._fit not in moved and any((m.im1, m.im2) != (None, None) for m in moved.values()):
            yield "Thresholds moved earlier belong to another fit. These start at the elbows."
        yield from self._offer_notices()

    def _offer_notices(self) -> list[str]:
        return [f"Another review of these scans is not in use: {offer}." for offer in self.offers]


def _replaced(thresholds: Thresholds, im1: float | None, im2: float | None) -> Thresholds:
    return Thresholds(
        thresholds.im1 if im1 is None else float(im1), thresholds.im2 if im2 is None else float(im2)
    )
