"""The File, Edit and Help commands, and the choice of theme."""

from functools import partial

from PySide6.QtCore import QUrl
from PySide6.QtGui import QActionGroup, QDesktopServices
from PySide6.QtWidgets import QMessageBox, QWidget

from swarmcore import __version__
from swarmcore.runtime import user_folder
from swarmcore.samples import SAMPLES
from swarmscope.actions import Actions
from swarmscope.canvas.view import Canvas
from swarmscope.common import theme
from swarmscope.common.prompts import ask_choice, open_once
from swarmscope.common.widgets import plain_caption, plain_tooltip
from swarmscope.preferences import preferences, preferred_text, recent_projects
from swarmscope.session import Session
from swarmscope.window.documents import Documents
from swarmscope.window.shortcuts import ShortcutsDialog

ABOUT = (
    f"Swarmscope {__version__}\n\nFinds, follows, models and groups the elements of a swarm on video, "
    "after Ghanem and Ahuja's “Modeling Dynamic Swarms”."
)


def add_file_actions(actions: Actions, session: Session, documents: Documents) -> None:
    add = partial(actions.add, menu="File")
    add("file.open", "Open…", documents.choose_file, "Ctrl+O", "folder-open-outline", needs="nothing",
        tip="A video, a microscope's file, tracks or a project.")  # fmt: skip
    add(
        "file.open_folder",
        "Open a folder…",
        documents.choose_folder,
        "Ctrl+Shift+O",
        needs="nothing",
    )
    recent, samples = actions.menu("File/Open recent"), actions.menu("File/Open a sample")

    def list_recent() -> None:
        recent.clear()
        for path in recent_projects():
            recent.addAction(plain_caption(path.name), partial(documents.open, path)).setToolTip(
                plain_tooltip(str(path))
            )
        recent.setEnabled(not recent.isEmpty())

    actions.menu("File").aboutToShow.connect(list_recent)
    for name, description in SAMPLES.items():
        samples.addAction(name.capitalize(), partial(documents.open_sample, name)).setToolTip(description)
    actions.menu("File").addSeparator()
    add("file.save", "Save", documents.save, "Ctrl+S", "content-save-outline",
        tip="Give the project a name. Edits are saved as you make them.")  # fmt: skip
    add("file.save_as", "Save as…", documents.save_as, "Ctrl+Shift+S")
    add("file.relink", "Relink the footage…", documents.offer_relink,
        needs=lambda: session.project and not session.project.footage_found)  # fmt: skip
    actions.menu("File").addSeparator()


def add_closing_actions(actions: Actions, window: QWidget, documents: Documents) -> None:
    actions.menu("File").addSeparator()
    actions.add("file.close", "Close the project", documents.close_project, "Ctrl+W", menu="File")
    actions.add("file.quit", "Quit", window.close, "Ctrl+Q", menu="File", needs="nothing")


def add_history_actions(actions: Actions, canvas: Canvas) -> None:
    session = canvas.session

    def label(verb: str) -> str | None:
        return getattr(session.project, f"{verb}_label", None)

    def step(verb: str) -> None:
        """Undo or redo, and bring the frame that it changes into view."""
        if (project := session.project) is None or label(verb) is None:
            return
        done = sum(entry.done for entry in project.history)
        entry = project.history[done - 1 if verb == "undo" else done]
        if session.edit(lambda project: getattr(project, verb)()):
            if entry.frames and session.frame not in entry.frames:
                session.set_frame(entry.frames.start)
            canvas.loader.refresh_masks()
            session.message.emit(f"{'Undone' if verb == 'undo' else 'Redone'}: {entry.label}")

    def name_steps() -> None:
        for verb in ("undo", "redo"):
            what = label(verb)
            actions[f"edit.{verb}"].setText(verb.capitalize() + (f": {plain_caption(what)}" if what else ""))

    for verb, keys in (("undo", "Ctrl+Z"), ("redo", "Ctrl+Shift+Z")):
        actions.add(
            f"edit.{verb}",
            verb.capitalize(),
            partial(step, verb),
            keys,
            verb,
            "Edit",
            needs=partial(label, verb),
        )
    actions.menu("Edit").addSeparator()
    session.changed.connect(name_steps)
    session.project_opened.connect(name_steps)


def add_theme_actions(actions: Actions) -> None:
    def choose(choice: str, _checked: bool) -> None:
        preferences().setValue("theme", choice)
        theme.apply_theme(choice)

    group, chosen = QActionGroup(actions), preferred_text("theme", "system")
    for choice, text in zip(theme.CHOICES, ("Follow the system", "Light", "Dark"), strict=True):
        group.addAction(
            actions.add(
                f"theme.{choice}",
                text,
                partial(choose, choice),
                menu="View/Theme",
                needs="nothing",
                checked=choice == chosen,
            )
        )


def add_help_actions(actions: Actions, window: QWidget) -> None:
    add = partial(actions.add, menu="Help", needs="nothing")

    def list_commands() -> None:
        open_once(ShortcutsDialog(actions, window))

    add("help.commands", "Search the commands…", list_commands, "Ctrl+K", "magnify",
        tip="Type a few letters, and press Enter to run it.")  # fmt: skip
    add("help.shortcuts", "Keyboard shortcuts…", list_commands, "F1", "keyboard-outline")
    add(
        "help.logs",
        "Show the logs",
        lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(user_folder("logs"))),
    )
    add(
        "help.about",
        "About Swarmscope",
        lambda: ask_choice(window, "About", ABOUT, {}, "Close", QMessageBox.Icon.NoIcon),
    )
