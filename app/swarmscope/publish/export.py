"""The Export dialog, with every table and format, and the commands that exchange data."""

from dataclasses import dataclass
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QHBoxLayout,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QMainWindow,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from swarmcore.analysis import TABLES
from swarmcore.core import ExportError
from swarmcore.runtime import Control, refuse_to_replace
from swarmscope.actions import Actions
from swarmscope.common import theme
from swarmscope.common.prompts import open_once
from swarmscope.common.widgets import plain_label, row
from swarmscope.preferences import home_folder, preferences, preferred_flag, preferred_text, project_name
from swarmscope.publish.table_preview import TablePreview
from swarmscope.session import Session
from swarmscope.setup.footage import add_footage_actions
from swarmscope.setup.imports import add_import_actions

VIDEO = "video"
# For a format: its title, and what is added to the footage's name to suggest a file name.
_LOOKS = {
    "csv": ("Tracks (CSV)", "-tracks"),
    "mot": ("MOTChallenge", "-mot"),
    "coco": ("COCO", "-coco"),
    "coco-whole": ("COCO, whole bodies", "-coco-whole"),
    "ctc": ("Label images", "-labels"),
    "dlc": ("DeepLabCut", "-dlc"),
    "geff": ("GEFF", "-tracks"),
    "trackmate": ("TrackMate", "-trackmate"),
    "npz": ("NumPy", "-model"),
    "bouts": ("Labelled bouts", "-labelled-bouts"),
    "boris": ("BORIS", "-boris"),
}
_FORMAT_KEY, _TIDY_KEY = "export/format", "export/tidy"
_KEY = Qt.ItemDataRole.UserRole


@dataclass(frozen=True)
class _Output:
    family: str  # "table", "format" or "video"
    name: str
    title: str
    description: str
    ending: str
    suffix: str = ".csv"
    folder: bool = False

    @property
    def key(self) -> str:
        return f"table/{self.name}" if self.family == "table" else self.name


def _outputs() -> dict[str, list[_Output]]:
    """By heading."""
    from swarmcore.exchange import FORMATS  # off the start-up path

    tracks, *formats = (
        _Output("format", name, title, kind.description, ending, kind.suffix, kind.folder)
        for name, kind in FORMATS.items()
        for title, ending in [_LOOKS.get(name, (name, f"-{name}"))]
    )
    tables = [_Output("table", name, t.title, t.description, f"-{name}") for name, t in TABLES.items()]
    video = _Output(
        VIDEO, VIDEO, "Overlay video", "The footage with its masks and trails", "-overlay", ".mp4"
    )
    return {"Tables": [tracks, *tables], "For other tools": [*formats, video]}


def add_exchange_actions(main_window: QMainWindow, session: Session, actions: Actions) -> None:
    add_footage_actions(main_window, session, actions)
    add_import_actions(main_window, session, actions)
    actions.add(
        "export_data", "Export data…", lambda: open_once(ExportDialog(main_window, session)), "Ctrl+E",
        "tray-arrow-up", "File", needs="results", tip="Every table, and the formats of other tools.",
    )  # fmt: skip


class ExportDialog(QDialog):
    """Chooses a format and a place. The export itself runs in the background once the dialog has closed."""

    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent)
        assert session.project is not None
        self._session, self._project = session, session.project
        self._stem, self._home = project_name(self._project), home_folder(self._project)
        self._outputs: dict[str, _Output] = {}
        self._replacing: Path | None = None  # the file that the button offers to replace
        self._suggested = ""  # the name last put in the field, less its suffix
        self.setWindowTitle("Export data")
        self._lay_out()
        self.formats.currentRowChanged.connect(self._follow_choice)
        self.finished.connect(lambda: self.preview.choose(None))
        self.tidy.toggled.connect(self._follow_choice)
        self.path.textChanged.connect(self._check_path)
        self.browse_button.clicked.connect(self._browse)
        self.formats.setCurrentItem(self.items.get(preferred_text(_FORMAT_KEY), self.items["csv"]))
        self.resize(940, 600)

    def _lay_out(self) -> None:
        self.formats, self.items = QListWidget(), dict[str, QListWidgetItem]()
        self.formats.setAccessibleName("What to export")
        for title, outputs in _outputs().items():
            heading = QListWidgetItem(title, self.formats)
            heading.setFlags(Qt.ItemFlag.NoItemFlags)
            for output in outputs:
                self._outputs[output.key] = output
                self.items[output.key] = item = QListWidgetItem(f"  {output.title}", self.formats)
                item.setData(_KEY, output.key)
        self.formats.setFixedWidth(self.formats.sizeHintForColumn(0) + 30)
        self.description, self.preview = plain_label(role="heading"), TablePreview(self._session)
        self.tidy = QCheckBox("Tidy headers for R and pandas: lower case, and no units")
        self.tidy.setChecked(preferred_flag(_TIDY_KEY, False))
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
        beside, both, column = QVBoxLayout(), QHBoxLayout(), QVBoxLayout(self)
        beside.addWidget(self.description)
        beside.addWidget(self.preview, 1)
        beside.addWidget(self.tidy)
        both.addWidget(self.formats)
        both.addLayout(beside, 1)
        column.addLayout(both, 1)
        column.addLayout(row("Save as", self.path, self.browse_button))
        column.addWidget(self.note)
        column.addWidget(buttons)

    @property
    def _output(self) -> _Output:
        return self._outputs[self.formats.currentItem().data(_KEY)]

    def _follow_choice(self) -> None:
        output = self._output
        shown = output.family == "table" or output.name in ("csv", "bouts", "boris")
        self.description.setText(output.description)
        self.tidy.setVisible(output.family == "table")
        tidy = self.tidy.isChecked() and output.family == "table"
        self.preview.choose((output.family, output.name) if shown else None, tidy)
        self._suggest_path()

    def _target(self) -> Path | None:
        """What the field names: beside the project unless it says otherwise, and with the format's suffix."""
        if not (text := self.path.text().strip()):
            return None
        path = Path.home() / text[2:] if text.startswith(("~/", "~\\")) else self._home / text
        return path if _has_suffix(path) else Path(f"{path}{self._output.suffix}")

    def _suggest_path(self) -> None:
        """Follow the format, keeping a folder or a name that the user has chosen."""
        now, suffix = self._target(), self._output.suffix
        stem = "" if now is None else now.stem if _has_suffix(now) else now.name
        if stem in ("", self._suggested):
            stem = self._suggested = self._stem + self._output.ending
        self.path.setText(str((now.parent if now else self._home) / (stem + suffix)))
        self._check_path()

    def _check_path(self) -> None:
        target, self._replacing = self._target(), None
        note = "It includes every correction so far."
        if self._output.family == "format":
            note = "It includes every correction so far, and records the version and settings that made it."
        elif self._output.family == VIDEO:
            note = "For other colours, trails or speeds, use File › Export overlay video."
        if target is not None:
            try:
                refuse_to_replace(target, overwrite=False, folder=self._output.folder)
            except ExportError:
                self._replacing, note = target, f"{target.name} already exists."
            except OSError as error:
                target, note = None, f"{error.strerror}."
        self.note.setText(note)
        theme.set_role(self.note, "warning" if self._replacing else "muted")
        self.export_button.setText("Replace" if self._replacing else "Export")
        self.export_button.setEnabled(target is not None)

    def _browse(self) -> None:
        suffix, start = self._output.suffix, str(self._target() or self._home)
        kind = f"{self._output.title} (*{suffix})"
        # This dialog's own button asks about replacing.
        option = QFileDialog.Option.DontConfirmOverwrite
        if chosen := QFileDialog.getSaveFileName(self, "Export as", start, kind, options=option)[0]:
            self.path.setText(str(Path(chosen)))

    def _export(self) -> None:
        project, session, output, target = self._project, self._session, self._output, self._target()
        if target is None:
            return
        overwrite, tidy = target == self._replacing, self.tidy.isChecked()

        def work(control: Control) -> None:
            from swarmcore.exchange import tidy_header, write_csv

            if output.family == VIDEO:
                project.overlay_video(target, overwrite, control)
            elif output.family == "format":
                project.export(output.name, target, overwrite, control)
            else:
                project.results().spare_footage(target)
                table = project.measure(output.name, control=control)
                header = tidy_header(table.header) if tidy else table.header
                write_csv(target, header, table.each_row(), overwrite=overwrite)

        preferences().setValue(_FORMAT_KEY, output.key)
        preferences().setValue(_TIDY_KEY, tidy)
        session.run_task(
            f"Exporting {target.name}", work, lambda _: session.message.emit(f"Exported {target}.")
        )
        self.accept()


def _has_suffix(path: Path) -> bool:
    """The ".5" of "trial 1.5" is part of the name."""
    return path.suffix[1:].isalnum() and path.suffix[1].isalpha()
