"""The user's own behaviours, on tracks whose bouts are known."""

import itertools
import shutil

import numpy as np
import pandas as pd
import pytest

from swarmcore import Project, Settings, Study, SwarmError
from swarmcore.analysis.behaviours.checking import proposals
from swarmcore.analysis.behaviours.describing import describe
from swarmcore.analysis.behaviours.labelling import posterior
from swarmcore.analysis.behaviours.tuning import BehaviourTuning
from swarmcore.core.behaviours import NO_BEHAVIOUR
from swarmcore.figures.recipe import make_recipe
from swarmcore.figures.render import draft_caption
from swarmcore.runtime.control import Control
from swarmscope.cli import main
from tests.analysis.bouts import BOUT, KINDS, kind_at, write_tracks
from tests.study.scenes import in_this_process


def made(folder, name, seed=0, rate=30):
    tracks = write_tracks(folder / f"{name}.csv", seed=seed)
    with Project.create(folder / f"{name}.swarm", tracks, Settings(frame_rate=rate)) as project:
        project.analyse()
    return project.path


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return made(tmp_path_factory.mktemp("labels"), "tracks")


@pytest.fixture
def project(original, tmp_path):
    with Project.open(shutil.copy(original, tmp_path)) as opened:
        yield opened


def teach(project, kinds=KINDS, bouts=9):
    for start in range(0, bouts * BOUT, BOUT):
        if (kind := KINDS[kind_at(1, start)]) in kinds:
            project.label(1, range(start + 8, start + BOUT - 8), kind)


def found(project):
    """The behaviour of each row, its true one, and whether it lies well inside a bout."""
    results = project.current_results().by_behaviour
    tracks = results.tracks
    names = np.array([results.group_name(group) for group in results.row_groups])
    return names, np.array(KINDS)[kind_at(tracks.id, tracks.frame)], abs(tracks.frame % BOUT - 30) < 20


def test_one_animals_bouts_label_the_others_and_the_tables_follow(project):
    automatic = project.results().row_groups
    teach(project)
    names, truth, _ = found(project)
    assert (names == truth).mean() > 0.92
    assert (project.results().by_group.row_groups == automatic).all()
    changes = {(row[0], row[1]): row[2] for row in project.measure("transitions").rows}
    assert changes["rest", "run"] >= 9 and changes["rest", "circle"] == 0
    assert [row[1:3] for row in project.measure("accuracy").rows] == [[3, 1.0]] * 3
    assert [row[1] for row in project.measure("groups").rows] == list(KINDS)
    assert {row[4] for row in project.find_similar(2, 30).rows[:3]} == {"run"}
    project.show_behaviours(False)
    assert (project.results().row_groups == automatic).all()


@pytest.mark.parametrize("taught", [("rest", "run"), ("run",)])
def test_what_resembles_no_example_stays_unlabelled(project, taught):
    teach(project, taught)
    names, truth, inside = found(project)
    shown = np.isin(truth, taught)
    assert (names == truth)[inside & shown].mean() > 0.9
    assert (names == "Unlabelled")[inside & ~shown].mean() > 0.95


def test_labels_that_mean_nothing_get_no_accuracy_and_few_get_none(project):
    for number, start in enumerate(range(0, 6 * BOUT, BOUT)):
        for element in (1, 2):  # each true behaviour is as often the one as the other
            project.label(element, range(start + 10, start + 50), "ab"[number // 3])
    project.label(3, range(10, 50), "rare")
    rows = project.measure("accuracy").rows
    assert rows[0][2] + rows[1][2] <= 4 / 3
    assert rows[2][2] == "" and "Too few" in rows[2][-1]


def test_the_signals_that_tell_are_named(project):
    teach(project, ("run", "circle"))
    rows = {row[0]: row for row in project.measure("telling").rows}
    assert rows["path"][1] > 0.9 and "turning" in rows["all"][4] and "transformations" not in rows


def test_a_label_stays_with_its_animal(project):
    def labelled():
        return [bout[:3] for bout in project.results().behaviours.bouts]

    project.label(1, range(70, 110), "run")
    assert project.stale.behaviours and project.results().groups == [1]  # shown before anything is learned
    project.swap(1, 2, 90)
    assert labelled() == [(1, 70, 90), (2, 90, 110)]
    project.label(1, range(75, 80), None)
    project.rerun()
    assert labelled() == [(1, 70, 75), (1, 80, 90), (2, 90, 110)] and not project.stale
    project.undo()
    project.undo()
    assert labelled() == [(1, 70, 110)]
    project.delete_track(1)
    assert "1 labelled bout" in project.current_results().behaviours.problems[0]


def test_a_pairs_behaviour_is_found_in_other_pairs(tmp_path):
    frame = np.arange(600)
    together = np.convolve(frame // 100 % 2, np.ones(9) / 9, "same")
    rows = []
    for element in range(4):
        x = 50 + 300 * (element // 2) + (element % 2) * (100 - 85 * together)
        noise = np.random.default_rng(element).normal(0, 0.3, (2, 600))
        rows.append(pd.DataFrame({"frame": frame, "id": element + 1, "x": x + noise[0], "y": 50 + noise[1]}))
    pd.concat(rows).to_csv(tmp_path / "pairs.csv", index=False)
    with Project.create(tmp_path / "p.swarm", tmp_path / "pairs.csv", Settings(frame_rate=25)) as project:
        project.analyse()
        for start in (20, 220):
            project.label(1, range(start, start + 60), "(none)") if project.behaviours else None
            project.label(1, range(start + 100, start + 160), "huddle", partner=2)
        project.export("bouts", tmp_path / "bouts.csv")
    table = pd.read_csv(tmp_path / "bouts.csv").query("id == 3")
    assert table.partner.tolist() == [4] * 3 and np.abs(table.first_frame - [100, 300, 500]).max() < 15


def test_proposals_are_new_and_of_every_behaviour(project):
    teach(project, bouts=3)
    results = project.current_results()
    pieces = proposals(results, 6)
    assert len(pieces) == 6 and {piece.behaviour for piece in pieces} >= {1, 2, 3}
    for one, other in itertools.product(pieces, [*pieces, *results.behaviours.bouts]):
        assert (
            one is other or one.element != other.element or one.stop < other.start or other.stop < one.start
        )


def test_a_group_starts_a_behaviour(project):
    results = project.results()
    resting = results.row_groups[results.tracks.row(1, 30)]
    project.label_group(resting, "rest")
    names, truth, inside = found(project)
    assert ((names == "rest") == (truth == "rest"))[inside].mean() > 0.9


def test_the_parts_of_a_long_clip_agree_with_the_whole_and_are_kept(project):
    small = BehaviourTuning(part_rows=500)
    whole, parts = (describe(project.results(), Control(), tuning=t) for t in (BehaviourTuning(), small))
    every = np.arange(len(whole.frame))
    assert len(parts.parts) > 1 and (parts.frame == whole.frame).all()
    np.testing.assert_allclose(parts.values(every), whole.values(every), rtol=2e-3, atol=2e-3)
    project.swap(1, 2, 10)
    again = describe(project.results(), Control(), parts, tuning=small)
    assert 0 < len(again.parts.keys() & parts.parts.keys()) < len(parts.parts)


def test_the_posterior_is_that_of_the_sum_over_all_paths():
    evidence, switch = np.random.default_rng(0).random((261, 2)) + 0.05, 0.2
    begins = np.isin(np.arange(261), [0, 253])  # the last chain crosses from one chunk into the next
    expected = np.zeros((8, 2))
    for path in map(np.array, itertools.product((0, 1), repeat=8)):
        steps = np.where(np.diff(path), switch / 2, 1 - switch / 2)
        expected[np.arange(8), path] += evidence[253 + np.arange(8), path].prod() * steps.prod()
    np.testing.assert_allclose(posterior(evidence, begins, switch)[253:], expected / expected[0].sum())


def test_the_command_replaces_the_bouts_and_the_csv_has_the_names(project, tmp_path, capsys):
    project.label(2, range(5), "old")
    project.close()
    rows = [f"1,{s + 8},{s + 51},{KINDS[kind_at(1, s)].title()} ü" for s in range(0, 540, BOUT)]
    (tmp_path / "b.csv").write_text("\n".join(["id,first_frame,last_frame,behaviour", *rows]), "utf-8")
    assert main(["label", str(project.path), str(tmp_path / "b.csv")]) == 0
    assert "Taken for Run ü" in capsys.readouterr().out
    assert main(["export", str(project.path), "csv", str(tmp_path / "rows.csv")]) == 0
    table = pd.read_csv(tmp_path / "rows.csv").set_index(["id", "frame"])
    assert set(table.behaviour.dropna()) == {"Rest ü", "Run ü", "Circle ü"}
    assert table.behaviour[2, 30] == "Run ü" and 0.5 < table.behaviour_confidence[2, 30] < 1
    assert table.behaviour_confidence[1, 51] == 1 and table.cluster_name.str.startswith("Group").all()


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("9,0,5,a", "no element .*'9'"),
        ("1,700,720,a", r"outside the track of 1 \(0 to 719\)"),
        ("1,9,5,a", "comes before"),
        ("1,2.5,5,a", "whole number"),
        ("1,0,5,", "names no behaviour"),
    ],
)
def test_a_wrong_bout_is_refused_by_its_line(project, tmp_path, row, fault):
    (tmp_path / "b.csv").write_text(f"id,first_frame,last_frame,behaviour\n1,0,9,a\n\n{row}\n")
    with pytest.raises(SwarmError, match=f"Line 4 .*{fault}"):
        project.load_bouts(tmp_path / "b.csv")
    assert not project.behaviours


@pytest.mark.parametrize("format", ["bouts", "boris"])
def test_an_export_gives_back_the_labels_and_not_the_guesses(project, tmp_path, format):
    project.name_track(2, "Ada")
    teach(project, bouts=2)
    project.label(2, range(690, 720), "=chase", partner=3)
    project.label(3, range(7, 20), "(none)")
    before = project.results().behaviours.bouts
    project.export(format, tmp_path / "out.csv")
    (warning,) = project.load_bouts(tmp_path / "out.csv")
    assert project.results().behaviours.bouts == before and "no one had labelled" in warning


def test_boris_tabular_events_are_paired_up(project, tmp_path):
    events = ["1\trun\tSTART\t2.000", "2\tpeck\tPOINT\t2.5", "1\trun\tSTOP\t3.967"]
    lines = [
        "Observation id\tSubject\tBehavior\tBehavior type\tTime",
        *(f"day 1\t{event}" for event in events),
    ]
    (tmp_path / "e.tsv").write_text("\n".join(lines))
    assert "1 point event" in project.load_bouts(tmp_path / "e.tsv")[0]
    assert project.results().behaviours.bouts == ((1, 60, 119, 1, 0),)
    (tmp_path / "e.tsv").write_text("\n".join(lines[:3]))
    with pytest.raises(SwarmError, match=r"Line 2 .*no STOP"):
        project.load_bouts(tmp_path / "e.tsv")


def test_another_clip_is_labelled_like_this_one(project, tmp_path):
    teach(project)
    with Project.create(tmp_path / "o.swarm", write_tracks(tmp_path / "other.csv", seed=1)) as other:
        other.copy_setup(project)
        other.analyse()
        names, truth, _ = found(other)
        assert (names == truth).mean() > 0.9
        other.define_behaviour("rest", name="still")
        assert (found(other)[0] == "still").sum() == (names == "rest").sum()
        other.configure(frame_rate=10)
        results = other.current_results()
        assert not results.groups and "frame rate" in results.behaviours.problems[0]


def test_bouts_from_two_videos_serve_a_whole_study(tmp_path, monkeypatch):
    done, study = in_this_process(monkeypatch, figures=False), Study(tmp_path / "study")
    for seed, frames in enumerate((180, 180, 120)):  # the last ends before its animal has circled
        study.add(write_tracks(tmp_path / f"{seed}.csv", 1, frames, seed), "ab"[seed // 2])
    study.set_up({"frame_rate": 30, "clusters": 1})
    study.run()
    for clip, kinds in (("0.csv", KINDS[:2]), ("1.csv", KINDS[1:])):
        with Project.open(study.project_path(tmp_path / clip)) as project:
            teach(project, kinds, bouts=3)
    report = study.run()
    shares = [[one.values[f"time_in_behaviour_{kind}"] for kind in KINDS] for one in report.replicates]
    np.testing.assert_allclose(shares, [[1 / 3] * 3, [1 / 3] * 3, [0.5, 0.5, 0]], atol=0.1)
    assert [name for name, _ in report.shares.values()] == list(KINDS)
    done.clear()
    study.run()
    assert not done
    with Project.open(study.project_path(tmp_path / "1.csv")) as project:
        assert project.undo_label == "Label 1 as circle"
        project.remove_behaviour("circle")
    assert "time_in_behaviour_circle" not in study.run().measures
    with Project.open(study.project_path(tmp_path / "2.csv")) as project:
        assert list(project.behaviours) == ["rest", "run"]


def test_time_in_none_of_the_behaviours_ends_a_bout_and_counts(project):
    for start in range(0, 9 * BOUT, BOUT):
        name = KINDS[start // BOUT % len(KINDS)]
        project.label(1, range(start + 5, start + BOUT - 5), name if name == KINDS[0] else NO_BEHAVIOUR)
    results, elements = project.current_results(), project.measure("elements")
    assert set(elements.group_names) == {"None of these"}
    shares = [row[elements.header.index(f"Share of time in {KINDS[0]}")] for row in elements.rows]
    assert shares == pytest.approx([1 / len(KINDS)] * len(shares), abs=0.06)
    assert project.measure("groups").rows[0][4] == pytest.approx(np.mean(shares))
    ((_, bouts, whole, median, *_),) = project.measure("bouts").rows
    assert whole >= bouts - 2 * len(shares) > 0 and median == pytest.approx(BOUT / 30, rel=0.15)
    leaving, entering = (row[2] for row in project.measure("transitions").rows)
    assert min(leaving, entering) >= whole
    caption = draft_caption(results, make_recipe("bouts"))
    assert "learned from 9 labelled bouts, of which 9 were recognised" in caption
