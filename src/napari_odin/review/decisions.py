"""Who was kept or excluded, by position in one cohort, with undo and saving."""

import getpass
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime

import numpy as np

from napari_odin.cohort.errors import InputError
from napari_odin.review.storage.journal import Journal
from napari_odin.review.storage.ledger import Ledger
from napari_odin.review.storage.records import DECISIONS, UNDECIDED, Decided, Entry, Record

Change = list[tuple[Entry, Entry]]  # each subject's entry before and after


class Decisions:
    """``codes`` index DECISIONS. ``stale`` marks those made on other data than today's."""

    def __init__(self, journal: Journal) -> None:
        self.journal = journal
        self.ledger = Ledger()
        self.ledger.add(journal.read())
        self.rater = _login_name()
        self.undoable: list[Change] = []
        self.redoable: list[Change] = []

    def attach(self, ids: Sequence[str], fingerprints: Sequence[str]) -> None:
        """Lay the decisions, which belong to IDs, over a cohort's positions."""
        self._ids, self._fingerprints = ids, fingerprints
        self.positions = {subject: position for position, subject in enumerate(ids)}
        self.codes = np.zeros(len(ids), np.int8)
        self.stale = np.zeros(len(ids), bool)
        self._refresh(self.ledger.entries)

    def entry(self, position: int) -> Entry:
        return self.ledger.entry(self._ids[position])

    def absent(self) -> list[str]:
        """The decided subjects that this cohort does not have. Their decisions stay on file."""
        entries = self.ledger.entries.values()
        return [e.subject for e in entries if e.decision and e.subject not in self.positions]

    def set(self, positions: Iterable[int], decision: str | None, note: str | None) -> bool:
        """Change the decision, the note or both; None leaves one. Say whether anything changed."""
        if decision is not None and decision not in DECISIONS:
            raise InputError(f"There is no decision {decision!r}. Use keep, exclude or unsure.")
        now = datetime.now(UTC).isoformat(timespec="seconds")
        change = []
        for position in positions:
            old = self.entry(position)
            text = old.note if note is None else note
            if decision is None and old.decision != UNDECIDED:
                new = old._replace(note=text)  # a note does not vouch for the decision
            else:
                fingerprint = self._fingerprints[position]
                new = Entry(old.subject, decision or UNDECIDED, text, self.rater, now, fingerprint)
            confirms = decision is not None and self.stale[position]
            if (new.decision, new.note) != (old.decision, old.note) or confirms:
                change.append((old, new))
        if change:
            self._save([new for _, new in change])
            self.undoable.append(change)
            self.redoable.clear()
        return bool(change)

    def revert(self, source: list[Change], target: list[Change]) -> tuple[list[int], int]:
        """Reverse the last change of ``source``, but for subjects decided elsewhere since.

        Returns the positions that were restored, and how many were left alone.
        """
        change = source.pop()
        reverse = [(new, old) for old, new in change if self.ledger.entry(new.subject) == new]
        if reverse:
            self._save([old for _, old in reverse])
            target.append(reverse)
        restored = [self.positions[e.subject] for e, _ in reverse if e.subject in self.positions]
        return restored, len(change) - len(reverse)

    def take(self, records: Iterable[Record]) -> dict[str, Entry]:
        """Take in records, and return the former entries of the subjects that they changed."""
        former = self.ledger.add(records)
        self._refresh(former)
        return former

    def write(self, record: Record) -> None:
        self.take([record])
        self.journal.write(record)

    def _save(self, entries: list[Entry]) -> None:
        self.write(Decided(self.journal.stamp(), tuple(entries)))

    def _refresh(self, subjects: Iterable[str]) -> None:
        for subject in subjects:
            if (position := self.positions.get(subject)) is not None:
                entry = self.ledger.entries[subject]
                self.codes[position] = DECISIONS.index(entry.decision)
                other_data = entry.fingerprint not in ("", self._fingerprints[position])
                self.stale[position] = other_data and entry.decision != UNDECIDED


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):
        return "unknown"
