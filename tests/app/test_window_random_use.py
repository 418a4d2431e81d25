"""Seeded random use of the whole window, docks included. Any unexpected error fails it."""

import os
import random

import numpy as np
import pytest
from PySide6.QtWidgets import QMenu

from tests.app.driver import LEFT, PLAIN, RIGHT, SHIFT
from tests.app.scene import ELEMENTS, FRAMES, SHAPE, centre, true_labels

KEYS = (
    "V V V L P E 3 F S K Shift+K W R U Shift+S M Shift+M C B [ ] X Shift+X J Shift+J Del Shift+Del F2 Return "
    "Return Esc Backspace Ctrl+Z Ctrl+Shift+Z Left Right Right End Home Space + - 0 Z H G T Shift+V Shift+W "
    "Shift+G N N Y D A Shift+C Ctrl+Del I O F5 Shift+F5 F6 F7 "
    "Ctrl+. Ctrl+2 Ctrl+3 Ctrl+4 Ctrl+5"
)


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", 1))))
def test_random_use_breaks_nothing_and_can_all_be_undone(start_page, project_path, seed):
    user, dice = start_page, random.Random(seed)
    user.window.add_panels()
    user.open(project_path)

    def somewhere():
        x, y = centre(dice.choice(ELEMENTS), user.session.frame)
        near = x + dice.uniform(-18, 18), y + dice.uniform(-12, 12)
        return dice.choice([near, near, (dice.uniform(-30, SHAPE[1] + 30), dice.uniform(-30, SHAPE[0] + 30))])

    for _ in range(200):
        if dice.random() < 0.5:
            user.press(dice.choice(KEYS.split()))
        else:
            points = [somewhere() for _ in range(dice.choice([1, 1, 3]))]
            user.hover(points[0])
            user.drag(
                *points,
                button=dice.choice([LEFT] * 5 + [RIGHT]),
                modifiers=dice.choice([PLAIN, PLAIN, SHIFT]),
            )
        assert user.window.errors.dialog is None, user.window.errors.dialog.log.toPlainText()
        for popup in user.dialogs() + user.dialogs(QMenu):
            popup.close()
    user.session.jobs.stop_all()
    assert user.project.history
    while user.project.undo():
        pass
    assert all(np.array_equal(user.project.labels(frame), true_labels(frame)) for frame in range(FRAMES))
