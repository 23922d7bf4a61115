from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import napari_odin as odin
from napari_odin.cohort.cohort import Unread
from napari_odin.studies.sample import sound_cohort
from napari_odin.studies.simulate import paper_cohort

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real cohorts and files, whose licences keep them out of the project."""
    if not SHARED_DATA.is_dir():
        pytest.skip("needs the real data in ../shared/data")
    return SHARED_DATA


@pytest.fixture(autouse=True)
def private_user_folders(tmp_path_factory, monkeypatch):
    """Keep reviews that tests save out of the developer's own data folder."""
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path_factory.mktemp("user-data")))


@pytest.fixture(scope="session")
def real(shared_data):
    def load(name, stack="stack.npz"):
        folder = shared_data / "cohorts" / name
        return odin.load(folder / stack, atlas=folder / "atlas.csv")

    return load


@pytest.fixture(scope="session")
def clean():
    """Matrices that look real, without a planted fault."""
    return sound_cohort(150, np.random.default_rng(3))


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
    with pytest.warns(UserWarning, match="The atlas does not fit"):
        return odin.detect(cohort, covariates=sites)


def pytest_collection_modifyitems(items):
    # The paper's simulation has no anatomy in its mean, so the check of the atlas rightly objects.
    for item in items:
        if item.path.parent.name in ("model", "verdict", "passes", "studies"):
            item.add_marker(pytest.mark.filterwarnings("ignore:The atlas does not fit"))
