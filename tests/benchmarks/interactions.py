"""Whether the scoreboard finds a known rule, how quick it is, and what it finds in real groups.

python -m tests.benchmarks.interactions schools [--seeds N]
python -m tests.benchmarks.interactions speed
python -m tests.benchmarks.interactions real REFERENCE [NAME ...]
"""

import argparse
import json
import resource
import tempfile
import time
from pathlib import Path

import numpy as np

from swarmcore import Project, Settings
from swarmcore.analysis.interactions.leaders import leadership
from swarmcore.analysis.interactions.scoreboard import scoreboard
from swarmcore.runtime.control import Control
from tests.analysis.helpers import from_points
from tests.dynamics.swarms import school

RULES = ("nearest", 3), ("radius", 70), ("view", 100, 180), None


def schools(args):
    """The tank's area grows fourfold over ten seeds. Every other school with no rule swims in a current."""
    for rule in RULES:
        firsts, ranked = [], 0
        for seed in range(args.seeds):
            current = 2.0 * (rule is None) * (seed % 2)
            clip = from_points(school(rule, seed, tank=200 + 22 * seed, current=current), sizes=6)
            firsts.append(scoreboard(clip, Control()).scores[0])
            ranked += leadership(clip).holds
        right = [score for score in firsts if (score.rule and score.rule.kind) == (rule and rule[0])]
        print(f"{rule}: first in {len(right)} of {args.seeds}; a ranking of leaders in {ranked}")
        print("   ", "; ".join(score.title for score in firsts), flush=True)


def analysed(folder, table, rate):
    project = Project.create(folder / "p.swarm", table, Settings(frame_rate=rate), overwrite=True)
    project.analyse()
    return project


def write_table(folder, points):
    frame, element = np.indices(points.shape).reshape(2, -1)
    rows = np.column_stack([frame, element + 1, points.real.ravel(), points.imag.ravel()])
    np.savetxt(folder / "t.csv", rows, ("%d", "%d", "%.2f", "%.2f"), ",", header="frame,id,x,y", comments="")
    return folder / "t.csv"


def speed(args):
    """At the real window, in CPU seconds of all its threads."""
    from PySide6.QtCore import QEventLoop
    from PySide6.QtWidgets import QApplication

    from swarmscope.canvas.pointer import Pointer
    from swarmscope.window.main import MainWindow

    application = QApplication([])
    window = MainWindow()
    window.resize(1400, 900)
    window.show()
    session, canvas = window.session, window.canvas

    def wait(done):
        start = time.process_time()
        while not done():
            application.processEvents(QEventLoop.ProcessEventsFlag.AllEvents, 20)
            time.sleep(0.02)
        return time.process_time() - start

    for count, frames, tank in ((50, 2000, 350), (1000, 100, 480)):
        with tempfile.TemporaryDirectory() as scratch:
            points = school(("radius", 70) if count < 100 else None, count=count, frames=frames, tank=tank)
            with analysed(Path(scratch), write_table(Path(scratch), points), 25) as project:
                start = time.process_time()
                project.compare_rules()
                whole = time.process_time() - start
            window.documents.open(Path(scratch) / "p.swarm")
            wait(lambda: session.results is not None and canvas.scene is not None)
            session.updater.set_automatic(False)  # the fit would count too
            session.set_frame(50)
            canvas.tool.actions["tool.edges"].trigger()
            session.select(1)
            wait(lambda: canvas.loader.current and not session.jobs.running)
            tool, own, redraws = canvas.tool, points[50, 0], []
            tool.press(Pointer(*tool.shape.knobs()[1]))
            for angle in np.linspace(0, 3, 20):
                start = time.process_time()
                tool.drag(Pointer(own.real + 50 * np.cos(angle), own.imag + 50 * np.sin(angle)))
                canvas.repaint()
                redraws.append(1000 * (time.process_time() - start))
            wait(lambda: not session.jobs.running)
            tool.release(Pointer(0, 0))
            scored = wait(lambda: "the gain" in window.toast.text())
            print(
                f"{count} × {frames}: redraw {np.median(redraws):.0f} ms, at most {max(redraws):.0f}; "
                f"scored in {scored:.1f} s; the whole scoreboard in {whole:.1f} s",
                flush=True,
            )
            window.toast.setText("")
            session.set_project(None)
    window.documents.shut_down(discard=False)


def real(args):
    sets = json.loads((args.reference / "tracks/tracks.json").read_text())
    for name in args.names or sets:
        table, rate = args.reference / "tracks" / sets[name]["file"], sets[name]["rate"]
        with tempfile.TemporaryDirectory() as scratch, analysed(Path(scratch), table, rate) as project:
            gain, board = project.neighbour_gain(horizon="1s"), project.compare_rules()
            leaders = project.measure("leaders")
            cells = [
                f"`{name}`", f"{gain.value:z.2f} ({gain.low:z.2f} to {gain.high:z.2f})",
                f"{gain.past.value:z.2f}",
                f"{gain.shifted.value:z.2f}", board.scores[0].title,
                f"{leaders.agreement:z.2f}" + ", holds" * leaders.holds,
            ]  # fmt: skip
            print("|", " | ".join(cells), "|", flush=True)
            for other in ("reactions", "pairs", "order"):
                print("   ", project.measure(other).verdict)
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f} GB")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True)
    parsers = {work: commands.add_parser(work.__name__) for work in (schools, speed, real)}
    for work, one in parsers.items():
        one.set_defaults(work=work)
    parsers[schools].add_argument("--seeds", type=int, default=10)
    parsers[real].add_argument("reference", type=Path, help="the folder that holds tracks")
    parsers[real].add_argument("names", nargs="*")
    args = parser.parse_args()
    args.work(args)


if __name__ == "__main__":
    main()
