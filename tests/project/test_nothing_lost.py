"""A project whose file is replaced, opened twice, shared or moved."""

import os
import shutil
import sqlite3
import stat
import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from swarmcore import Project
from swarmcore.core.errors import InputError, ProjectError
from swarmcore.project.store import linked_files, project_file
from tests.project.helpers import all_labels, centre, disc, hand_work
from tests.project.make_released import RELEASED


def copy_in_place(other, path):
    path.write_bytes(other.read_bytes())


def rename_over(other, path):
    shutil.copy(other, path.with_name("arriving")).replace(path)


@pytest.mark.parametrize("arrive", [copy_in_place, rename_over])
@pytest.mark.parametrize("old_format", [False, True])
def test_another_version_copied_over_an_open_project_loses_neither(
    project_path, tmp_path, arrive, old_format
):
    if old_format:
        project_path = shutil.copytree(RELEASED / "format-1", tmp_path / "old") / "scene.swarm"
    other = shutil.copy(project_path, project_path.with_name("other.swarm"))
    with Project.open(other) as colleague:
        colleague.paint(4, 2, disc(*centre(2, 4), 12))
    with Project.open(project_path) as project:
        if not old_format:  # as many commits as the other version has, so that SQLite sees no change
            project.paint(4, 1, disc(*centre(1, 4), 12))
        mine = all_labels(project), project.history
        arrive(other, project_path)
        for attempt in (lambda: project.delete(4, 3), lambda: project.save_as(project_path, overwrite=True)):
            with pytest.raises(ProjectError, match="Save a copy"):
                attempt()
        project.save_as(tmp_path / "mine.swarm")
        project.name_track(2, "Bo")
    assert project_path.read_bytes() == other.read_bytes()
    with Project.open(tmp_path / "mine.swarm") as saved:
        assert np.array_equal(all_labels(saved), mine[0])
        assert saved.history[-1].label == "Name track 2"
        assert saved.history[:-1] == [entry for entry in mine[1] if entry.done]


def test_the_same_version_put_back_by_a_synced_folder_is_no_conflict(project):
    rename_over(project.path, project.path)
    project.name_track(1, "Ada")
    with Project.open(project.path, read_only=True) as reader:
        assert reader.results().names == {1: "Ada"}


def test_a_deleted_file_is_not_silently_made_again(project, tmp_path):
    project.path.unlink()
    with pytest.raises(ProjectError, match="moved or deleted"):
        project.name_track(1, "Ada")
    assert not project.path.exists()
    project.save_as(tmp_path / "rescued.swarm")
    assert project.labels(7).any()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows does not let a held lock be deleted")
def test_of_two_writers_without_a_lock_only_the_first_to_write_carries_on(project):
    Path(f"{project.path}.lock").unlink()
    with Project.open(project.path) as second:
        second.name_track(1, "Ada")
        with pytest.raises(ProjectError, match="another program"):
            project.name_track(2, "Bo")
        second.name_track(3, "Cy")
    with Project.open(project.path, read_only=True) as reader:
        assert reader.results().names == {1: "Ada", 3: "Cy"}


def test_a_commit_waits_for_the_disk(project):
    with project._document.database._file.transaction() as connection:
        assert connection.execute("PRAGMA synchronous").fetchone() == (3,)  # EXTRA
        assert connection.execute("PRAGMA fullfsync").fetchone() == (1,)


@pytest.mark.skipif(sys.platform == "win32", reason="There is no umask")
@pytest.mark.parametrize("umask", [0o002, 0o077])
def test_every_file_respects_the_umask(project, tmp_path, umask):
    (folder := tmp_path / "shared").mkdir()
    before = os.umask(umask)
    try:
        project.save_as(folder / "copy.swarm")
        project.export("csv", folder / "tracks.csv")
        Project.create(folder / "new.swarm", project.footage_path).close()
    finally:
        os.umask(before)
    modes = [stat.S_IMODE(path.stat().st_mode) for path in folder.iterdir()]
    assert len(modes) >= 4 and set(modes) == {0o666 & ~umask}


@pytest.fixture
def touched(monkeypatch):
    """Every path that is looked at. Those of a private folder or a server never reach the system."""
    seen = []

    def watched(real):
        def look(path, *arguments, **options):
            seen.append(text := str(path).replace("\\", "/"))
            if "/private-folder/" in text or "server.invalid" in text:
                raise PermissionError(13, "Permission denied", text)
            return real(path, *arguments, **options)

        return look

    for name in ("stat", "lstat"):
        monkeypatch.setattr(os, name, watched(getattr(os, name)))
    return seen


@pytest.mark.parametrize(
    "stored", ["/private-folder/scene.tif", "//server.invalid/lab/scene.tif", "/net/server.invalid/scene.tif"]
)
def test_footage_beside_the_project_is_found_wherever_it_was_before(project_path, tmp_path, touched, stored):
    with Project.open(project_path) as project, project._document.transition() as transition:
        transition.state.source = replace(transition.state.source, relative=stored, absolute=stored)
    with Project.open(project_path) as project:
        assert project.footage.path == project_path.with_name("scene.tif")
    project_path.with_name("scene.tif").unlink()
    with Project.open(project_path) as project:
        with pytest.raises(InputError, match="network drive" if "server" in stored else "cannot be read"):
            project.footage.frame(0)
        assert "server" not in str(project.footage_path)
        project.save_as(tmp_path / "copy.swarm")
    assert touched and not [path for path in touched if "server.invalid" in path]


def test_a_server_that_the_user_has_chosen_may_be_looked_at(tmp_path, monkeypatch):
    monkeypatch.setattr(Path, "resolve", lambda path: path)  # so that nothing is looked at here
    project, chosen = tmp_path / "p.swarm", Path("//server.invalid/lab/a.tif")
    assert not linked_files.may_touch(chosen, project)
    assert not linked_files.may_touch(Path(r"\\?\UNC\server.invalid\lab\a.tif"), project)
    assert linked_files.may_touch(chosen, chosen.with_suffix(".swarm"))
    linked_files.paths_to(chosen, project)
    assert linked_files.may_touch(chosen.with_name("b.tif"), project)
    assert not linked_files.may_touch(Path("//other.invalid/lab/a.tif"), project)


def test_a_copy_keeps_its_link_to_imported_masks(project_path, tmp_path):
    (tmp_path / "study" / "projects").mkdir(parents=True)
    data = shutil.move(project_path.parent, tmp_path / "study" / "data")
    with Project.open(data / "scene.swarm") as project:
        project.use_masks(None)
        project.use_masks(data / "masks.tif")  # as an edit, which a rerun makes again
        project.save_as(tmp_path / "study" / "projects" / "copy.swarm")
    moved = shutil.move(tmp_path / "study", tmp_path / "moved")
    with Project.open(moved / "projects" / "copy.swarm") as project:
        project.rerun()
        assert project._document.locate_masks(project._document.state) == moved / "data" / "masks.tif"


def test_an_old_project_is_left_as_it_is_until_it_is_changed(tmp_path):
    path = shutil.copytree(RELEASED / "format-1", tmp_path / "old") / "scene.swarm"
    content = path.read_bytes()
    with closing(sqlite3.connect(path)) as connection:
        (stored,) = connection.execute("SELECT value FROM features WHERE key = 5").fetchone()
    for read_only in (True, False):
        with Project.open(path, read_only) as project:
            assert stored.endswith(project.results().observed[5].features.tobytes())
            before = hand_work(project)
        assert path.read_bytes() == content
    with Project.open(path) as project:
        project.paint(5, 1, disc(*centre(1, 5), 12))
        project.update(groups=False)
        project.undo()
    with Project.open(path) as project:
        assert project.format_version == project_file.FORMAT_VERSION
        assert hand_work(project) == before
