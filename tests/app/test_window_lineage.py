"""Divisions marked and removed by mouse and keys."""

import numpy as np
from PySide6.QtGui import QImage, QPainter

from swarmscope.correct.timeline.axes import Axes
from swarmscope.correct.timeline.lanes import find_lanes
from swarmscope.correct.timeline.lineage import add_lineage_actions, draw_divisions
from tests.app.driver import SHIFT
from tests.app.scene import FRAMES, centre


def inked_columns(session):
    axes, image = Axes(), QImage(400, 200, QImage.Format.Format_ARGB32)
    axes.width, axes.height, axes.frame_count, axes.length = 300, 170, FRAMES, FRAMES
    axes.set_lanes(find_lanes(session.results, None))
    image.fill(0)
    with QPainter(image) as painter:
        draw_divisions(painter, axes, session)
    ink = np.frombuffer(image.constBits(), np.uint32).reshape(200, 400) > 0
    return [round(axes.frame_at(x)) for x in np.flatnonzero(ink.sum(axis=0) > 15)]


def test_a_division_is_marked_drawn_and_removed(user):
    add_lineage_actions(user.session, user.window.commands)  # they come with the docks, which are left out
    user.seek(10)
    user.click(centre(1, 10))
    user.click(centre(2, 10), modifiers=SHIFT)
    assert not user.window.commands["tracks.undivide"].isEnabled()
    user.press("Shift+D")
    assert sorted(user.session.results.parents) == sorted(user.session.selection)
    assert "divides into" in user.remark and set(inked_columns(user.session)) == {10}
    user.window.commands["tracks.undivide"].trigger()
    user.settle()
    assert not user.session.results.parents and not inked_columns(user.session)
