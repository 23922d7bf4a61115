"""Open the review of a result."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from napari_odin.cohort.errors import InputError
from napari_odin.review.matching import blank_fingerprints
from napari_odin.review.setup import SavedResult
from napari_odin.review.state import Review
from napari_odin.review.storage.finding import Search
from napari_odin.review.storage.found import Found
from napari_odin.review.storage.journal import Journal
from napari_odin.review.storage.places import REVIEW_FILE, note_place, user_folder, with_spare
from napari_odin.review.storage.records import Scans
from napari_odin.verdict.result import Result


def open_review(result: Result, path: str | Path | None = None) -> Review:
    """Resume the review of a result's scans, or start one. Opening alone writes no review.

    ``path`` names a review file, or the saved result itself for the decisions that it carries.
    """
    scans = Scans(tuple(result.cohort.ids), tuple(result.fingerprints))
    named = None if path is None else Path(path).expanduser().resolve()
    carried, folders = None, []
    if isinstance(result, SavedResult):
        carried = _carried(result, scans)
        if named == result.path.resolve():
            return Review(result, Journal([], result.review_lines))
        # Data that are gone were most likely renamed, so their review is in the folder above.
        lost = [p.parent for p in result.places if result.cohort.source == result.path]
        folders = [result.path.parent, *(folder for folder in lost if folder.parent != folder)]
    search = Search(result.cohort, named, folders)
    found, offers = search.choose(scans)
    lines, notices = b"", []
    if named is None and carried is not None:
        sequels = [offer for offer in offers if offer.actions & carried.actions]
        if found is None and len(sequels) == 1:
            offers.remove(found := sequels[0])
        if found is None or not found.actions or found.actions & carried.actions:
            lines = carried.journal.content()
            offers = [offer for offer in offers if not offer.actions <= carried.actions]
            if found is None and carried.n_decisions:
                notices.append(f"The decisions are those saved with {carried.path}.")
        elif carried.n_decisions:
            offers.append(carried)
    if found is not None and found.path != search.home and result.cohort.source is not None:
        notices.append(f"The review of these scans was found in {found.path}.")
    if found is not None and named is None:
        note_place(found.path)
    place = found.path if found else search.home
    place = place or user_folder().resolve() / f"layer-{scans.key}.{REVIEW_FILE}"
    journal = Journal(with_spare(place), lines, note_place if named is None else None)
    review = Review(result, journal, offers)
    review.origins = notices
    with suppress(OSError, ValueError):
        review.decisions.rater = _rater_file().read_text("utf-8").strip() or review.decisions.rater
    return review


def review_of(result: Result, path: str | Path | None = None) -> Review:
    """The review to use where nobody can be asked: a typo or a doubt must not export none."""
    require_file(path)
    review = open_review(result, path)
    if not review.decisions.ledger.entries:
        refuse_rivals([offer for offer in review.offers if offer.is_whole])
    return review


def require_file(path: str | Path | None) -> None:
    if path is not None and not Path(path).expanduser().exists():
        raise InputError(f"{path}: there is no such review file. The Review dock shows its place.")


def refuse_rivals(rivals: Sequence[Found]) -> None:
    if rivals:
        raise InputError(
            f"Several reviews fit these scans: {'; '.join(map(str, rivals))}. Choose one with "
            "--review FILE (review= in Python), or join them in the window."
        )


def set_rater(review: Review, name: str) -> None:
    """Sign further decisions with this name, in later reviews too."""
    review.decisions.rater = name
    try:
        _rater_file().parent.mkdir(parents=True, exist_ok=True)
        _rater_file().write_text(name, "utf-8")
    except OSError as error:
        review.tell(f"Your name is used for now, but could not be remembered: {error}")


def _carried(result: SavedResult, scans: Scans) -> Found:
    carried = Found(result.path, Journal([], result.review_lines))
    carried.compare(scans, blank_fingerprints(result.cohort.n_regions))
    return carried


def _rater_file() -> Path:
    return user_folder().with_name("rater.txt")
