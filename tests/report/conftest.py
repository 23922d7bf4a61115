from dataclasses import replace

import pandas as pd
import pytest

import napari_odin as odin
from napari_odin.cohort.cohort import Unread
from napari_odin.report import plates
from napari_odin.review.state import Review
from napari_odin.studies.simulate import paper_cohort


@pytest.fixture(scope="session")
def awkward_result():
    """IDs, names and a cause that look like markup, formulas and mathtext. Two are broken."""
    cohort = paper_cohort(60, 24, 3)
    matrices = cohort.matrices.copy()
    matrices[0] = 0
    matrices[1, :3, :] = matrices[1, :, :3] = 0
    ids = ["<b>$\\bad{$</b>", "=1+1", "007", *(f"sub-{n:02}_ses-1" for n in range(3, 60))]
    atlas = odin.Atlas(
        [f"<i>$\\{name}{{$" for name in cohort.atlas.names],
        cohort.atlas.hemispheres,
        [f"$\\{lobe}{{$" for lobe in cohort.atlas.lobes],
        "<u>mine</u>",
    )
    unread = (Unread("@lost", "lost.csv", "it is <b>empty</b>"),)
    sites = pd.DataFrame({"id": ids, "flagged": ["$\\a{$", "b"] * 30})
    cohort = replace(cohort, matrices=matrices, ids=ids, atlas=atlas, unread=unread)
    return odin.detect(cohort, covariates=sites)


@pytest.fixture
def review(awkward_result, monkeypatch):
    monkeypatch.setattr(plates, "N_CARDS", 2)
    review = Review(awkward_result)
    review.decide(0, "exclude", '=SUM(A1), "empty"\n<script>x</script>')
    review.decide(2, "unsure")
    return review
