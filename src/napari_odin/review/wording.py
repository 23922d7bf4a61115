"""Small helpers for sentences that count and name subjects."""

from collections.abc import Sequence


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def named(subjects: Sequence[str], most: int = 3) -> str:
    """A few names, and how many more there are."""
    more = len(subjects) - most
    return ", ".join(subjects[:most]) + (f" and {more:,} more" if more > 0 else "")
