"""The first rows of a table, as they would be exported."""

import csv
import tempfile
from collections.abc import Sequence
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QStackedWidget

from swarmcore.core import SwarmError
from swarmcore.project import Project
from swarmcore.runtime import Control
from swarmscope.common.table import Column, Table
from swarmscope.common.widgets import plain_label
from swarmscope.jobs import Job
from swarmscope.session import Session

SHOWN_ROWS = 50
MOST_ROWS_WRITTEN = 200_000  # of the tracks; a format can be shown only by writing all of it

Excerpt = tuple[Sequence[str], list[Sequence[Any]]]  # header, rows


def _excerpt(project: Project, family: str, name: str, control: Control) -> Excerpt:
    if family == "table":
        table = project.measure(name, control=control)
        return table.header, list(islice(table.each_row(), SHOWN_ROWS))
    if len(project.results().tracks) > MOST_ROWS_WRITTEN:
        raise SwarmError("This one is too long to show.")
    with tempfile.TemporaryDirectory() as folder:
        project.export(name, path := Path(folder, "excerpt.csv"), control=Control(lambda *_: control.check()))
        with path.open(encoding="utf-8", newline="") as file:
            header, *rows = islice(csv.reader(file), SHOWN_ROWS + 1)
    return header, list(rows)


class TablePreview(QStackedWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.table, self.remark = Table(sortable=False), plain_label(role="muted", wrap=True)
        self.remark.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.addWidget(self.remark)
        self.addWidget(self.table)
        self._session, self._tidy = session, False
        self._wanted: tuple[str, str] | None = None
        self._excerpt: Excerpt | None = None
        self._job: Job | None = None

    def choose(self, wanted: tuple[str, str] | None, tidy: bool = False) -> None:
        """A "table" or a "format" by its name. None shows nothing, and must precede deleting this."""
        self._tidy = tidy
        if wanted != self._wanted:
            if self._job:
                self._job.cancel()
            self._wanted, self._excerpt = wanted, None
            self.remark.setText("Making the table…" if wanted else "")
            if wanted and (project := self._session.project):
                self._job = self._session.run_task(
                    "Making the table",
                    partial(_excerpt, project, *wanted),
                    partial(self._receive, wanted),
                    quiet=True,
                    on_error=partial(self._explain, wanted),
                )
        self._show()

    def _receive(self, asked: tuple[str, str], excerpt: Excerpt) -> None:
        if asked == self._wanted:
            self._excerpt = excerpt
            self._show()

    def _explain(self, asked: tuple[str, str], error: BaseException) -> None:
        if not isinstance(error, SwarmError):
            self._session.failed.emit("Making the table", error)
        if asked == self._wanted:
            self.remark.setText(str(error))

    def _show(self) -> None:
        from swarmcore.exchange import tidy_header

        self.setCurrentWidget(self.table if self._excerpt else self.remark)
        if self._excerpt:
            header, rows = self._excerpt
            titles = tidy_header(header) if self._tidy else header
            columns = [Column(title, [row[n] for row in rows], widest=260) for n, title in enumerate(titles)]
            self.table.fill(range(len(rows)), columns)
