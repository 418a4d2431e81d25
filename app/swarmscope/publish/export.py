"""The Export data dialog, and the commands that exchange data with other tools."""

from pathlib import Path

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QMainWindow,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from swarmcore.core import ExportError
from swarmcore.runtime import Control, refuse_to_replace
from swarmscope.actions import Actions
from swarmscope.common import theme
from swarmscope.common.prompts import open_once
from swarmscope.common.widgets import plain_label, row
from swarmscope.preferences import home_folder, preferences, preferred_text, project_name
from swarmscope.session import Session
from swarmscope.setup.footage import add_footage_actions
from swarmscope.setup.imports import add_import_actions

VIDEO = "video"
# For each format: its title, its icon, and what is added to the footage's name to suggest a file name.
_LOOKS = {
    "csv": ("Tracks (CSV)", "table", "-tracks"),
    "mot": ("MOTChallenge", "vector-rectangle", "-mot"),
    "coco": ("COCO", "code-json", "-coco"),
    "coco-whole": ("COCO, whole bodies", "code-json", "-coco-whole"),
    "ctc": ("Label images", "folder-multiple-image", "-labels"),
    "dlc": ("DeepLabCut", "vector-polyline", "-dlc"),
    "geff": ("GEFF", "family-tree", "-tracks"),
    "trackmate": ("TrackMate", "xml", "-trackmate"),
    "npz": ("NumPy", "matrix", "-model"),
    VIDEO: ("Overlay video", "movie-outline", "-overlay"),
}
_FORMAT_KEY = "export/format"


def add_exchange_actions(main_window: QMainWindow, session: Session, actions: Actions) -> None:
    add_footage_actions(main_window, session, actions)
    add_import_actions(main_window, session, actions)
    actions.add(
        "export_data", "Export data…", lambda: open_once(ExportDialog(main_window, session)), "Ctrl+E",
        "tray-arrow-up", "File", needs="results", tip="Tracks, masks or the model, for other tools.",
    )  # fmt: skip


class ExportDialog(QDialog):
    """Chooses a format and a place. The export itself runs in the background once the dialog has closed."""

    def __init__(self, parent: QWidget, session: Session) -> None:
        from swarmcore.exchange import FORMATS  # off the start-up path

        super().__init__(parent)
        assert session.project is not None
        self._session, self._project = session, session.project
        self._stem, self._home = project_name(self._project), home_folder(self._project)
        self._kinds = {name: (format.description, format.suffix) for name, format in FORMATS.items()}
        self._folders = {name for name, format in FORMATS.items() if format.folder}
        self._kinds[VIDEO] = ("The footage with its masks and trails, as H.264", ".mp4")
        self._replacing: Path | None = None  # the file that the button offers to replace
        self._suggested = ""  # the name last put in the field, less its suffix
        self.setWindowTitle("Export data")
        self._lay_out()
        self.formats.currentRowChanged.connect(self._suggest_path)
        self.path.textChanged.connect(self._check_path)
        self.browse_button.clicked.connect(self._browse)
        last = preferred_text(_FORMAT_KEY)
        self.formats.setCurrentRow(list(self._kinds).index(last) if last in self._kinds else 0)

    def _lay_out(self) -> None:
        self.formats = QListWidget()
        self.formats.setIconSize(QSize(24, 24))
        self.formats.setAccessibleName("Format")
        for name, (description, _) in self._kinds.items():
            title, icon, _ = _LOOKS[name]
            picture = QIcon()
            for role, mode in (("text", QIcon.Mode.Normal), ("on_accent", QIcon.Mode.Selected)):
                picture.addPixmap(theme.icon(icon, role).pixmap(72), mode)
            item = QListWidgetItem(picture, f"{title}\n{description}", self.formats)
            item.setSizeHint(QSize(0, 2 * self.fontMetrics().lineSpacing() + 12))
        self.formats.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.formats.setMinimumSize(540, self.formats.sizeHintForRow(0) * len(self._kinds) + 8)
        self.path = QLineEdit()
        self.path.setAccessibleName("Save as")
        self.browse_button = QPushButton("Browse…", autoDefault=False)
        self.note = plain_label(role="muted", wrap=True)
        self.note.setMinimumHeight(2 * self.fontMetrics().lineSpacing())
        self.note.setAlignment(Qt.AlignmentFlag.AlignTop)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.export_button = buttons.addButton("Export", QDialogButtonBox.ButtonRole.AcceptRole)
        self.export_button.setProperty("role", "primary")
        buttons.accepted.connect(self._export)
        buttons.rejected.connect(self.reject)
        column = QVBoxLayout(self)
        column.addWidget(self.formats)
        column.addLayout(row("Save as", self.path, self.browse_button))
        column.addWidget(self.note)
        column.addWidget(buttons)

    @property
    def _format(self) -> str:
        return list(self._kinds)[self.formats.currentRow()]

    def _target(self) -> Path | None:
        """What the field names: beside the project unless it says otherwise, and with the format's suffix."""
        if not (text := self.path.text().strip()):
            return None
        path = Path.home() / text[2:] if text.startswith(("~/", "~\\")) else self._home / text
        return path if _has_suffix(path) else Path(f"{path}{self._kinds[self._format][1]}")

    def _suggest_path(self) -> None:
        """Follow the format, keeping a folder or a name that the user has chosen."""
        now, suffix = self._target(), self._kinds[self._format][1]
        stem = "" if now is None else now.stem if _has_suffix(now) else now.name
        if stem in ("", self._suggested):
            stem = self._suggested = self._stem + _LOOKS[self._format][2]
        self.path.setText(str((now.parent if now else self._home) / (stem + suffix)))
        self._check_path()

    def _check_path(self) -> None:
        target, self._replacing = self._target(), None
        note = "It includes every correction so far, and records the version and settings that made it."
        if self._format == VIDEO:
            note = "For other colours, trails or speeds, use File › Export overlay video."
        if target is not None:
            try:
                refuse_to_replace(target, overwrite=False, folder=self._format in self._folders)
            except ExportError:
                self._replacing, note = target, f"{target.name} already exists."
            except OSError as error:
                target, note = None, f"{error.strerror}."
        self.note.setText(note)
        theme.set_role(self.note, "warning" if self._replacing else "muted")
        self.export_button.setText("Replace" if self._replacing else "Export")
        self.export_button.setEnabled(target is not None)

    def _browse(self) -> None:
        suffix, start = self._kinds[self._format][1], str(self._target() or self._home)
        kind = f"{_LOOKS[self._format][0]} (*{suffix})"
        # This dialog's own button asks about replacing.
        option = QFileDialog.Option.DontConfirmOverwrite
        if chosen := QFileDialog.getSaveFileName(self, "Export as", start, kind, options=option)[0]:
            self.path.setText(str(Path(chosen)))

    def _export(self) -> None:
        project, session, format, target = self._project, self._session, self._format, self._target()
        if target is None:
            return
        overwrite = target == self._replacing

        def work(control: Control) -> None:
            if format == VIDEO:
                project.overlay_video(target, overwrite, control)
            else:
                project.export(format, target, overwrite, control)

        preferences().setValue(_FORMAT_KEY, format)
        session.run_task(
            f"Exporting {target.name}", work, lambda _: session.message.emit(f"Exported {target}.")
        )
        self.accept()


def _has_suffix(path: Path) -> bool:
    """The ".5" of "trial 1.5" is part of the name."""
    return path.suffix[1:].isalnum() and path.suffix[1].isalpha()
