"""What a review's records add up to: for everything they speak of, the latest word."""

import hashlib
from collections.abc import Iterable
from datetime import datetime

import numpy as np

from napari_odin.review.storage.records import (
    Decided,
    Entry,
    MovedStrictness,
    MovedThresholds,
    Record,
)
from napari_odin.verdict.result import Result


class Ledger:
    """The order in which records are added does not matter, so any two reviews can be merged."""

    def __init__(self) -> None:
        self.entries: dict[str, Entry] = {}
        self.thresholds: dict[str, MovedThresholds] = {}
        self.strictness: dict[float, MovedStrictness] = {}
        self._saved: dict[str, datetime] = {}

    def entry(self, subject: str) -> Entry:
        return self.entries.get(subject) or Entry(subject)

    def add(self, records: Iterable[Record]) -> dict[str, Entry]:
        """Take in the records, and return the former entries of the subjects that changed."""
        former: dict[str, Entry] = {}
        for record in records:
            if isinstance(record, Decided):
                self._add_entries(record, former)
            elif isinstance(record, MovedThresholds):
                if record.saved >= self.thresholds.get(record.fit, record).saved:
                    self.thresholds[record.fit] = record
            elif record.saved >= self.strictness.get(record.start, record).saved:
                self.strictness[record.start] = record
        return {name: entry for name, entry in former.items() if entry != self.entries[name]}

    def _add_entries(self, record: Decided, former: dict[str, Entry]) -> None:
        for entry in record.entries:
            subject, held = entry.subject, self.entry(entry.subject)
            if subject not in self._saved or (record.saved, entry) > (self._saved[subject], held):
                former.setdefault(subject, held)
                self.entries[subject], self._saved[subject] = entry, record.saved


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
