from dataclasses import replace

import pytest

from napari_odin.cohort.progress import finish
from napari_odin.model.settings import Settings
from napari_odin.studies.sample import sample_cohort
from napari_odin.verdict.detect import detect_steps


@pytest.fixture(scope="session")
def run():
    """Score 60 simulated subjects, with some fields of their cohort replaced."""
    cohort = replace(sample_cohort(60), ids=[f"sub-{n}" for n in range(1, 61)], source=None)

    def run(keep=slice(None), strictness=Settings.strictness, **fields):
        fields = {"matrices": cohort.matrices[keep], "ids": cohort.ids[keep]} | fields
        return finish(detect_steps(replace(cohort, **fields), Settings(strictness=strictness)))

    return run


@pytest.fixture(scope="session")
def result(run):
    return run()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "cohort.odin-review.jsonl"
