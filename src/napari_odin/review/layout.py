"""A review's decisions and setup, laid over the scans that are open now."""

from collections import defaultdict
from collections.abc import Collection
from datetime import datetime
from typing import Any

from napari_odin.review.matching import Match, Matcher
from napari_odin.review.storage.ledger import Ledger
from napari_odin.review.storage.records import LISTS_OF_SCANS, Entry, Scans


class Layout:
    """``entries`` are by position, under today's IDs. Every other decision is ``absent``, or
    ``doubtful``: it may be about any of the positions ``in_doubt``.

    ``renamed`` has the earlier ID of a position, and ``inherited`` the ledger's keys for it.
    """

    def __init__(self, ledger: Ledger, scans: Scans, blanks: Collection[str]) -> None:
        self._ledger, self._scans, self._key = ledger, scans, scans.key
        lists = {key: ledger.scans_of(key) for key in {*ledger.entries, *ledger.setups}}
        self._matches = {self._key: Match({s: p for p, s in enumerate(scans.ids)}, {}, {})}
        if others := lists.keys() - {self._key}:
            matcher = Matcher(scans, [*ledger.rosters.values(), *lists.values()], blanks)
            self._matches |= {k: matcher.match(lists[k], k in ledger.rosters) for k in others}
        self.inherited: dict[int, list[tuple[str, str]]] = defaultdict(list)
        self.doubtful: dict[str, None] = {}
        self.in_doubt: set[int] = set()
        self.absent: dict[str, None] = {}
        # A word on these very data outranks a later one on other data under the same ID.
        claims: dict[int, list[tuple[bool, datetime, Entry]]] = defaultdict(list)
        doubts = []
        for key, saved, entry in ledger.standing():
            match, subject = self._matches[key], entry.subject
            if (position := match.position(subject)) is not None:
                claims[position].append((subject in match.same, saved, entry))
                if key != self._key and subject in match.same:
                    self.inherited[position].append((key, subject))
            elif entry.decision and subject in match.doubtful:
                doubts.append((subject, saved, match.doubtful[subject]))
            elif entry.decision:
                self.absent[subject] = None
        times = {position: max(words)[1] for position, words in claims.items()}
        for subject, saved, twins in doubts:
            # A doubt is settled for each scan that has been decided since.
            if waiting := [p for p in twins if times.get(p, saved) <= saved]:
                self.doubtful[subject] = None
                self.in_doubt.update(waiting)
        self.entries: dict[int, Entry] = {}
        self.renamed: dict[int, str] = {}
        for position in sorted(claims):
            entry = max(claims[position])[2]
            if entry.subject != scans.ids[position] and entry.decision:
                self.renamed[position] = entry.subject
            self.entries[position] = entry._replace(subject=scans.ids[position])

    def position(self, key: str, subject: str) -> int | None:
        return self._matches[key].position(subject) if key in self._matches else None

    def setup(self) -> dict[str, Any]:
        """The setup that was left with these very scans, or else the latest."""
        setups = self._ledger.setups
        if not setups:
            return {}
        key = max(setups, key=lambda k: (k == self._key, max(t for t, _ in setups[k].values())))
        setup = {name: value for name, (_, value) in setups[key].items()}
        for name in setup.keys() & LISTS_OF_SCANS:
            positions = (self.position(key, subject) for subject in setup[name] or ())
            setup[name] = [self._scans.ids[p] for p in positions if p is not None]
        # Whoever decided since has moved on, to the first scan that is still undecided.
        if "place" in setup and setups[key]["place"][0] < self._ledger.last_decided:
            del setup["place"]
        return setup
