"""The commands that make figures and videos. Their dialogs are imported when first wanted."""

from functools import cache

from PySide6.QtWidgets import QDialog, QMainWindow

from swarmcore.core import counted
from swarmscope.actions import Actions
from swarmscope.common.files import may_replace
from swarmscope.preferences import project_name
from swarmscope.publish.figures.places import ask_for_figure_file, ask_for_figure_folder
from swarmscope.session import Session


def add_figure_actions(main_window: QMainWindow, session: Session, actions: Actions) -> None:
    @cache
    def figure_dialog() -> QDialog:
        from swarmscope.publish.figures.dialog import FigureDialog

        return FigureDialog(main_window, session)

    def compose() -> None:
        dialog = figure_dialog()
        dialog.show()
        dialog.raise_()
        dialog.activateWindow()

    actions.add(
        "figure", "Make a figure…", compose, "Ctrl+Shift+F", "chart-box-outline", "File", needs="results",
        tip="Compose panels for a paper or a slide, and export them as PDF, SVG, PNG or TIFF.",
    )  # fmt: skip
    actions.add(
        "redraw_figures", "Redraw saved figures…", lambda: _redraw(main_window, session), None,
        "image-sync-outline", "File",
        needs=lambda: session.results is not None and session.project is not None and session.project.recipes,
        tip="Draw every figure that the project keeps again, with the latest corrections.",
    )  # fmt: skip
    actions.add(
        "overlay_video", "Export overlay video…", lambda: _export_video(main_window, session), None,
        "movie-outline", "File", needs="results", tip="The footage with its masks and trails, as MP4.",
    )  # fmt: skip
    actions.add(
        "analysis.synthesise", "Synthesise motion…", lambda: _synthesise(main_window, session),
        menu="Model", needs="results", tip="Make a new video in which the elements move as learned.",
    )  # fmt: skip


def _synthesise(window: QMainWindow, session: Session) -> None:
    from swarmscope.explore.model.synthesis import SynthesisDialog

    SynthesisDialog(window, session).show()


def _redraw(window: QMainWindow, session: Session) -> None:
    from swarmcore.figures import plan_redraw

    folder = ask_for_figure_folder(window, session, "Redraw the figures into")
    project = session.project
    if folder is None or project is None:
        return
    jobs, _ = plan_redraw(project.recipes, folder)
    if not may_replace(window, [path for _, paths in jobs for path in paths]):
        return
    figures = counted(len(jobs), "figure")
    session.run_task(
        "Redrawing figures",
        lambda control: project.redraw_figures(folder, True, control),
        lambda _: session.message.emit(f"Redrew {figures} in {folder}."),
    )


def _export_video(window: QMainWindow, session: Session) -> None:
    from swarmscope.publish.figures.video import VideoDialog

    if session.results is None:
        return
    dialog = VideoDialog(window, session.results.frames, session.frame_span, session.results.group_word)
    accepted, options = dialog.exec(), dialog.options()
    dialog.deleteLater()
    project = session.project
    if not accepted or project is None:
        return
    name = f"{project_name(project)}-overlay.mp4"
    path = ask_for_figure_file(window, session, "Export the overlay video", name, {"MP4 video": (".mp4",)})
    if path is None:
        return
    session.run_task(
        "Exporting the video",
        lambda control: project.overlay_video(path, True, control, **options),
        lambda _: session.message.emit(f"Exported {path}."),
    )
