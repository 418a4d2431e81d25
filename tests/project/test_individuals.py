"""Identities in a project: the confidence in its outputs, the user's answers, and another day."""

import csv
import shutil
from dataclasses import astuple, replace

import numpy as np
import pytest

from swarmcore import Project, Settings
from swarmcore.core.errors import Cancelled, SettingsError
from swarmcore.core.identity import Looks
from swarmcore.project.store.database import Stored
from swarmcore.running import describe, run
from swarmcore.runtime.control import Control
from tests.tracking.tank import Tank

MARKED, TWINS = (Tank.of(1, 3, 200, identical).cut(40, 40)[0] for identical in (False, True))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tanks")
    for name, tank in (("marked", MARKED), ("twins", TWINS)):
        tank.analysed(folder / f"{name}.swarm").close()
    return folder


@pytest.fixture
def opened(folder, tmp_path):
    projects = []

    def open_copy(name):
        projects.append(Project.open(shutil.copy(folder / f"{name}.swarm", tmp_path)))
        return projects[-1]

    yield open_copy
    for project in projects:
        project.close()


@pytest.mark.parametrize(("name", "sure"), [("marked", True), ("twins", False)])
def test_the_csv_the_verdict_and_the_review_agree_on_how_sure_it_is(opened, tmp_path, name, sure):
    project = opened(name)
    project.export("csv", tmp_path / "rows.csv")
    with (tmp_path / "rows.csv").open() as file:
        share = np.mean([float(row["identity_confidence"]) >= 0.9 for row in csv.DictReader(file)])
    swaps = [question for question in project.review_queue() if question.kind == "cut"]
    assert not any(
        question.kind == "jump" and question.frame in (40, 80) for question in project.review_queue()
    )
    assert share > 0.9 if sure else share < 0.5
    assert ("can be trusted" in project.quality.identities) == sure == (not swaps)
    assert any("mixed up" in reason for reason in project.quality.reasons) != sure
    assert not sure or MARKED.right(project.results().tracks).mean() > 0.99


def test_answers_make_it_sure_and_a_rerun_keeps_them(opened):
    project, answers = opened("twins"), 0
    while swaps := [q for q in project.review_queue() if q.fix and q.fix.kind == "swap" and q.chance]:
        question, tracks = swaps[0], project.results().tracks
        animals = TWINS.animals_of(tracks)
        before, after = (
            {g.element: animals[tracks.row(g.element, g.frame)] for g in side}
            for side in (question.before, question.after)
        )
        mixed = set(before.values()) & set(after.values()) and any(
            before[one] == after[other] for one in before for other in after if one != other
        )
        project.accept(question) if mixed else project.dismiss(question)
        answers += 1
        assert answers < 20
    before = project.results()
    assert before.certainty.trusted and TWINS.right(before.tracks).mean() > 0.95
    project.rerun()
    assert np.array_equal(project.results().tracks.id, before.tracks.id) and not project.lapsed_edits
    assert project.results().certainty.trusted


def test_what_follows_from_an_answer_is_mended_in_the_same_step(opened):
    project = opened("marked")
    with project._document.transition() as transition:  # as if they had shown no look between the two cuts
        clues = transition.state.clues.get()
        kept = clues.looks.sightings[:, 0] // 40 != 1
        looks = Looks(*(part[kept] for part in astuple(clues.looks)[:3]), clues.looks.scatter)
        transition.state.clues = Stored.of(replace(clues, looks=looks))
    tracks = project.results().tracks
    project.accept(next(q for q in project.review_queue() if q.frame == 40 and set(q.elements) == {1, 2}))
    ids, first, last = project.results().tracks.id, tracks.frame < 40, tracks.frame >= 80
    assert project.undo_label.endswith(", and 1 swap to match")
    assert np.array_equal(ids[first | last], tracks.id[first | last]) and (ids != tracks.id).sum() == 80
    project.undo()
    assert np.array_equal(project.results().tracks.id, tracks.id)


def test_a_run_that_is_stopped_while_it_learns_resumes_to_the_same_result(opened, folder, tmp_path):
    def stop(stage, done, total):
        if stage == "Learning who is who" and done > 20:
            raise Cancelled

    with Project.create(tmp_path / "again.swarm", folder / "marked.tif", Settings(clusters=1)) as project:
        with pytest.raises(Cancelled):
            project.analyse(Control(stop))
        project.analyse()
        whole, resumed = opened("marked").results(), project.results()
        assert np.array_equal(resumed.tracks.id, whole.tracks.id)
        assert np.array_equal(resumed.certainty.confidence, whole.certainty.confidence)


def test_the_same_animals_take_their_ids_and_names_on_another_day(opened, tmp_path, monkeypatch):
    first, tank = opened("marked"), replace(Tank.of(5, 3, 100), light=0.8)
    first.name_track(2, "Wanda")
    footage, output = tank.write(tmp_path / "later.tif"), tmp_path / "later.swarm"
    with pytest.raises(SettingsError, match="--like"):
        run(footage, output, first.settings, Control(), same_animals=True)

    def cut_off(*_):
        raise Cancelled("Cancelled.")

    with monkeypatch.context() as patch, pytest.raises(Cancelled):  # after the analysis, which is whole
        patch.setattr(Project, "match_individuals", cut_off)
        run(footage, output, first.settings, Control(), same_animals=True, like=first.path)
    summary = run(footage, output, first.settings, Control(), same_animals=True, like=first.path)
    with Project.open(output) as later:
        ids = [
            [np.bincount(tracks.id[own.animals_of(tracks) == animal]).argmax() for animal in range(3)]
            for own, tracks in ((MARKED, first.results().tracks), (tank, later.results().tracks))
        ]
        assert ids[0] == ids[1] and later.results().names == {2: "Wanda"}
    assert len(summary["identities"]["matches"]) == 3
    assert not summary["stale"]  # or the groups would still go by the ids of before


def test_imported_points_claim_no_number_of_exchanges(tmp_path):
    rows = (f"{frame},{n},{10 + frame},{10 + 2 * n}\n" for frame in range(20) for n in (1, 2))
    (points := tmp_path / "points.csv").write_text("frame,id,x,y\n" + "".join(rows))
    with Project.create(tmp_path / "points.swarm", points, Settings(clusters=1)) as project:
        assert describe(project)["identities"]["summary"] == "There are no tracks."
        project.analyse()
        said = describe(project)["identities"]
        project.export("csv", tmp_path / "rows.csv")
    with (tmp_path / "rows.csv").open() as file:
        assert {row["identity_confidence"] for row in csv.DictReader(file)} == {""}
    assert said["trusted"] is said["sure_share"] is said["expected_exchanges"] is None
    assert "not been checked" in said["summary"]


def test_the_tracks_are_corrected_while_identities_are_learned(opened, tmp_path):
    plain, seen = opened("marked"), {}

    def analysed_early(name, edit):
        with Project.create(tmp_path / name, plain.footage_path, plain.settings) as project:
            project.configure(frame_rate=30)  # a step of the history, but about no element

            def on_progress(stage, *_):
                if stage == "Learning who is who" and name not in seen:
                    results = project.results()
                    seen[name] = results.frames, project.stale.partial, project.stale.layout
                    edit(project, results.tracks)
                elif stage == "Learning who is who":
                    seen[name, "fitted"] = project.results().model is not None

            project.analyse(Control(on_progress), early=True)
            assert project.finished and not project.stale and not project.lapsed_edits
            assert project.results().certainty.recognised
            return project.results()

    untouched = analysed_early("untouched.swarm", lambda project, _: project.set_levels([(0, 200, 1)]))
    assert seen["untouched.swarm"] == (plain.results().frames, True, True)
    assert np.array_equal(untouched.tracks.id, plain.results().tracks.id)

    edited = analysed_early("edited.swarm", lambda project, tracks: project.delete(0, int(tracks.id[0])))
    assert not seen["edited.swarm", "fitted"]  # a whole fit would hold up the identities
    assert edited.tracks.counts[0] == untouched.tracks.counts[0] - 1


def test_the_linked_tracks_are_not_made_surer_as_those_of_an_old_project_are(folder, tmp_path, monkeypatch):
    with Project.create(tmp_path / "early.swarm", folder / "twins.tif", Settings(clusters=1)) as project:
        control = Control(lambda *_: project.stale.partial and control.cancel())
        with pytest.raises(Cancelled):
            project.analyse(control, early=True)
        confidence = project.results().certainty.confidence
    monkeypatch.setattr("swarmcore.project.state.answers._OLD_SCORES", 1)
    with Project.open(tmp_path / "early.swarm") as project:
        assert np.array_equal(project.results().certainty.confidence, confidence)
