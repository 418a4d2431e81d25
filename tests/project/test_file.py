"""The project file: who may write it, what happens when it cannot be written or read, and moving it."""

import os
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings, strategies as st
from hypothesis.extra import numpy as arrays

from swarmcore import Project
from swarmcore.core.errors import ExportError, InputError, ProjectError
from swarmcore.core.masks import FrameMasks
from swarmcore.project.store import project_file
from swarmcore.project.store.codec import pack, unpack
from swarmcore.runtime.folders import untitled_projects
from tests.project.helpers import SHAPE, all_labels, analysed, disc, hand_work, true_labels, write_clip


def test_a_second_writer_is_refused_but_may_read(project):
    project.name_track(1, "Ada")
    with pytest.raises(ProjectError, match="already open for writing"):
        Project.open(project.path)
    with pytest.raises(ProjectError, match="already open for writing"):
        Project.create(project.path, project.footage_path, overwrite=True)
    with Project.open(project.path, read_only=True) as reader:
        assert reader.results().names == {1: "Ada"}
        with pytest.raises(ProjectError, match="reading only"):
            reader.name_track(1, "Bo")
        project.delete(0, 1)
        project.rerun()
        reader.export("csv", project.path.with_suffix(".csv"))  # of the project as it was when opened
        assert np.array_equal(all_labels(reader), true_labels())


def test_a_reader_updates_without_touching_the_file(project):
    project.delete_track(1)
    saved = project.path.read_bytes()
    with Project.open(project.path, read_only=True) as reader:
        reader.update()
        assert not reader.stale
    assert project.path.read_bytes() == saved


def test_a_read_only_folder_is_named(project_path, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)  # real permissions do not bind an administrator
    with pytest.raises(ProjectError, match="read-only"):
        Project.open(project_path)
    with Project.open(project_path, read_only=True) as reader:
        assert reader.labels(0).any()


def test_a_full_disk_refuses_the_edit_and_leaves_the_file_whole(project, monkeypatch):
    monkeypatch.setattr(project_file, "DURABILITY", ["max_page_count = 1"])  # to SQLite, "no more pages"
    speckle = np.random.default_rng(0).random(SHAPE) < 0.3
    with pytest.raises(ProjectError, match="is full"):
        for frame in range(project.frame_count):
            before = hand_work(project)
            project.paint(frame, 1, speckle)
    assert hand_work(project) == before
    project.close()
    monkeypatch.undo()
    with Project.open(project.path) as reopened:
        assert hand_work(reopened) == before
        reopened.paint(frame, 1, speckle)


def make_newer(path):
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("PRAGMA user_version = 99")


def make_foreign(path):
    path.unlink()
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("CREATE TABLE other (a)")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (make_newer, "newer version"),
        (make_foreign, "not a Swarmscope project"),
        (lambda path: path.write_text("frame,id\n" * 50), "not a Swarmscope project"),
        (lambda path: path.write_bytes(b""), "not a Swarmscope project"),
        (lambda path: path.write_bytes(path.read_bytes()[:30000]), "is damaged"),
    ],
)
def test_a_file_that_cannot_be_opened_is_explained_and_untouched(project_path, spoil, message):
    spoil(project_path)
    content, files = project_path.read_bytes(), set(project_path.parent.iterdir())
    with pytest.raises(ProjectError, match=message) as caught:
        Project.open(project_path)
    assert project_path.name in str(caught.value)
    assert project_path.read_bytes() == content
    assert set(project_path.parent.iterdir()) == files


@settings(max_examples=80, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(seed=st.integers(0, 2**32))
def test_random_damage_is_reported_or_harmless(scene_folder, tmp_path, seed):
    random, content = np.random.default_rng(seed), bytearray((scene_folder / "scene.swarm").read_bytes())
    start = random.integers(len(content) - 16)
    content[start : start + 16] = random.bytes(16)
    (path := tmp_path / "spoilt.swarm").write_bytes(content)
    try:
        with Project.open(path) as project:
            assert np.array_equal(all_labels(project), true_labels())
            assert all(np.isfinite(fit.travel).all() for fit in project.results().fits)
    except ProjectError:
        pass
    assert path.read_bytes() == content


def test_footage_is_found_after_a_move_or_through_relinking(tmp_path):
    (tmp_path / "first").mkdir()
    analysed(tmp_path / "first").close()
    moved = shutil.move(tmp_path / "first", tmp_path / "moved")
    with Project.open(moved / "scene.swarm") as project:
        assert project.footage_path == project.footage.path == moved / "scene.tif"
    elsewhere = shutil.move(moved / "scene.tif", tmp_path / "renamed.tif")
    impostor = write_clip(moved / "scene.tif", frames=5)
    with Project.open(moved / "scene.swarm") as project:
        assert not project.footage_found
        assert project.labels(0).any()
        with pytest.raises(InputError, match="is not the footage"):
            project.relink(impostor)
        project.relink(elsewhere)
    with Project.open(moved / "scene.swarm") as project:
        assert project.footage.path == elsewhere


def test_footage_can_move_while_the_project_is_open(project, tmp_path):
    first = project.footage.frame(0)
    project.footage.close()  # Windows cannot move an open file
    elsewhere = shutil.move(project.footage_path, tmp_path / "renamed.tif")
    project.save_as(tmp_path / "copy.swarm")
    project.relink(elsewhere)
    assert project.footage_path == elsewhere
    assert not np.array_equal(project.footage.frame(9), first)


def test_a_figure_is_not_written_if_its_numbers_cannot_be(project, tmp_path):
    (tmp_path / "numbers.csv").write_text("mine")
    with pytest.raises(ExportError, match="already exists"):
        project.figure("residuals", tmp_path / "figure.pdf", data=tmp_path / "numbers.csv")
    assert not (tmp_path / "figure.pdf").exists()


def test_an_untitled_project_is_on_disk_until_it_is_named(tmp_path):
    clip = write_clip(tmp_path / "clip.tif")
    Project.create(None, clip).close()
    assert untitled_projects() == []
    with Project.create(None, clip) as project:
        project.add_element(3, disc(50, 50, 4))
    (left,) = untitled_projects()
    with Project.open(left) as project:
        project.save_as(tmp_path / "named.swarm")
        project.add_element(4, disc(50, 50, 4))
        with pytest.raises(ProjectError, match=r"not a \.swarm file"):
            project.save_as(clip, overwrite=True)
    assert untitled_projects() == []
    with Project.open(tmp_path / "named.swarm") as project:
        assert project.results().tracks.frame.tolist() == [3, 4]


plain = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text()
nested = st.recursive(
    plain, lambda v: st.lists(v) | st.tuples(v, v) | st.dictionaries(st.integers() | st.text(), v)
)


@settings(max_examples=40)
@given(
    nested, arrays.arrays(np.uint16, arrays.array_shapes(min_dims=2, max_dims=2), elements=st.integers(0, 3))
)
def test_values_come_back_as_they_were_packed(value, labels):
    same, array, masks = unpack(
        pack([value, labels, FrameMasks.from_labels(labels)], deflate=len(labels) % 2)
    )
    assert same == value
    assert array.dtype == labels.dtype
    assert np.array_equal(array, labels)
    assert np.array_equal(masks.to_labels(), labels)
    for element, place in zip(masks.ids, masks.geometry, strict=True):
        rows, columns = np.nonzero(labels == element)
        box = (columns.min(), rows.min(), columns.max() + 1, rows.max() + 1)
        assert place.item() == pytest.approx((columns.mean(), rows.mean(), len(rows), *box))
