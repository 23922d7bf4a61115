"""Find the review of some scans by their fingerprints, however they were opened."""

import os
from collections.abc import Iterable
from pathlib import Path

from napari_odin.cohort.cohort import Cohort
from napari_odin.review.matching import blank_fingerprints
from napari_odin.review.setup import folder_of
from napari_odin.review.storage.found import Found
from napari_odin.review.storage.journal import Journal, check_review_file
from napari_odin.review.storage.places import home_of, reviews_near, reviews_of_user, with_spare
from napari_odin.review.storage.records import Scans


class Search:
    """The reviews near a cohort or the ``other_folders``, and the user's; or the ``named`` one."""

    def __init__(
        self, cohort: Cohort, named: Path | None = None, other_folders: Iterable[Path] = ()
    ) -> None:
        self._blanks, self._is_named = blank_fingerprints(cohort.n_regions), named is not None
        self.home = home_of(cohort) if named is None else named.expanduser().resolve()
        paths, self._near = [self.home] if self.home else [], set()
        if named is not None:
            check_review_file(paths[0])
        else:
            near = list(reviews_near(filter(None, [folder_of(cohort.source), *other_folders])))
            paths, self._near = list(dict.fromkeys([*paths, *near, *reviews_of_user()])), set(near)
        spares = {spare.resolve() for path in paths for spare in with_spare(path)[1:]}
        self.reviews = [
            Found(path, Journal(with_spare(path)))
            for path in paths
            if path not in spares and any(map(os.path.exists, with_spare(path)))
        ]

    def choose(self, scans: Scans) -> tuple[Found | None, list[Found]]:
        """The review to go on with, if one is beyond doubt, and others that have more to say."""
        for review in self.reviews:
            review.compare(scans, self._blanks, review.path in self._near, review.path == self.home)
        own = next((review for review in self.reviews if review.path == self.home), None)
        if self._is_named:
            return own, []
        # A copy, or an earlier state, of another review is no rival to it.
        distinct: list[Found] = []
        for review in sorted(self.reviews, key=lambda one: (not one.is_whole, -len(one.actions))):
            fits = review is not own and (review.is_whole or review.n_decisions)
            if fits and not any(review.actions <= other.actions for other in distinct):
                distinct.append(review)
        whole = [review for review in distinct if review.is_whole]
        # Data that were all made anew keep the review of their name, unless another is theirs.
        is_theirs = own is not None and own.share != 0 and bool(own.actions)
        is_own = is_theirs or (own is not None and not any(one.actions for one in whole))
        chosen = own if is_own else whole[0] if len(whole) == 1 else None
        known = chosen.actions if chosen else set()
        others = [*distinct, own] if own else distinct
        return chosen, [one for one in others if one.n_decisions and not one.actions <= known]
