import pytest


@pytest.mark.parametrize("owner", ["viewer", "layer"])
def test_a_users_own_key_wins_and_the_button_still_decides(dock, viewer, hand, qtbot, owner):
    owner, pressed = viewer if owner == "viewer" else viewer.layers[0], []
    owner.bind_key("K", pressed.append)
    for widget in (viewer.window._qt_viewer.canvas.native, dock.subjects.table):
        widget.setFocus()
        hand.press("k")
    assert len(pressed) == 2 and not dock.review.kept.any()

    hand.click(dock.card.choices["keep"])
    assert dock.review.kept.sum() == 1
    owner.bind_key("K", None, overwrite=True)
    hand.press("k")
    assert dock.review.kept.sum() == 2 and len(pressed) == 2
