"""A study's comparisons, its figures and its motion groups."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QImage, QPixmap, QResizeEvent, QShowEvent
from PySide6.QtWidgets import QSizePolicy, QSplitter, QVBoxLayout, QWidget

from swarmcore.core import number, palette_colour
from swarmcore.figures import STYLES
from swarmcore.study import FIGURES, Study
from swarmscope.common.files import FIGURE_FILES, ask_for_file
from swarmscope.common.table import Column, Table
from swarmscope.common.widgets import button, choice_box, named, plain_label, row, to_image
from swarmscope.jobs import Jobs, LatestJob

if TYPE_CHECKING:
    from swarmcore.study import Report

REDRAW_DELAY_MS = 150


class ResultsPage(QWidget):
    changed = Signal()  # the reference or a group's name
    saved = Signal(str)

    def __init__(self, study: Study, jobs: Jobs) -> None:
        super().__init__()
        self._study, self._jobs = study, jobs
        self.report: Report | None = None
        self._picked: list[tuple[str, str]] = []  # measure and condition
        self._drawing = LatestJob(jobs, "Drawing the figure", lambda error: self.picture.setText(str(error)))
        self._delay = QTimer(self, singleShot=True, interval=REDRAW_DELAY_MS)
        self._delay.timeout.connect(self._draw)
        self.notice = plain_label(role="warning", wrap=True)
        self.reference = named(choice_box({}), "Reference")
        self.reference.setSizeAdjustPolicy(self.reference.SizeAdjustPolicy.AdjustToContents)
        self.reference.textActivated.connect(self._choose_reference)
        self.table = named(Table(several=True), "Comparisons")
        self.table.picked.connect(self._pick)
        self.groups = named(Table(sortable=False), "Motion groups")
        self.groups.setMaximumHeight(130)
        self.kind = named(choice_box({label: kind for kind, label in FIGURES.items()}), "Figure")
        self.look = named(choice_box({style.label: name for name, style in STYLES.items()}), "Style")
        for choice in (self.kind, self.look):
            choice.currentIndexChanged.connect(lambda _: self._delay.start())
        self.export = button("Export the figure…", self._export)
        self.picture = plain_label(role="muted", wrap=True)
        self.picture.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.picture.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        left, right, self._body = QWidget(), QWidget(), QSplitter(childrenCollapsible=False)
        numbers, figure = QVBoxLayout(left), QVBoxLayout(right)
        numbers.setContentsMargins(0, 0, 4, 0)
        numbers.addLayout(
            row("Compared with", self.reference, None, plain_label("Select rows to draw.", "muted"))
        )
        numbers.addWidget(self.table, 1)
        numbers.addWidget(self.groups)
        figure.setContentsMargins(4, 0, 0, 0)
        figure.addLayout(row(self.kind, self.look, None, self.export))
        figure.addWidget(self.picture, 1)
        self._body.addWidget(left)
        self._body.addWidget(right)
        self._body.setSizes([6000, 4500])
        self._body.splitterMoved.connect(lambda *_: self._delay.start())
        column = QVBoxLayout(self)
        column.addWidget(self.notice)
        column.addWidget(self._body, 1)
        self.show_report(None)

    def show_report(self, report: Report | None) -> None:
        """With none, what is shown is out of date, and cannot be used."""
        self.report = report
        self._body.setEnabled(report is not None)
        warnings = report.warnings if report else ["Run the study to see its results as they now are."]
        more = [f"And {len(warnings) - 4} more, under Methods."] * (len(warnings) > 4)
        self.notice.setText("\n".join(warnings[:4] + more))
        self.notice.setVisible(bool(warnings))
        if report is not None:
            self.reference.clear()
            self.reference.addItems(report.conditions)
            self._fill_comparisons(report)
            self._fill_groups(report)
            self._delay.start()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._delay.start()

    def showEvent(self, event: QShowEvent) -> None:
        self._delay.start()

    def _fill_comparisons(self, report: Report) -> None:
        lone = len(report.conditions) == 1
        rows = [one for one in report.comparisons if lone or one.condition != report.reference]
        results, keys = [one.result for one in rows], [(one.measure, one.condition) for one in rows]
        intervals = [f"({number(r.low)} to {number(r.high)})" if np.isfinite(r.low) else "–" for r in results]
        columns = [
            Column("Measure", [report.measures[one.measure].title for one in rows], widest=200),
            *([Column("Condition", [one.condition for one in rows])] * (len(report.conditions) > 2)),
            Column(
                "n",
                [f"{r.n}, {r.n_reference}" for r in results],
                "Replicates of the condition and the reference.",
            ),
            Column(
                "Difference", np.array([r.difference for r in results]), "The condition minus the reference."
            ),
            Column("95% interval", intervals),
            Column("p", np.array([r.p for r in results]), "Of this test alone."),
            Column(
                "Adjusted p",
                np.array([one.p_adjusted for one in rows]),
                "For all these tests, by Holm's method.",
            ),
            Column("Note", [r.note for r in results]),
        ]
        self._picked = [key for key in self._picked if key in keys] or keys[:1]
        self.table.fill(keys, columns, ["accent" if one.p_adjusted < 0.05 else "" for one in rows])
        self.table.mark(self._picked)

    def _fill_groups(self, report: Report) -> None:
        groups = list(range(1, report.groups.count + 1)) if report.groups else []
        self.groups.setVisible(len(groups) > 1)
        if report.groups:
            names, colours = [report.group_name(g) for g in groups], [palette_colour(g) for g in groups]
            columns = [
                Column("Motion group (double-click to name)", names, colours=colours, on_edit=self._name),
                Column("What sets it apart", [report.groups.traits(group) for group in groups], stretch=True),
            ]
            self.groups.fill(groups, columns)

    def _name(self, group: int, name: str) -> None:
        self._study.name_group(group, name)
        self.changed.emit()

    def _choose_reference(self, condition: str) -> None:
        self._study.reference = condition
        self.changed.emit()

    def _pick(self, keys: list[tuple[str, str]]) -> None:
        self._picked = keys
        self._delay.start()

    def _measures(self, report: Report) -> list[str]:
        """Those selected that the figure can show; or else its first."""
        known = report.measures_for(self.kind.currentData())
        return [key for key in known if any(key == measure for measure, _ in self._picked)] or known[:1]

    def _draw(self) -> None:
        if (report := self.report) is None or not self.isVisible():
            return
        ratio, size = self.devicePixelRatioF(), self.picture.size()
        wanted = self.kind.currentData(), self._measures(report), self.look.currentData()

        def draw() -> QImage:
            from swarmcore.study import study_pixels

            image = to_image(study_pixels(report, *wanted, (size.width() * ratio, size.height() * ratio)))
            image.setDevicePixelRatio(ratio)
            return image

        self._drawing.request(draw, lambda image: self.picture.setPixmap(QPixmap.fromImage(image)))

    def _export(self) -> None:
        if (report := self.report) is None:
            return
        kind, measures = self.kind.currentData(), self._measures(report)
        offered = self._study.folder / f"{measures[0] if len(measures) == 1 else 'figure'} {kind}.pdf"
        if path := ask_for_file(self, "Export the figure", offered, FIGURE_FILES):
            write = partial(report.figure, kind, path, measures, self.look.currentData(), overwrite=True)
            self._jobs.start(f"Saving {path.name}", lambda _: write(), lambda _: self.saved.emit(path.name))
