"""The bar along the top, and the switches for the overlays."""

from functools import partial

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QToolBar, QWidget

from swarmscope.actions import Actions
from swarmscope.common.widgets import plain_label
from swarmscope.session import Layers

# name, text, keys, tip
OVERLAYS = (
    ("masks", "Masks", "H", "The outline of each element."),
    ("labels", "Labels", "Shift+L", "Numbers and names. In a crowd they appear as you zoom in."),
    ("trails", "Trails", "T", "Where each element has just been."),
    ("voronoi", "Territories", "Shift+V", "Voronoi regions: the ground nearest to each element."),
    ("edges", "Neighbours", "Shift+W", "Edges are thicker for more influence (w). Edited ones are pink."),
    ("ghost", "Ghost", "G", "The outlines of the frame before: of the selection, if there is one."),
    ("fill", "Filled masks", "Shift+H", ""),
    ("regions", "Regions", None, "The areas to include and to ignore."),
    ("preview", "Preview of the settings", "Shift+P", "What the settings would find, until analysed."),
    ("by_group", "Colour by motion group", "Shift+G", "Otherwise each element has a colour of its own."),
)
ON_THE_BAR = ("masks", "labels", "trails", "voronoi", "edges", "ghost")


def add_overlay_actions(actions: Actions, layers: Layers) -> None:
    for name, text, keys, tip in OVERLAYS:
        choose = partial(layers.choose, name)
        actions.add(f"show.{name}", text, choose, keys, menu="View", checked=layers.chosen[name], tip=tip)
    actions.menu("View").addSeparator()


class TopBar(QToolBar):
    """The commands are on a bar within the bar, so that in a narrow window they fold away before Analyse."""

    def __init__(self, actions: Actions, analysis: QWidget) -> None:
        super().__init__("Main", movable=False)
        self.setObjectName("main")
        self._commands = bar = QToolBar(iconSize=QSize(20, 20))
        bar.addActions([actions["file.open"], actions["file.save"]])
        self._end_of_files = bar.addSeparator()
        bar.addActions([actions["edit.undo"], actions["edit.redo"]])
        bar.addSeparator()
        bar.addActions([actions[f"show.{name}"] for name in ON_THE_BAR])
        bar.addSeparator()
        bar.addWidget(plain_label("Colour by ", "muted"))
        bar.addWidget(_colouring_box(actions))
        bar.addAction(actions["view.levels"])
        both = QWidget()
        row = QHBoxLayout(both)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(bar)
        row.addWidget(analysis, 1)
        self.addWidget(both)

    def add_file_action(self, action: QAction) -> None:
        self._commands.insertAction(self._end_of_files, action)


def _colouring_box(actions: Actions) -> QComboBox:
    def choose(index: int) -> None:
        if bool(index) != by_group.isChecked():
            by_group.trigger()

    by_group, box = actions["show.by_group"], QComboBox()
    box.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    box.addItems(["Identity", "Motion group"])
    box.setCurrentIndex(by_group.isChecked())
    box.activated.connect(choose)
    by_group.toggled.connect(box.setCurrentIndex)
    return box
