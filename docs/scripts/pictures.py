"""Make the manual's pictures from generated samples: ``python docs/scripts/pictures.py [SCENE...]``.

The scenes are the functions that ``main`` lists; with none named, all are made.
"""

import os
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from PIL import Image
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QDockWidget

from swarmcore import Project, Settings, Study
from swarmcore.samples import write_sample
from swarmcore.samples.larvae import Larvae, write_experiment
from swarmcore.samples.saving import save_sample
from swarmscope.common import theme
from swarmscope.preferences import preferences
from swarmscope.window.main import MainWindow

IMAGES = Path(__file__).resolve().parents[1] / "images"
WINDOW = 1440, 860
WIDEST_FIGURE = 900  # pixels
GALLERY = (
    "overlay", "trajectories", "strip", "neighbourhood", "ethogram", "distances", "embedding",
    "collective", "by_track", "msd", "density", "residuals",
)  # fmt: skip


def keep(made: Path, widest: int = WINDOW[0]) -> None:
    """A palette makes a picture several times smaller."""
    with Image.open(made) as picture:
        image = picture.convert("RGB")
    image.thumbnail((widest, 4 * widest), Image.Resampling.LANCZOS)
    image.quantize(256, Image.Quantize.FASTOCTREE).save(IMAGES / made.name, optimize=True)
    print(made.name, flush=True)


def analysed(video: Path, **settings: object) -> Path:
    if not (path := video.with_suffix(".swarm")).exists():
        with Project.create(path, video, Settings().changed(settings)) as project:
            project.analyse()
    return path


def figure(project: Path, kind: str, name: str, **options: object) -> None:
    with Project.open(project, read_only=True) as opened:
        opened.figure(kind, made := project.with_name(f"{name}.png"), **options)
    keep(made, WIDEST_FIGURE)


class Workbench:
    """The real window, on one file."""

    def __init__(self, path: Path, frame: int = 0) -> None:
        self._folder, self.window = path.parent, MainWindow()
        self.window.setWindowState(Qt.WindowState.WindowNoState)
        self.window.resize(*WINDOW)
        self.window.show()
        self.window.add_panels()
        self.window.documents.open(path)
        self.settle()
        self.session = self.window.session
        self.session.set_frame(frame)

    def settle(self) -> None:
        quiet = 0
        while quiet < 20:  # the end of one job may start another
            QApplication.processEvents()
            time.sleep(0.03)
            busy = self.window.session.jobs.running or self.window.documents.jobs.running
            quiet = 0 if busy else quiet + 1

    def reveal(self, panel: str) -> None:
        next(d for d in self.window.findChildren(QDockWidget) if d.windowTitle() == panel).reveal()

    def shoot(self, name: str) -> None:
        self.settle()
        self.window.toast.hide()
        self.window.grab().save(str(made := self._folder / f"{name}.png"))
        keep(made)

    def close(self) -> None:
        self.window.documents.shut_down(discard=True)
        self.window.hide()
        preferences().clear()  # or the next scene would begin with this one's panels


def practice(folder: Path) -> None:
    bench = Workbench(analysed(write_sample("practice", folder)), frame=40)
    bench.reveal("Groups")
    bench.shoot("practice-groups")
    bench.reveal("Review")
    bench.settle()
    bench.window.commands["review.next"].trigger()
    bench.shoot("practice-review")
    for group, name in zip(bench.session.results.groups, ("gliding", "flapping"), strict=False):
        bench.session.edit(partial(Project.label_group, group=group, behaviour=name))
    bench.settle()
    bench.session.select()
    bench.session.set_frame(40)
    for command in ("zoom.fit", "groups.label"):
        bench.window.commands[command].trigger()
    bench.shoot("behaviour")
    bench.close()


def tank(folder: Path) -> None:
    video = save_sample(Larvae("tank", 1, (1, 1), 108, 5, 150, 0.7, 1.0), folder, False)
    project = analysed(video, count=5, pixel_size=0.5)
    bench = Workbench(project, frame=90)
    bench.reveal("Elements")
    bench.shoot("tank")
    bench.close()
    figure(project, "trajectories", "tank-trajectories", colour_by="identity")


def school(folder: Path) -> None:
    video = save_sample(Larvae("school", 2, (1, 1), 108, 12, 300, 0.7, 1.0), folder, False)
    bench = Workbench(analysed(video, count=12))
    results = bench.session.results
    row = int(np.flatnonzero(results.row_touching)[results.row_touching.sum() // 2])
    bench.session.set_frame(int(results.tracks.frame[row]))
    bench.session.select(int(results.tracks.id[row]))
    bench.reveal("Selected")
    bench.shoot("school")
    bench.close()


def dividing(folder: Path) -> None:
    bench = Workbench(analysed(write_sample("dividing", folder)))
    daughter = min(bench.session.results.parents)
    tracks = bench.session.results.tracks
    bench.session.set_frame(int(tracks.frame[tracks.rows_of(daughter)[0]]) + 3)
    bench.session.select(daughter)
    timeline = next(d for d in bench.window.findChildren(QDockWidget) if d.windowTitle() == "Timeline")
    bench.window.resizeDocks([timeline], [290], Qt.Orientation.Vertical)
    bench.shoot("dividing")
    bench.close()


def plate(folder: Path) -> None:
    project = analysed(write_sample("plate", folder), arenas="find")
    bench = Workbench(project, frame=30)
    bench.shoot("plate")
    bench.close()
    figure(project, "bouts", "figure-bouts")
    figure(project, "occupancy", "plate-occupancy", overlay_arenas=True)


def teaching(folder: Path) -> None:
    video = write_sample("crowd", folder, frames=10, elements=60, shape=(360, 640))
    truth = np.loadtxt(folder / "crowd-truth.csv", delimiter=",", skiprows=1, usecols=(0, 2, 3))
    marks = [f"0,point,{x},{y},20,20" for frame, x, y in truth if frame == 0 and x < 300 and y < 190]
    (folder / "marks.csv").write_text("\n".join(["frame,kind,x,y,width,height", *marks]))
    bench = Workbench(video)
    bench.window.commands["tool.teach"].trigger()
    bench.session.edit(lambda project: project.load_examples(folder / "marks.csv"))
    bench.shoot("teaching")
    bench.close()


def study(folder: Path) -> None:
    experiment = Study(folder / "results")
    experiment.load_design(write_experiment(folder))
    report = experiment.run(jobs=1)
    report.figure(
        "comparisons", made := folder / "study-comparisons.png", ["speed", "moving", "straightness"]
    )
    keep(made, WIDEST_FIGURE)


def gallery(folder: Path) -> None:
    project = analysed(write_sample("flock", folder))
    for kind in GALLERY:
        figure(project, kind, f"figure-{kind}")


def main(names: list[str]) -> None:
    every = (practice, tank, school, dividing, plate, teaching, study, gallery)
    scenes = {scene.__name__: scene for scene in every}
    if unknown := set(names) - set(scenes):
        sys.exit(f"There is no scene called {unknown.pop()}. The scenes are {', '.join(scenes)}.")
    application = QApplication([])
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["SWARMSCOPE_HOME"] = scratch  # so that nobody's preferences show, or change
        theme.apply_theme("dark")
        for name in names or scenes:
            (folder := Path(scratch, name)).mkdir()
            scenes[name](folder)
    application.quit()


if __name__ == "__main__":
    main(sys.argv[1:])
