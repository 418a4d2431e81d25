"""Find motion like this."""

from __future__ import annotations

from typing import TYPE_CHECKING

from PySide6.QtWidgets import QVBoxLayout, QWidget

from swarmcore.core import SwarmError
from swarmcore.runtime import Control
from swarmscope.common import words
from swarmscope.common.files import save_csv
from swarmscope.common.table import Column, Table
from swarmscope.common.widgets import button, icon_button, plain_label, row
from swarmscope.jobs import Job
from swarmscope.session import Session

if TYPE_CHECKING:
    from swarmcore.analysis import SimilarSpans
    from swarmcore.project import Change

_INVITATION = "Ranks all the pieces of track by how like this element's motion they are, round this frame."


class SimilarList(QWidget):
    """The ranking stays while the user visits its entries, until the tracks themselves change."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._found: SimilarSpans | None = None
        self._job: Job | None = None
        self.find_button = button("Find motion like this", self.search)
        self.save = icon_button("content-save-outline", "Save the ranking as CSV…", self._save)
        self.caption = plain_label(role="muted", wrap=True)
        self.table = Table(sortable=False)
        self.table.on_visit(self._visit)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 6, 0, 0)
        layout.addLayout(row(self.find_button, None, self.save))
        layout.addWidget(self.caption)
        layout.addWidget(self.table, 1)
        session.project_opened.connect(self._clear)
        session.changed.connect(self._note_change)
        self._clear()

    def search(self) -> None:
        results, element, frame = self._session.results, self._session.element, self._session.frame
        if results is None or element is None:
            return

        def work(control: Control) -> SimilarSpans:
            from swarmcore.analysis import find_similar

            return find_similar(results, element, frame, control=control)

        self._clear("Comparing…")
        self._job = self._session.run_task(
            "Finding similar motion",
            work,
            self._show,
            quiet=True,
            on_error=self._fail,
        )

    def _fail(self, error: BaseException) -> None:
        self._clear(str(error) if isinstance(error, SwarmError) else _INVITATION)
        if not isinstance(error, SwarmError):
            self._session.failed.emit("Finding similar motion", error)

    def _show(self, found: SimilarSpans) -> None:
        if (results := self._session.results) is None:
            return
        self._found, (element, start, stop) = found, found.query
        self.caption.setText(f"Most like {results.name(element)} in {words.frames(start, stop)}:")
        colours = [results.group_colour(group) for group in found.groups.tolist()]
        self.table.fill(
            range(len(found.spans)),
            [
                Column("Element", found.names, colours=colours, stretch=True),
                Column("Frames", [words.frame_span(*span) for span in found.spans[:, 1:].tolist()]),
                Column("Distance", found.distances, "By dynamic time warping: 0 is the very same motion."),
            ],
        )
        self.save.setEnabled(True)

    def _clear(self, caption: str = _INVITATION) -> None:
        if self._job is not None:
            self._job.cancel()
        self._found, self._job = None, None
        self.table.mark([])
        self.table.fill([], [])
        self.caption.setText(caption)
        self.save.setEnabled(False)

    def _note_change(self, change: Change) -> None:
        if "identities" in change.kinds or self._session.results is None:
            self._clear()

    def _visit(self, rank: int) -> None:
        if self._found is not None:
            element, start, _ = self._found.spans[rank].tolist()
            self._session.go_to(start, [element])

    def _save(self) -> None:
        if self._found is not None:
            save_csv(self._session, self, "similar motion", self._found)
