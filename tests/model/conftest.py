from pathlib import Path

import numpy as np
import pytest

import napari_odin as odin
from napari_odin.studies.sample import sound_cohort


def pytest_collection_modifyitems(items):
    # The paper's simulation has no anatomy in its mean, so the check of the atlas rightly objects.
    for item in items:
        if Path(__file__).parent in item.path.parents:
            item.add_marker(pytest.mark.filterwarnings("error::RuntimeWarning"))
            item.add_marker(pytest.mark.filterwarnings("ignore:The atlas does not fit"))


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
