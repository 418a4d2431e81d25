"""The bar along the top, and the switches for the overlays."""

from functools import partial

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QToolBar, QWidget

from swarmscope.actions import Actions
from swarmscope.common.widgets import icon_button, plain_label
from swarmscope.session import Layers, Session
from swarmscope.window.steps import STEPS

# name, text, keys, tip
OVERLAYS = (
    ("masks", "Masks", "H", "The outline of each element."),
    ("labels", "Labels", "Shift+L", "Numbers and names. In a crowd they appear as you zoom in."),
    ("trails", "Trails", "T", "Where each element has just been."),
    ("voronoi", "Territories", "Shift+V", "Voronoi regions: the ground nearest to each element."),
    ("edges", "Neighbours", "Shift+W", "Edges are thicker for more influence (w). Edited ones are pink."),
    (
        "ghost",
        "Previous outlines",
        "G",
        "The outlines of the frame before: of the selection, if there is one.",
    ),
    ("midlines", "Midlines", None, "Each elongated body's midline, with a dot on its head if that is known."),
    ("fill", "Filled masks", "Shift+H", ""),
    ("regions", "Regions", None, "The areas to include and to ignore."),
    ("preview", "Preview of the settings", "Shift+P", "What the settings would find, until analysed."),
    ("by_group", "Colour by motion group", "Shift+G", "Otherwise each element has a colour of its own."),
)


def add_overlay_actions(actions: Actions, layers: Layers) -> None:
    for name, text, keys, tip in OVERLAYS:
        choose = partial(layers.choose, name)
        actions.add(
            f"show.{name}", text, choose, keys, menu="View/Show", checked=layers.chosen[name], tip=tip
        )
    layers.changed.connect(lambda: actions["show.by_group"].setChecked(layers["by_group"]))


class TopBar(QToolBar):
    """The commands are on a bar within the bar, so that in a narrow window they fold away before Analyse."""

    def __init__(self, session: Session, actions: Actions, analysis: QWidget) -> None:
        super().__init__("Main", movable=False)
        self.setObjectName("main")
        bar = QToolBar(iconSize=QSize(20, 20))
        bar.addActions([actions[id] for id in ("file.open", "file.save", "edit.undo", "edit.redo")])
        bar.addSeparator()
        for name in STEPS:
            bar.addAction(action := actions[f"step.{name}"])
            bar.widgetForAction(action).setProperty("role", "step")
        bar.addSeparator()
        show = icon_button("layers-outline", "What is drawn on the picture", actions.menu("View/Show"))
        show.setText("Show")
        show.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        bar.addWidget(show)
        bar.addWidget(plain_label(" Colour by ", "muted"))
        bar.addWidget(_colouring_box(session, actions))
        bar.addActions([actions["view.levels"], actions["help.commands"]])
        both = QWidget()
        row = QHBoxLayout(both)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(bar)
        row.addWidget(analysis, 1)
        self.addWidget(both)


def _colouring_box(session: Session, actions: Actions) -> QComboBox:
    def choose(index: int) -> None:
        if bool(index) != by_group.isChecked():
            by_group.trigger()

    def show() -> None:
        box.setCurrentIndex(session.by_group)
        results = session.results
        box.setEnabled(results is not None and bool(results.set_aside or results.groups[1:]))
        box.setItemText(1, results.group_word.capitalize() if results else "Motion group")

    by_group, box = actions["show.by_group"], QComboBox()
    box.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    box.addItems(["Identity", "Motion group"])
    box.activated.connect(choose)
    for signal in (session.layers.changed, session.changed, session.project_opened):
        signal.connect(show)
    return box
