"""What a review's records add up to: for everything they speak of, the latest word."""

import hashlib
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from typing import Any

import numpy as np

from napari_odin.review.storage.records import (
    EXCLUDE,
    Decided,
    Entry,
    MovedStrictness,
    MovedThresholds,
    Record,
    Remembered,
    Roster,
    Scans,
)
from napari_odin.verdict.result import Result

_NEVER = datetime.min.replace(tzinfo=UTC)


class Ledger:
    """The order in which records are added does not matter, so any two reviews can be merged.

    ``entries`` and ``setups`` go by the key of a roster, which is empty for version 1.
    """

    def __init__(self, records: Iterable[Record] = ()) -> None:
        self.rosters: dict[str, Scans] = {}
        self.entries: dict[str, dict[str, tuple[datetime, Entry]]] = {}
        self.setups: dict[str, dict[str, tuple[datetime, Any]]] = {}
        self.thresholds: dict[str, MovedThresholds] = {}
        self.strictness: dict[float, MovedStrictness] = {}
        self.exclusions: set[tuple[str, Entry]] = set()
        self.last_decided = _NEVER
        self._replaced: dict[tuple[str, ...], datetime] = {}
        self.add(records)

    def add(self, records: Iterable[Record]) -> None:
        for record in records:
            if isinstance(record, Roster):
                self.rosters[record.scans.key] = record.scans
            elif isinstance(record, Decided):
                self._add_entries(record)
            elif isinstance(record, Remembered):
                setup = self.setups.setdefault(record.roster, {})
                for name, value in record.setup.items():
                    if name not in setup or record.saved >= setup[name][0]:
                        setup[name] = record.saved, value
            elif isinstance(record, MovedThresholds):
                if record.saved >= self.thresholds.get(record.fit, record).saved:
                    self.thresholds[record.fit] = record
            elif record.saved >= self.strictness.get(record.start, record).saved:
                self.strictness[record.start] = record

    def standing(self) -> Iterator[tuple[str, datetime, Entry]]:
        """The entries that were not replaced under another ID, with their roster and time."""
        for key, entries in self.entries.items():
            for subject, (saved, entry) in entries.items():
                if saved >= self._replaced.get((key, subject), _NEVER):
                    yield key, saved, entry

    def scans_of(self, key: str) -> Scans:
        """A roster or, where there is none, as much of it as its entries tell."""
        if key in self.rosters:
            return self.rosters[key]
        entries = self.entries.get(key, {})
        return Scans(tuple(entries), tuple(entry.fingerprint for _, entry in entries.values()))

    def _add_entries(self, record: Decided) -> None:
        self.last_decided = max(self.last_decided, record.saved)
        held = self.entries.setdefault(record.roster, {})
        for entry in record.entries:
            word = record.saved, entry
            held[entry.subject] = max(held.get(entry.subject, word), word)
            if entry.decision == EXCLUDE:
                self.exclusions.add((record.roster, entry))
        for key in record.replaces:
            self._replaced[key] = max(self._replaced.get(key, _NEVER), record.saved)


def fit_key(result: Result) -> str:
    """A name for all that IM1 and IM2 depend on: a threshold means nothing in another fit."""
    settings, atlas = result.settings, result.atlas
    numbers = (settings.ridge, settings.subject_ridge, settings.threshold, settings.density)
    parts = [
        result.family,
        *("" if number is None else f"{number:.12g}" for number in numbers),
        *atlas.hemispheres,
        *atlas.lobes,
        *result.fingerprints,
        *map(str, np.flatnonzero(result.left_out)),
        *(() if result.covariates is None else map(str, result.covariates.columns)),
    ]
    return hashlib.sha256("\n".join(parts).encode("utf-8", "backslashreplace")).hexdigest()[:16]
