"""The verdict, the next step of teaching, and the frames that have marks."""

from collections import Counter

from PySide6.QtWidgets import QFrame, QLabel, QPushButton, QVBoxLayout, QWidget

from swarmscope.actions import Actions
from swarmscope.common import theme
from swarmscope.common.panel import Panel
from swarmscope.common.table import Column, Table
from swarmscope.common.widgets import button, plain_label, scrolling
from swarmscope.find.steps import SCRIBBLING, Step, next_step
from swarmscope.find.verdict import Verdict
from swarmscope.session import Session

_OFFERED = (
    "teach.start", "teach.corrections", "teach.learn", "teach.suggest", "teach.accept", "teach.whole",
    "teach.area", "analysis.run", "teach.like", "scribbles.clear",
)  # fmt: skip


class TeachPanel(Panel):
    def __init__(self, session: Session, actions: Actions) -> None:
        super().__init__(session)
        self._actions, self._verdict = actions, Verdict.of(session)
        self._frames: list[int] = []
        self._verdict_card, self.verdict, self.reasons, box = _card()
        self.check_button = button(actions["tool.check"].text(), actions["tool.check"].trigger)
        box.addWidget(self.check_button)
        card, self.heading, self.text, self._step_box = _card()
        self.buttons: dict[str, QPushButton] = {}
        for id in _OFFERED:
            self.buttons[id] = made = button(actions[id].text(), actions[id].trigger)
            made.setToolTip(actions[id].toolTip())
            self._step_box.addWidget(made)
            actions[id].enabledChanged.connect(made.setEnabled)
            made.setEnabled(actions[id].isEnabled())
        self.table = Table(sortable=False)
        self.table.setMinimumHeight(110)
        self.table.on_visit(self._visit)
        column = QVBoxLayout(content := QWidget())
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self._verdict_card)
        column.addWidget(card)
        column.addWidget(self.table, 100)
        column.addStretch(1)
        self.body.addWidget(scrolling(content))
        self.follow(
            session.changed, session.job_changed, self._verdict.changed, actions["tool.teach"].toggled
        )
        self.follow_frames()
        self._shown: tuple[object, ...] = ()

    def refresh(self) -> str:
        if (project := self.session.project) is None:
            return "Open a video to begin."
        quality, pointing = self._verdict.quality, self._actions["tool.teach"].isChecked()
        # Once there are marks, the verdict is on a result that is about to be replaced.
        outdated = self.session.stale is not None and self.session.stale.layout
        self._verdict_card.setVisible(quality is not None and not (pointing or outdated))
        if quality is not None:
            self.verdict.setText(self._verdict.heading)
            self.reasons.setText(self._verdict.explanation)
        if project.masks_path is not None:
            step = Step("Imported elements", "The elements come from a file, so there is nothing to teach.")
        elif pointing and project.scribbles and not project.examples:
            step = Step("Teaching by scribbles", SCRIBBLING, "analysis.run", ("scribbles.clear",))
        else:
            step = next_step(self.session, pointing)
        if (shown := (step, project.examples, self.session.frame)) != self._shown:
            self._shown = shown
            self._show_step(step)
            self._list_frames()
        return ""

    def _show_step(self, step: Step) -> None:
        self.heading.setText(step.heading)
        self.text.setText(step.text)
        offered = [id for id in (step.main, *step.others) if id]
        for id, made in self.buttons.items():
            made.setVisible(id in offered)
            theme.set_role(made, "primary" if id == step.main else "")
        for id in offered:
            self._step_box.removeWidget(self.buttons[id])
            self._step_box.addWidget(self.buttons[id])

    def _list_frames(self) -> None:
        examples = self.session.project.examples if self.session.project else ()
        self._frames = frames = sorted({example.frame for example in examples})
        elements = Counter(example.frame for example in examples if example.is_element)
        rejects = Counter(example.frame for example in examples if example.kind == "reject")
        self.table.setVisible(bool(frames))
        self.table.fill(
            range(len(frames)),
            [
                Column("Marked frame", [str(frame) for frame in frames]),
                Column("Elements", [str(elements[frame]) for frame in frames]),
                Column("Rejected", [str(rejects[frame]) for frame in frames], stretch=True),
            ],
        )
        self.table.mark([frames.index(self.session.frame)] if self.session.frame in frames else [])

    def _visit(self, row: int) -> None:
        self._actions["teach.start"].trigger()
        self.session.set_frame(self._frames[row])


def _card() -> tuple[QFrame, QLabel, QLabel, QVBoxLayout]:
    card, heading, text = QFrame(), plain_label(role="heading", wrap=True), plain_label(wrap=True)
    card.setProperty("role", "card")
    inside = QVBoxLayout(card)
    inside.addWidget(heading)
    inside.addWidget(text)
    return card, heading, text, inside
