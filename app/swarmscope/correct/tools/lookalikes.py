"""Shows the tracks that are like a false one, and deletes those that stay highlighted."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QIcon, QPixmap
from PySide6.QtWidgets import QDialog, QListWidget, QListWidgetItem, QVBoxLayout, QWidget

from swarmcore.core import counted
from swarmcore.runtime import Control
from swarmscope.canvas.marks import IGNORED
from swarmscope.common.widgets import button, plain_label, row, to_image
from swarmscope.correct.review.moments import portrait
from swarmscope.session import Session

if TYPE_CHECKING:
    from swarmcore.core import Array
    from swarmcore.correction import Lookalike
    from swarmcore.project import Project
    from swarmcore.results import Results

_SIDE = 80  # pixels


class LookalikesDialog(QDialog):
    def __init__(self, parent: QWidget, session: Session, results: Results, found: list[Lookalike]) -> None:
        super().__init__(parent, modal=True)
        self.setWindowTitle("Remove all like this")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._session, self._results, self._found = session, results, found
        self.gallery = QListWidget()
        self.gallery.setIconSize(QSize(_SIDE, _SIDE))
        self.gallery.setUniformItemSizes(True)
        self.gallery.setViewMode(QListWidget.ViewMode.IconMode)
        self.gallery.setMovement(QListWidget.Movement.Static)
        self.gallery.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.gallery.setSelectionMode(QListWidget.SelectionMode.MultiSelection)
        self.gallery.setGridSize(QSize(_SIDE + 44, _SIDE + 3 * self.fontMetrics().lineSpacing()))
        self.gallery.setStyleSheet(f"QListWidget::item:selected {{ background: {IGNORED}; color: white; }}")
        blank = QPixmap(_SIDE, _SIDE)
        blank.fill(Qt.GlobalColor.gray)
        for each in found:
            item = QListWidgetItem(
                QIcon(blank), f"{results.name(each.glimpse.element)}\n{counted(each.frames, 'frame')}"
            )
            item.setSizeHint(self.gallery.gridSize() - QSize(6, 6))
            self.gallery.addItem(item)
            item.setSelected(each.alike)
        self.gallery.itemSelectionChanged.connect(self._count)
        self.delete = button("", self._delete)
        self.delete.setProperty("role", "primary")
        self.delete.setDefault(True)
        advice = "Those in red are alike in size, motion, life and brightness. Click to add or spare one."
        column = QVBoxLayout(self)
        column.addWidget(plain_label(advice, wrap=True))
        column.addWidget(self.gallery, 1)
        column.addLayout(row(None, button("Cancel", self.reject), self.delete))
        self.resize(800, 520)
        self._job = session.run_task("Drawing the tracks", self._draw, quiet=True, on_error=self._report)
        self.finished.connect(self._finish)
        self._count()

    def chosen(self) -> list[int]:
        items = map(self.gallery.item, range(self.gallery.count()))
        return [
            each.glimpse.element for each, item in zip(self._found, items, strict=True) if item.isSelected()
        ]

    def _count(self) -> None:
        chosen, tracks = self.chosen(), self._results.tracks
        self.delete.setText(f"Delete {counted(len(chosen), 'track')}")
        self.delete.setEnabled(bool(chosen))
        lives = (tracks.frame[tracks.rows_of(element)] for element in chosen)
        self._session.show_reach(
            (e, range(life[0], life[-1] + 1)) for e, life in zip(chosen, lives, strict=True)
        )

    def _draw(self, control: Control) -> None:
        for place, each in sorted(enumerate(self._found), key=lambda entry: entry[1].glimpse.frame):
            control.check()
            picture = portrait(self._results, each.glimpse, _SIDE)
            self._session.jobs.post(partial(self._show, place, picture))

    def _show(self, place: int, picture: Array) -> None:
        if not self._job.cancelled:
            icon = QIcon(pixmap := QPixmap.fromImage(to_image(picture)))
            icon.addPixmap(pixmap, QIcon.Mode.Selected)  # or Qt would tint it
            self.gallery.item(place).setIcon(icon)

    def _report(self, error: BaseException) -> None:
        self._session.message.emit(f"The tracks cannot be pictured. {error}")

    def _delete(self) -> None:
        session, chosen = self._session, self.chosen()
        self.accept()

        def delete(project: Project) -> None:
            project.plan.delete_tracks(chosen).apply()
            session.select()
            session.message.emit(f"Deleted {counted(len(chosen), 'track')}.")

        session.edit(delete)

    def _finish(self) -> None:
        self._job.cancel()
        self._session.show_reach([])
