"""Heads in the window: seeing them, and turning them round."""

import pytest

from tests.posture.bodies import backwards, fish_lines, fish_project


@pytest.fixture
def user(start_page, tmp_path):
    fish_project(tmp_path).close()
    start_page.open(tmp_path / "fish.swarm")
    return start_page


def test_one_key_turns_a_bout_and_the_dot_moves_to_the_other_end(user):
    def dotted():
        user.wait(lambda: user.canvas.loader.current)
        tips = user.project.masks(8).only([1]).midlines[0, [0, -1]]
        beside = tips[tips[:, 0].argsort()] + (0, 2 / user.canvas.view.zoom)  # off the line, and on a dot
        return [min(user.colour_at(point)) > 240 for point in beside.tolist()]

    user.seek(8)
    assert dotted() == [False, True]
    middle = fish_lines()[8][0][20]
    user.click((middle.real, middle.imag))
    user.session.edit(lambda project: project.turn_round(1, range(15, 24)))
    user.press("Shift+U")
    assert "frames 0 to 14" in user.remark and backwards(user.project).all(axis=0).tolist() == [True, False]
    user.session.select()
    assert dotted() == [True, False]
    user.window.commands["heads.turn_all"].trigger()
    assert backwards(user.project).all(axis=0).tolist() == [False, True]
    user.press("Ctrl+Z")
    user.click((middle.real, middle.imag))
    user.press("Ctrl+U")
    assert not backwards(user.project).any()
