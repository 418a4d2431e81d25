"""The line of hints and options above the canvas."""

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QResizeEvent
from PySide6.QtWidgets import QHBoxLayout, QSizePolicy, QToolButton, QWidget

from swarmscope.canvas.tool import Tool
from swarmscope.common.widgets import option_button, plain_label, plain_tooltip
from swarmscope.window.toolbox import Toolbox

_HINT_LETTERS = 48  # to a line; with less room, the buttons' words and then the title give way
_WITH_WORDS = Qt.ToolButtonStyle.ToolButtonTextBesideIcon
_WITHOUT_WORDS = Qt.ToolButtonStyle.ToolButtonIconOnly


class HintBar(QWidget):
    """Says what to do next with the current tool, beside that tool's options."""

    def __init__(self, toolbox: Toolbox) -> None:
        super().__init__()
        self._toolbox = toolbox
        self._shown: tuple[object, ...] = ()
        self.title, self.hint = plain_label(role="heading"), plain_label(wrap=True)
        self.hint.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        # Room for two lines, so that the picture never moves under the mouse.
        self.setFixedHeight(2 * self.fontMetrics().lineSpacing() + 6)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self._row = row = QHBoxLayout(self)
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

    def sizeHint(self) -> QSize:
        """Or a bar that is too narrow for the options' words would fold all of this away."""
        return QSize(0, self.height())

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._refresh()

    def _options_of(self, tool: Tool) -> QWidget:
        options = QWidget(self, visible=False)
        row = QHBoxLayout(options)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(3)
        for option in tool.options():
            row.addWidget(option_button(option) if isinstance(option, QAction) else option)
        return options

    def _refresh(self) -> None:
        current = self._toolbox.current
        hint, offered = current.hint(), current.offers_options()
        if (shown := (current, hint, offered, self.width())) == self._shown:
            return
        self._shown = shown
        for tool, options in self._options.items():
            if tool is not current:
                options.hide()
        self._options[current].setVisible(offered)
        self.title.setText(current.title)
        self._make_room(self._options[current])
        self._write(hint)

    def _make_room(self, options: QWidget) -> None:
        """This does not depend on the hint, so that no button moves when that changes."""
        buttons = [each for each in options.findChildren(QToolButton) if not each.icon().isNull()]
        wanted = _HINT_LETTERS * self.fontMetrics().horizontalAdvance("n")
        for style, titled in ((_WITH_WORDS, True), (_WITHOUT_WORDS, True), (_WITHOUT_WORDS, False)):
            for button in buttons:
                button.setToolButtonStyle(style)
            self.title.setVisible(titled)
            options.updateGeometry()
            self._row.activate()
            if self.hint.width() >= wanted:
                return

    def _write(self, hint: str) -> None:
        """As much of it as fits; the tooltip has it all."""
        words = hint.split(" ")
        self.hint.setText(hint)
        self.hint.setToolTip(plain_tooltip(hint))
        while len(words) > 1 and self.hint.heightForWidth(self.hint.width()) > self.height():
            words.pop()
            self.hint.setText(" ".join(words) + "…")
