"""A study of schools that attract each other, and of fish that ignore each other."""

import numpy as np
import pytest

from swarmcore.figures.styles import STYLES
from swarmcore.study import Study
from swarmcore.study.interaction_figures import INTERACTION_FIGURES
from swarmscope.cli import main
from tests.dynamics.swarms import school
from tests.study.scenes import in_this_process


def write_schools(folder, each):
    lines = ["input,condition"]
    for condition, rule in (("alone", None), ("school", ("nearest", 3))):
        for seed in range(each):
            rows = np.ndenumerate(school(rule, seed, count=12, frames=400, tank=160, pull=2) + 400 + 400j)
            text = "".join(f"{frame},{n + 1},{z.real:.2f},{z.imag:.2f}\n" for (frame, n), z in rows)
            (folder / f"{condition}{seed}.csv").write_text("frame,id,x,y\n" + text)
            lines.append(f"{condition}{seed}.csv,{condition}")
    (folder / "design.csv").write_text("\n".join(lines))
    return ["study", str(folder / "design.csv"), "-o", str(folder / "out"), "--set", "frame_rate=10"]


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("schools")
    with pytest.MonkeyPatch.context() as patch:
        in_this_process(patch, figures=False)
        assert main([*write_schools(folder, 1), "--clusters", "1", "--set", "together_distance=40"]) == 0
        return Study(folder / "out").run()


def test_only_the_school_turns_away_from_near_neighbours(report):
    figure, _ = INTERACTION_FIGURES["reactions"](report, STYLES["nature"])

    def to_the_right(chart):
        cells = chart.collections[0].get_array()
        return cells[5:10, 8:11].mean() - cells[5:10, 4:7].mean()

    alone, _, _, _, together, shifted = map(to_the_right, figure.axes[:6])
    assert -together > 2 * max(abs(alone), abs(shifted))


@pytest.mark.parametrize("kind", ["pairs", "order"])
def test_the_school_stands_above_its_null(report, kind):
    figure, _ = INTERACTION_FIGURES[kind](report, STYLES["nature"])
    alone, together = (line.get_ydata() for line in figure.axes[0].lines[::3])
    assert together[0] - together[1] > 3 * abs(alone[0] - alone[1])


@pytest.mark.parametrize("kind", ["attraction", "leaders"])
def test_each_replicate_is_drawn(report, kind):
    figure, _ = INTERACTION_FIGURES[kind](report, STYLES["nature"])
    drawn = np.concatenate([line.get_ydata() for axes in figure.axes for line in axes.lines])
    column = {"attraction": 1, "leaders": 5}[kind]
    values = [row[column] for *_, rows in report.interactions(kind) for row in rows if row[column] != ""]
    assert values and np.isin(values, drawn).all()
