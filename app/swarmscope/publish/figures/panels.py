"""The list of a figure's panels, and the options of the chosen one."""

from collections.abc import Callable, Sequence
from pathlib import Path
from string import ascii_lowercase
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QFrame, QListWidget, QMenu, QScrollArea, QVBoxLayout, QWidget

from swarmcore.figures import KINDS, MAX_PANELS, Panel, recognition_scores
from swarmcore.runtime import Control
from swarmscope.common import theme
from swarmscope.common.widgets import button, icon_button, named, plain_label, row
from swarmscope.publish.figures.options import OptionsForm
from swarmscope.session import Session


def starting_panel(kind: str, session: Session) -> Panel:
    """A panel of what the window shows: its frame, its marked frames and, where it suits, its element."""
    span, results = session.frame_span, session.results
    known: dict[str, Any] = {"first": span.start, "last": span[-1]} if span else {}
    if results is not None and results.tracks.counts[session.frame]:
        known["frame"] = session.frame
        if (
            kind in ("transformation", "strip")
            and results.tracks.row(session.element or 0, session.frame) is not None
        ):
            known["element"] = session.element
    return Panel(kind, {name: value for name, value in known.items() if name in KINDS[kind].options})


def _read_scores(path: Path, control: Control) -> dict[str, Any]:
    from swarmcore.study import recognise

    return recognition_scores(recognise(path, control=control) if path.is_dir() else path)


class PanelsEditor(QWidget):
    changed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.panels: list[Panel] = []
        self.list = named(QListWidget(), "Panels")
        self.list.setStyleSheet("QListWidget::item { padding: 3px; }")
        self.list.setFixedHeight(6 * (self.fontMetrics().height() + 6) + 6)
        self.list.currentRowChanged.connect(self._show_options)
        self.add_button = button("Add", self._kinds_menu(self._add), "Add a panel")
        self.add_button.setIcon(theme.icon("plus"))
        self.kind_button = button(
            "Change", self._kinds_menu(self._change_kind), "Make this panel one of another kind"
        )
        self.up_button = icon_button("arrow-up", "Move the panel earlier", lambda: self._move(-1))
        self.down_button = icon_button("arrow-down", "Move the panel later", lambda: self._move(1))
        self.remove_button = icon_button("trash-can-outline", "Remove the panel", self._remove)
        self.options = QScrollArea(widgetResizable=True)
        self.options.setFrameShape(QFrame.Shape.NoFrame)
        self.options.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)

        buttons = row(
            self.add_button, self.kind_button, None, self.up_button, self.down_button, self.remove_button
        )
        buttons.setSpacing(4)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(plain_label("Panels", "heading"))
        column.addWidget(self.list)
        column.addLayout(buttons)
        column.addSpacing(4)
        column.addWidget(self.options, 1)

    def set_panels(self, panels: Sequence[Panel], chosen: int = 0) -> None:
        self.panels = list(panels)
        self.list.clear()
        self.list.addItems(
            [f"{a}    {KINDS[p.kind].label}" for a, p in zip(ascii_lowercase, panels, strict=False)]
        )
        self.list.setCurrentRow(chosen)
        self.changed.emit()

    def _kinds_menu(self, choose: Callable[[str], None]) -> QMenu:
        menu = QMenu(self, toolTipsVisible=True)
        for name, kind in KINDS.items():
            action = menu.addAction(kind.label)
            action.setToolTip(kind.help)
            action.triggered.connect(lambda _=False, name=name: choose(name))
        return menu

    def _new_panel(self, kind: str) -> Panel:
        panel = starting_panel(kind, self._session)
        if "recognition" in KINDS[kind].options:
            return panel.changed(
                recognition=next(filter(None, (p["recognition"] for p in self.panels)), None)
            )
        return panel

    def _add(self, kind: str) -> None:
        self.set_panels([*self.panels, self._new_panel(kind)], len(self.panels))

    def _change_kind(self, kind: str) -> None:
        place = self.list.currentRow()
        self.panels[place] = self._new_panel(kind)
        self.set_panels(self.panels, place)

    def _remove(self) -> None:
        place = self.list.currentRow()
        del self.panels[place]
        self.set_panels(self.panels, min(place, len(self.panels) - 1))

    def _move(self, step: int) -> None:
        place = self.list.currentRow()
        self.panels.insert(place + step, self.panels.pop(place))
        self.set_panels(self.panels, place + step)

    def _show_options(self, place: int) -> None:
        if not 0 <= place < len(self.panels):
            return
        count = len(self.panels)
        self.add_button.setEnabled(count < MAX_PANELS)
        self.remove_button.setEnabled(count > 1)
        self.up_button.setEnabled(place > 0)
        self.down_button.setEnabled(place < count - 1)
        form = OptionsForm(self._session, self.panels[place])
        form.changed.connect(lambda name, value: self._set_option(place, name, value))
        form.recognition_wanted.connect(lambda path: self._recognise(place, path))
        if old := self.options.takeWidget():
            old.blockSignals(True)  # its row may now be another panel's
            old.deleteLater()
        self.options.setWidget(form)

    def _set_option(self, place: int, name: str, value: Any) -> None:
        self.panels[place] = self.panels[place].changed(**{name: value})
        self.changed.emit()

    def _recognise(self, place: int, path: Path) -> None:
        replaced = self.panels[place]["recognition"]

        def use(scores: dict[str, Any]) -> None:
            # A curve and a matrix that showed one result go on doing so.
            panels = [
                panel.changed(recognition=scores)
                if "recognition" in KINDS[panel.kind].options and panel["recognition"] in (None, replaced)
                else panel
                for panel in self.panels
            ]
            self.set_panels(panels, self.list.currentRow())

        self._session.run_task("Recognising actions", lambda control: _read_scores(path, control), use)
