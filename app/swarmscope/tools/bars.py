"""The strip of tools beside the canvas, and the line of hints and options above it."""

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QHBoxLayout, QSizePolicy, QToolBar, QToolButton, QWidget

from swarmscope.actions import Actions
from swarmscope.plaintext import plain_label, plain_tooltip
from swarmscope.tools.base import Tool
from swarmscope.tools.toolbox import FAMILIES, Toolbox


def tool_strip(actions: Actions) -> QToolBar:
    strip = QToolBar("Tools", movable=False, iconSize=QSize(20, 20))
    strip.setObjectName("tools")
    for place, family in enumerate(FAMILIES):
        if place:
            strip.addSeparator()
        strip.addActions([actions[f"tool.{name}"] for name in family])
    return strip


class HintBar(QWidget):
    """Says what to do next with the current tool, beside that tool's options."""

    def __init__(self, toolbox: Toolbox) -> None:
        super().__init__()
        self._toolbox = toolbox
        self.title, self.hint = plain_label(role="heading"), plain_label(wrap=True)
        self.hint.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.hint.setMinimumWidth(120)
        # Room for two lines, so that the picture never moves under the mouse.
        self.setFixedHeight(2 * self.fontMetrics().lineSpacing() + 6)
        row = QHBoxLayout(self)
        row.setContentsMargins(6, 0, 4, 0)
        row.setSpacing(10)
        row.addWidget(self.title)
        row.addWidget(self.hint, 1)
        tools = (*toolbox.tools.values(), toolbox.proposal, toolbox.pending)
        self._options = {tool: self._options_of(tool) for tool in tools}
        for options in self._options.values():
            row.addWidget(options)
        toolbox.changed.connect(self._refresh)
        self._refresh()

    def _options_of(self, tool: Tool) -> QWidget:
        options = QWidget(self, visible=False)
        row = QHBoxLayout(options)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(3)
        for option in tool.options():
            row.addWidget(_button(option) if isinstance(option, QAction) else option)
        return options

    def _refresh(self) -> None:
        current, hint = self._toolbox.current, self._toolbox.current.hint()
        self.title.setText(current.title)
        if hint != self.hint.text():
            self.hint.setText(hint)
            self.hint.setToolTip(plain_tooltip(hint))
        for tool, options in self._options.items():
            if tool is not current:
                options.hide()
        self._options[current].setVisible(current.offers_options())


def _button(action: QAction) -> QToolButton:
    button = QToolButton(toolButtonStyle=Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    button.setProperty("role", "option")
    button.setDefaultAction(action)
    return button
