"""Neighbourhood rules in a real project, and at the real window."""

import numpy as np
import pytest

from swarmcore import Project, Settings
from swarmcore.dynamics import NeighbourRule, RuledFrames
from swarmscope.cli import main
from swarmscope.explore.model.interactions import InteractionsDialog
from tests.dynamics.swarms import school

POINTS = school(("nearest", 1), count=5, frames=240, tank=130, pull=2) - 330 - 330j


@pytest.fixture
def fish(tmp_path):
    rows = [f"{t},{n + 1},{z.real:.2f},{z.imag:.2f}" for (t, n), z in np.ndenumerate(POINTS)]
    (table := tmp_path / "fish.csv").write_text("\n".join(["frame,id,x,y", *rows]))
    with Project.create(tmp_path / "p.swarm", table, Settings(frame_rate=25, clusters=1)) as project:
        project.analyse()
    return tmp_path / "p.swarm"


def edges(found):
    return dict(zip(map(tuple, found.pairs.tolist()), found.weights.tolist(), strict=True))


def test_the_rule_gives_the_fit_its_weights_and_follows_edits(fish, capsys):
    main(["evaluate", str(fish), "--use", "best", "--horizon", "40ms"])
    assert "Nearest (1) predicted" in capsys.readouterr().out
    with Project.open(fish) as project:
        assert (project.settings.neighbourhood, project.settings.neighbour_count) == ("nearest", 1)
        before = project.results().fits[50].travel
        project.configure(neighbourhood="view", neighbour_range=300, blind_angle=180)
        project.update()
        assert not np.allclose(project.results().fits[50].travel, before)
        project.swap(1, 2, 100)  # which turns their headings in that frame
        project.set_weight(3, 4, 7)
        project.update()
        results = project.results()
        for frame, fresh in enumerate(RuledFrames(results, range(240)).neighbours(NeighbourRule.of(results))):
            assert edges(project.neighbours(frame)) == edges(fresh) | {(2, 3): 7}


def test_a_rule_is_dragged_scored_and_replaced_by_the_best(start_page, fish):
    user, own = start_page, POINTS[80, 0]
    user.open(fish)
    user.seek(80)
    user.press("W")
    user.click((own.real, own.imag))
    tool, apart = user.canvas.tool, np.abs(POINTS[80] - POINTS[80, :, None])
    user.drag(tool.shape.knobs()[0], (own.real + 70, own.imag), release=False)
    assert len(user.canvas.scene.edges.ids) == np.triu(apart <= 70, 1).sum() and "Radius (70 px)" in user.hint
    user.press("Esc")
    user.click((own.real, own.imag))
    assert user.project.settings.neighbourhood == "voronoi"
    user.drag(tool.shape.knobs()[0], (own.real + 70, own.imag))
    user.wait(lambda: user.remark.startswith("Radius (70 px): the gain"))
    abeam = own + 30j * (own - POINTS[79, 0])
    user.drag(tool.shape.knobs()[1], (abeam.real, abeam.imag))
    assert (
        NeighbourRule.of(user.session.results, user.project.settings).size()
        == "70 px, 180° blind, bodies hide"
    )

    user.push(tool.compare)
    dialog = user.dialog(InteractionsDialog)
    user.wait(lambda: dialog.outcome)
    user.push(dialog.use)
    user.wait(lambda: "Yours (Nearest, 1)" in dialog.status.text())
    user.settle()
    dialog.tabs.setCurrentIndex(4)
    user.wait(lambda: dialog.outcome and not dialog.sheet.image.isNull())
    assert "when shifted in time" in dialog.status.text() and len(dialog.outcome.table.rows) == 20
    pairs = dialog.outcome
    for tab in (0, 4):
        dialog.tabs.setCurrentIndex(tab)
        user.wait(lambda: dialog.outcome)
    assert dialog.outcome is pairs
    user.session.edit(lambda project: project.swap(1, 2, 100))
    user.wait(lambda: dialog.outcome and dialog.outcome is not pairs)
    dialog.close()
    user.settle()
