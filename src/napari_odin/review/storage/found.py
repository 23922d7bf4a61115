"""A review that was come across, and how well it fits the scans that are open."""

from collections.abc import Collection
from pathlib import Path

from napari_odin.cohort.wording import counted
from napari_odin.review.layout import Layout
from napari_odin.review.storage.journal import Journal
from napari_odin.review.storage.ledger import Ledger
from napari_odin.review.storage.places import digest
from napari_odin.review.storage.records import Decided, Scans


class Found:
    """``share`` is how much of the smaller side, the review's scans or ours, the other has too.

    It is None for a review that holds no telling fingerprint.
    """

    def __init__(self, path: Path, journal: Journal) -> None:
        records = journal.read()
        self.path, self.journal, self.ledger = path, journal, Ledger(records)
        self.actions = {record for record in records if isinstance(record, Decided)}
        self.share: float | None = None
        self.n_decisions = 0

    def compare(
        self, scans: Scans, blanks: Collection[str], is_near: bool = True, is_own: bool = False
    ) -> None:
        """IDs alone count only near the data, as every study has a sub-01; against the evidence
        of fingerprints, they count only in the file that is named after the data.
        """
        ours, ledger = set(scans.fingerprints).difference(blanks), self.ledger
        shares = [
            len(ours & theirs) / max(1, min(len(ours), len(theirs)))
            for key in {*ledger.rosters, *ledger.entries}
            if (theirs := set(ledger.scans_of(key).fingerprints).difference(blanks, [""]))
        ]
        if landmarks := self.journal.landmarks:
            marks = {digest("\n".join(scan)) for scan in zip(*scans, strict=True)}
            shares.append(len(marks & landmarks) / len(landmarks))
        self.share = max(shares, default=None)
        if self.share or is_own or (self.share is None and is_near):
            layout = Layout(ledger, scans, blanks)
            placed = sum(bool(entry.decision or entry.note) for entry in layout.entries.values())
            self.n_decisions = placed + len(layout.doubtful)

    @property
    def is_whole(self) -> bool:
        return (self.share or 0) > 0.5

    @property
    def name(self) -> str:
        """It changes with each decision, so a review that was declined is offered once it grows."""
        return digest(" ".join(sorted(action.saved.isoformat() for action in self.actions)))

    @property
    def summary(self) -> str:
        fit = "" if self.is_whole else ", fits in part" if self.share else ", fits by ID only"
        when = self.ledger.last_decided.date()
        return f"{counted(self.n_decisions, 'decision')} here, last on {when}{fit}"

    def __str__(self) -> str:
        return f"{self.path} ({self.summary})"
