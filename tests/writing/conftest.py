import pytest

from napari_odin.review.state import Review
from napari_odin.writing.report import illustrations


@pytest.fixture
def review(awkward_result, monkeypatch):
    monkeypatch.setattr(illustrations, "N_CARDS", 2)
    review = Review(awkward_result)
    review.decide(0, "exclude", '=SUM(A1), "empty"\n<script>x</script>')
    review.decide(2, "unsure")
    return review
