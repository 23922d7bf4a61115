"""Who was kept or excluded, by position in one cohort, with undo and saving."""

import getpass
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import UTC, datetime

import numpy as np

from napari_odin.cohort.errors import InputError
from napari_odin.cohort.wording import some
from napari_odin.review.layout import Layout
from napari_odin.review.storage.journal import Journal
from napari_odin.review.storage.ledger import Ledger
from napari_odin.review.storage.records import (
    DECISIONS,
    EXCLUDE,
    UNDECIDED,
    Decided,
    Entry,
    Record,
    Roster,
    Scans,
)
from napari_odin.verdict.checks.catalogue import CAUSES

Change = list[tuple[int, Entry, Entry]]  # each position, with its entry before and after


class Decisions:
    """``codes`` index DECISIONS. ``stale`` marks those made on other data than today's."""

    def __init__(self, journal: Journal) -> None:
        self.journal = journal
        self.ledger = Ledger(journal.read())
        self.rater = _login_name()
        self.undoable: list[Change] = []
        self.redoable: list[Change] = []

    def attach(
        self, ids: Sequence[str], fingerprints: Sequence[str], blanks: Collection[str] = ()
    ) -> None:
        """Lay the decisions, which belong to scans, over a cohort's positions."""
        self.scans, self._blanks = Scans(tuple(ids), tuple(fingerprints)), blanks
        self.key = self.scans.key
        self.codes = np.zeros(len(ids), np.int8)
        self.stale = np.zeros(len(ids), bool)
        self._lay()

    def entry(self, position: int) -> Entry:
        return self.layout.entries.get(position) or Entry(self.scans.ids[position])

    def looks_since_an_exclusion(self) -> int:
        """How many decisions have followed the last exclusion. One on many scans counts once."""
        actions = {p: number for number, change in enumerate(self.undoable) for p, _, _ in change}
        moments = {
            ((entry.time, actions.get(position, -1 - position)), entry.decision == EXCLUDE)
            for position, entry in self.layout.entries.items()
            if entry.decision
        }
        last = max((moment for moment, excludes in moments if excludes), default=("", 0))
        return sum(moment > last for moment, _ in moments)

    def ever_excluded(self) -> set[str]:
        """The IDs, then and now, and the fingerprints of all scans that were once excluded."""
        known = {self.scans.ids[p] for p in np.flatnonzero(self.codes == DECISIONS.index(EXCLUDE))}
        for roster, entry in self.ledger.exclusions:
            known |= {entry.subject, entry.fingerprint or entry.subject}
            if (position := self.layout.position(roster, entry.subject)) is not None:
                known.add(self.scans.ids[position])
        return known

    def notices(self) -> Iterator[str]:
        """What became of the decisions that do not simply lie where they were made."""
        ids, layout = self.scans.ids, self.layout
        if layout.renamed and self.key not in self.ledger.rosters:
            moves = (f"{subject} is now {ids[p]}" for p, subject in layout.renamed.items())
            yield f"Decisions followed their scans to new IDs: {some(moves)}."
        if stale := [ids[position] for position in np.flatnonzero(self.stale)]:
            yield f"The data changed after the decision on {some(stale)}. Please decide again."
        if layout.in_doubt:
            twins = sorted(layout.in_doubt)
            yield (
                f"The decision on {some(layout.doubtful)} stays on file but is not applied, as it "
                f"may or may not be about {some(ids[p] for p in twins)}. Please decide again."
            )
        if layout.absent:
            yield f"The decision on {some(layout.absent)} stays on file, though not in this cohort."

    def set(
        self,
        positions: Iterable[int],
        decision: str | None,
        note: str | None,
        causes: Sequence[str] | np.ndarray,
    ) -> bool:
        """Change the decision, the note or both; None leaves one. Say whether anything changed.

        An exclusion without a note takes the scan's cause as one, for as long as it stands.
        """
        if decision is not None and decision not in DECISIONS:
            raise InputError(f"There is no decision {decision!r}. Use keep, exclude or unsure.")
        now = datetime.now(UTC).isoformat(timespec="seconds")
        change, in_doubt = [], self.layout.in_doubt
        for position in positions:
            old = self.entry(position)
            text = old.note if note is None else note
            if note is None and decision == EXCLUDE:
                text = text or str(causes[position])
            elif (
                note is None and old.decision == EXCLUDE and text in CAUSES and decision is not None
            ):
                text = ""
            if decision is None and old.decision != UNDECIDED:
                new = old._replace(note=text)  # a note does not vouch for the decision
            else:
                fingerprint = self.scans.fingerprints[position]
                new = Entry(old.subject, decision or UNDECIDED, text, self.rater, now, fingerprint)
            confirms = decision is not None and (self.stale[position] or position in in_doubt)
            if (new.decision, new.note) != (old.decision, old.note) or confirms:
                change.append((position, old, new))
        if change:
            self._save(change)
            self.undoable.append(change)
            self.redoable.clear()
        return bool(change)

    def revert(self, source: list[Change], target: list[Change]) -> tuple[list[int], int]:
        """Reverse the last change of ``source``, but for subjects decided elsewhere since.

        Returns the positions that were restored, and how many were left alone.
        """
        change = source.pop()
        reverse = [(p, new, old) for p, old, new in change if self.entry(p) == new]
        if reverse:
            self._save(reverse)
            target.append(reverse)
        return [position for position, _, _ in reverse], len(change) - len(reverse)

    def take(self, records: Sequence[Record]) -> dict[int, Entry]:
        """Take in others' records, and return the former entries where they changed any."""
        self.ledger.add(records)
        if not any(isinstance(record, Decided | Roster) for record in records):
            return {}
        before = self.layout.entries
        self._lay()
        former = {
            p: before.get(p) or Entry(self.scans.ids[p]) for p in {*before, *self.layout.entries}
        }
        return {p: entry for p, entry in sorted(former.items()) if entry != self.entry(p)}

    def write(self, record: Record) -> None:
        """Save a record, after the list of the scans that it is about."""
        records = [record]
        if self.key not in self.ledger.rosters:
            records.insert(0, Roster(record.saved, self.scans))
        self.ledger.add(records)
        self.journal.write(*records)

    def _lay(self) -> None:
        self.layout = Layout(self.ledger, self.scans, self._blanks)
        self.codes[:], self.stale[:] = 0, False
        self._refresh(self.layout.entries)

    def _save(self, change: Change) -> None:
        entries = {position: new for position, _, new in change}
        replaces = tuple(key for p in entries for key in self.layout.inherited.pop(p, ()))
        self.write(Decided(self.journal.stamp(), tuple(entries.values()), self.key, replaces))
        self.layout.entries.update(entries)
        self.layout.in_doubt.difference_update(entries)
        self._refresh(entries)

    def _refresh(self, entries: dict[int, Entry]) -> None:
        for position, entry in entries.items():
            self.codes[position] = DECISIONS.index(entry.decision)
            other_data = entry.fingerprint not in ("", self.scans.fingerprints[position])
            self.stale[position] = other_data and entry.decision != UNDECIDED


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):
        return "unknown"
