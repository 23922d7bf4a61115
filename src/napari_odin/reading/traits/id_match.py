"""Find the rows of a table that belong to each of a cohort's IDs."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

from napari_odin.cohort.wording import counted, some, subjects

_SCAN_ENTITY = re.compile(r"_(ses|run|task|acq|dir|echo|scan)-([^\W_]+)")
_SCAN_WORD = re.compile(r"[-_](ses|session|run|visit|scan|tp|t|v)[-_]?\d+$", re.IGNORECASE)
_NUMBERED = re.compile(r"(\D*)(\d+)")


class Match(NamedTuple):
    """The rows of each ID, and notes on those without any."""

    rows: list[list[int]]
    notes: list[str]
    by_session: bool = False

    @property
    def quality(self) -> tuple[int, int]:
        return sum(map(bool, self.rows)), sum(len(rows) == 1 for rows in self.rows)


def match_ids(
    ids: Sequence[str], keys: Sequence[str], sessions: Sequence[str] | None, numbers: bool = True
) -> Match:
    """Match as written, then without ``sub-`` and case, then by subject alone, then by number."""
    rows, notes = _rows(ids, keys, _plain), []
    if numbers and _may_compare_numbers(ids, keys):
        by_number = _rows(ids, keys, _number)
        if gained := [at for at, found in enumerate(by_number) if found and not rows[at]]:
            example = f"{ids[gained[0]]} is {keys[by_number[gained[0]][0]]}"
            notes.append(f"Warning: The table's IDs were matched by number alone ({example}).")
            rows = [found or other for found, other in zip(rows, by_number, strict=True)]
    by_session = False
    for at, subject in enumerate(ids) if sessions else ():
        session = dict(_SCAN_ENTITY.findall(subject)).get("ses")
        same = [
            r
            for r in rows[at]
            if sessions and session and _session(sessions[r]) == _session(session)
        ]
        by_session |= bool(same) and len(same) < len(rows[at])
        rows[at] = same or rows[at]
    if lacking := [subject for subject, found in zip(ids, rows, strict=True) if not found]:
        notes.append(f"Warning: The table has no row for {subjects(lacking)}.")
    used = {row for found in rows for row in found}
    if spare := [key for row, key in enumerate(keys) if key and row not in used]:
        notes.append(f"The table has {counted(len(spare), 'row')} with no matrix ({some(spare)}).")
    return Match(rows, notes, by_session)


def _rows(ids: Sequence[str], keys: Sequence[str], form: Callable[[str], str]) -> list[list[int]]:
    exact, loose = defaultdict(list), defaultdict(list)
    for row, key in enumerate(keys):
        exact[key].append(row)
        loose[form(key)].append(row)
    loose.pop("", None)
    return [
        exact.get(one) or next((loose[f] for f in map(form, _shortenings(one)) if f in loose), [])
        for one in ids
    ]


def _shortenings(subject: str) -> list[str]:
    """``sub-1_ses-2_run-1``, then ``sub-1_ses-2``, then ``sub-1``."""
    cuts = [match.start() for match in _SCAN_ENTITY.finditer(subject)][::-1]
    return [subject, *(subject[:cut] for cut in cuts), _SCAN_WORD.sub("", subject)]


def _plain(text: str) -> str:
    # macOS decomposes the accents in file names.
    return unicodedata.normalize("NFKC", text).strip().casefold().removeprefix("sub-")


def _number(text: str) -> str:
    """The number without the leading zeros that spreadsheets drop."""
    match = _NUMBERED.fullmatch(_plain(text))
    return str(int(match[2])) if match else ""


def _session(text: str) -> str:
    return text.casefold().removeprefix("ses-").lstrip("0")


def _may_compare_numbers(ids: Sequence[str], keys: Sequence[str]) -> bool:
    """Only where a number means one subject: not with both ctrl01 and pat01, or 1 and 01."""
    prefixes = []
    for side in ({_plain(_shortenings(one)[-2:][0]) for one in ids}, set(map(_plain, keys))):
        matches = [match for text in side if (match := _NUMBERED.fullmatch(text))]
        if len({int(match[2]) for match in matches}) < len(matches):
            return False
        prefixes.append({match[1] for match in matches})
    return {""} in prefixes or (prefixes[0] == prefixes[1] and len(prefixes[0]) == 1)
