"""Overlays that other parts of the window add to the canvas."""

from functools import partial

from PySide6.QtGui import QAction

from swarmscope.actions import Actions
from swarmscope.canvas.overlays import DrawOverlay
from swarmscope.canvas.view import Canvas


def add_overlay(
    canvas: Canvas,
    actions: Actions,
    name: str,
    text: str,
    draw: DrawOverlay,
    shown: bool = True,
    keys: str | None = None,
    tip: str = "",
) -> QAction:
    """Draw over the masks and beneath the labels, with a remembered switch under Show.

    A tool can list ``name`` in its ``shows`` or ``hides``. The canvas is drawn again after every edit and
    change of frame or selection; for anything else, call ``canvas.redraw``.
    """
    canvas.layers.add(name, shown)
    canvas.extras[name] = draw
    choose, chosen = partial(canvas.layers.choose, name), canvas.layers.chosen[name]
    action = actions.add(f"show.{name}", text, choose, keys, menu="View/Show", checked=chosen, tip=tip)
    actions.menu("View/Show").insertAction(actions["show.preview"], action)
    return action
