"""The bar along the top, and the switches for the overlays."""

from functools import partial

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QComboBox, QSizePolicy, QToolBar, QWidget

from swarmscope.actions import Actions
from swarmscope.canvas.layers import Layers
from swarmscope.plaintext import plain_label

# name, text, keys, icon, tip
OVERLAYS = (
    ("masks", "Masks", "H", "shape", "The outline of each element."),
    ("labels", "Labels", "Shift+L", "numeric", "Numbers and names. In a crowd they appear as you zoom in."),
    ("trails", "Trails", "T", "chart-timeline-variant", "Where each element has just been."),
    ("voronoi", "Territories", "Shift+V", "hexagon-multiple-outline",
     "Voronoi regions: the ground nearest to each element."),
    ("edges", "Neighbours", "Shift+W", "share-variant-outline",
     "Neighbour edges, thicker for more influence (w). Edited ones are pink."),
    ("ghost", "Previous frame", "G", "ghost-outline",
     "The outlines of the frame before: of the selection, if there is one."),
    ("fill", "Filled masks", "Shift+H", None, ""),
    ("regions", "Regions", None, None, "The areas to include and to ignore."),
    ("preview", "Preview of the settings", "Shift+P", None,
     "What the settings would find, until they are analysed."),
)  # fmt: skip


def add_overlay_actions(actions: Actions, layers: Layers) -> None:
    for name, text, keys, icon, tip in OVERLAYS:
        actions.add(
            f"show.{name}",
            text,
            partial(layers.choose, name),
            keys,
            icon,
            "View",
            checked=layers.chosen[name],
            tip=tip,
        )
    actions.add(
        "show.by_group", "Colour by motion group", partial(layers.choose, "by_group"), "Shift+G", menu="View",
        checked=layers.chosen["by_group"], tip="Otherwise each element has a colour of its own.",
    )  # fmt: skip
    actions.menu("View").addSeparator()


def top_bar(actions: Actions, analysis: QWidget) -> QToolBar:
    bar = QToolBar("Main", objectName="main", movable=False, iconSize=QSize(20, 20))
    bar.addActions([actions["file.open"], actions["file.save"]])
    bar.addSeparator()
    bar.addActions([actions["edit.undo"], actions["edit.redo"]])
    bar.addSeparator()
    bar.addWidget(plain_label(" Show ", "muted"))
    bar.addActions([actions[f"show.{name}"] for name, _, _, icon, _ in OVERLAYS if icon])
    bar.addWidget(plain_label("  Colour by ", "muted"))
    by_group, colouring = actions["show.by_group"], QComboBox(focusPolicy=Qt.FocusPolicy.TabFocus)
    colouring.addItems(["Identity", "Motion group"])
    colouring.setCurrentIndex(by_group.isChecked())
    colouring.activated.connect(lambda index: bool(index) == by_group.isChecked() or by_group.trigger())
    by_group.toggled.connect(colouring.setCurrentIndex)
    bar.addWidget(colouring)
    analysis.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
    bar.addWidget(analysis)
    return bar
