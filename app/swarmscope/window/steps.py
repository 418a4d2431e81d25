"""The steps of the work. Each shows its own few tools and panels, and says what to do next."""

from dataclasses import dataclass
from functools import partial

from PySide6.QtCore import QObject, QSize, Qt, Signal
from PySide6.QtGui import QActionGroup
from PySide6.QtWidgets import QFrame, QMainWindow, QSizePolicy, QToolBar, QToolButton, QVBoxLayout, QWidget

from swarmscope.actions import Actions
from swarmscope.common.panel import Dock
from swarmscope.common.widgets import button, plain_label
from swarmscope.session import Session
from swarmscope.window.notices import Banner, Notice

STRIP_LETTERS = 27  # the strip's width
_SHORT_NOTICE = 100  # letters: a longer one leaves no room for the next thing to do


@dataclass(frozen=True)
class Step:
    title: str
    tip: str
    commands: tuple[str, ...]  # in its strip; a tool that no step lists is one for correcting
    panels: tuple[str, ...]  # beside the picture, the first in front
    next: tuple[Notice, ...]  # the first of these that can be done is offered
    by_identity: bool = False  # colours by motion would hide who is who


_ANALYSE = Notice("Press Analyse to find and follow the elements.", "Analyse", "analysis.run")
STEPS = {
    "setup": Step(
        "Set up",
        "Say where to look, and give the scale and the frame rate.",
        (
            "tool.select",
            "tool.region",
            "tool.arena",
            "arenas.find",
            "tool.scale",
            "tool.floor",
            "file.frame_rate",
        ),
        ("settings",),
        (Notice("With a scale and a frame rate, measures come in real units.", "On to Find", "step.find"),),
    ),
    "find": Step(
        "Find",
        "Get an outline round every element, by the settings or by teaching.",
        (
            "tool.select",
            "tool.teach",
            "teach.corrections",
            "tool.check",
            "analysis.rerun",
        ),
        ("teach", "settings"),
        (Notice("Are the outlines on what you mean? If not, teach.", "On to Correct", "step.correct"),),
        by_identity=True,
    ),
    "correct": Step(
        "Correct",
        "Mend outlines and identities.",
        ("tool.select",),
        ("review", "selected", "elements"),
        (
            Notice("Answer the doubts, the most important first.", "Next doubt", "review.next"),
            Notice("Play the clip, and mend what you see is wrong.", "On to Explore", "step.explore"),
        ),
        by_identity=True,
    ),
    "explore": Step(
        "Explore",
        "Measures, kinds of motion, and who reacts to whom.",
        (
            "tool.select",
            "tool.edges",
            "groups.label",
            "groups.similar",
            "arenas.tables",
            "analysis.interactions",
            "analysis.evaluate",
        ),
        ("plots", "groups", "selected", "elements", "model"),
        (Notice("Select an element to see its own measures.", "On to Publish", "step.publish"),),
    ),
    "publish": Step(
        "Publish",
        "Figures, tables and videos; or compare many clips in a study.",
        ("tool.select", "figure", "export_data", "overlay_video", "redraw_figures", "study.new"),
        ("plots", "elements"),
        (Notice("A saved figure can be drawn again after corrections.", "Make a figure…", "figure"),),
    ),
}


class Steps(QObject):
    """Choosing a tool or a panel by its key goes to its step, so that every shortcut works everywhere."""

    changed = Signal()

    def __init__(self, window: QMainWindow, session: Session, actions: Actions) -> None:
        super().__init__(window)
        self._window, self._session, self._actions = window, session, actions
        self.name = "setup"
        group = QActionGroup(self)
        for number, (name, step) in enumerate(STEPS.items(), start=1):
            action = actions.add(
                f"step.{name}", step.title, partial(self._on_chosen, name), f"Alt+{number}", menu="View/Step",
                checked=name == self.name, tip=step.tip,
            )  # fmt: skip
            group.addAction(action)
        for command in actions:
            if command.id.startswith("tool."):
                command.action.toggled.connect(partial(self._follow_tool, command.id))
        session.updater.analysed.connect(self._follow_analysis)

    @property
    def current(self) -> Step:
        return STEPS[self.name]

    def commands(self, name: str) -> list[str]:
        listed = {id for step in STEPS.values() for id in step.commands}
        rest = [c.id for c in self._actions if c.id.startswith("tool.") and c.id not in listed]
        return [id for id in STEPS[name].commands if id in self._actions] + rest * (name == "correct")

    def adopt_panels(self) -> None:
        for dock in self._window.findChildren(Dock):
            dock.wanted.connect(partial(self._follow_panel, dock.name))
        self.changed.emit()

    def begin(self) -> None:
        """Go to the step that suits a project as it is opened."""
        project = self._session.project
        self.go("correct" if project is not None and project.analysed else "setup")

    def go(self, name: str) -> None:
        self.name = name
        self._actions[f"step.{name}"].setChecked(True)
        self._session.layers.impose_for_step(("by_group",) * self.current.by_identity)
        docks = {dock.name: dock for dock in self._window.findChildren(Dock) if not dock.isFloating()}
        # The others go first, since side by side they would stretch the window.
        for panel in {panel for step in STEPS.values() for panel in step.panels} - set(self.current.panels):
            if panel in docks:
                docks[panel].hide()
        for panel in self.current.panels[::-1]:
            if panel in docks:
                docks[panel].show()
                docks[panel].raise_()
        self.changed.emit()

    def _on_chosen(self, name: str, _checked: bool) -> None:
        self.go(name)
        tools = [id for id in self.commands(name) if id.startswith("tool.")]
        if not any(self._actions[id].isChecked() for id in tools):
            self._actions["tool.select"].trigger()

    def _follow_tool(self, id: str, chosen: bool) -> None:
        if chosen and id not in self.commands(self.name):
            self.go(next(name for name in STEPS if id in self.commands(name)))

    def _follow_panel(self, panel: str) -> None:
        homes = [name for name, step in STEPS.items() if panel in step.panels]
        if homes and self.name not in homes:
            self.go(homes[0])

    def _follow_analysis(self) -> None:
        if self.name == "setup" and self._actions["tool.select"].isChecked():
            self.go("find")


class StepStrip(QToolBar):
    """Beside the picture: the step's tools by name, and beneath them a notice or the next thing to do."""

    def __init__(self, steps: Steps, session: Session, actions: Actions, banner: Banner) -> None:
        super().__init__("Tools", movable=False)
        self.setObjectName("tools")
        self._steps, self._session, self._actions, self._banner = steps, session, actions, banner
        self.buttons: dict[str, QToolButton] = {}
        self._offered = _ANALYSE
        self.advice = plain_label(wrap=True)
        self.next_button = button("", lambda: actions[self._offered.action].trigger())
        self._card, content = QFrame(), QWidget()
        self._card.setProperty("role", "card")
        card, self._tools, column = QVBoxLayout(self._card), QVBoxLayout(), QVBoxLayout(content)
        card.setContentsMargins(8, 6, 8, 8)
        for part in (plain_label("Next", "heading"), self.advice, self.next_button):
            card.addWidget(part)
        self._tools.setSpacing(0)
        column.setContentsMargins(2, 2, 2, 4)
        column.addLayout(self._tools)
        column.addStretch()
        column.addWidget(self._card)
        column.addWidget(banner)
        content.setFixedWidth(STRIP_LETTERS * self.fontMetrics().horizontalAdvance("n"))
        # Ignored, so that a long notice cannot stretch the window.
        content.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Ignored)
        self.addWidget(content)
        steps.changed.connect(self._show_tools)
        for signal in (steps.changed, banner.changed, actions.refreshed):
            signal.connect(self._show_next)

    def _show_tools(self) -> None:
        for made in self.buttons.values():
            made.hide()
        for place, id in enumerate(self._steps.commands(self._steps.name)):
            if id not in self.buttons:
                self.buttons[id] = made = QToolButton()
                made.setIconSize(QSize(20, 20))
                made.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
                made.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
                made.setFocusPolicy(Qt.FocusPolicy.NoFocus)
                made.setDefaultAction(self._actions[id])
            self._tools.insertWidget(place, self.buttons[id])
            self.buttons[id].show()

    def _show_next(self) -> None:
        actions, session = self._actions, self._session
        waiting = session.results is None and not session.updater.analysing
        offers = [_ANALYSE] if waiting else self._steps.current.next
        possible = [
            offer for offer in offers if offer.action in actions and actions[offer.action].isEnabled()
        ]
        notice = self._banner.notice
        room = notice is None or len(notice.text) <= _SHORT_NOTICE
        self._card.setVisible(bool(possible) and room and not session.updater.analysing)
        if possible:
            self._offered = possible[0]
            self.advice.setText(self._offered.text)
            self.next_button.setText(self._offered.button)
