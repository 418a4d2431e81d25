"""A project saved by any release opens whole, and can be worked on."""

import json
import shutil
from dataclasses import dataclass

import numpy as np
import pytest

from swarmcore import Project
from swarmcore.project.codec import pack, storable, unpack
from tests.project.helpers import all_labels, centre, disc
from tests.project.make_released import RELEASED, contents


@pytest.mark.parametrize("name", sorted(path.name for path in RELEASED.iterdir()))
def test_a_released_project_opens_whole(name, tmp_path):
    folder = shutil.copytree(RELEASED / name, tmp_path / "released")
    with Project.open(folder / "scene.swarm") as project:
        assert contents(project) == json.loads((folder / "contents.json").read_text())
        assert not project.stale
        assert len(project.redraw_figures(tmp_path)) == 1
        labels, done = all_labels(project), sum(entry.done for entry in project.history)
        assert sum(project.undo() for _ in range(done)) == done
        assert project.results().tracks.elements.tolist() == [1, 2, 3, 4, 5, 6]
        assert sum(project.redo() for _ in range(done)) == done
        assert np.array_equal(all_labels(project), labels)
        project.paint(5, 1, disc(*centre(1, 5), 9))
        project.update()
        project.rerun()
        assert project.lapsed_edits == []
        assert project.results().name(project.masks(0).id_at(*map(round, centre(1, 0)))) == "Ada"


def test_a_stored_class_keeps_its_name_in_the_file_when_it_is_renamed():
    @storable("NameInTheFile")
    @dataclass(frozen=True)
    class NameInTheCode:
        value: int

    data = pack(NameInTheCode(3))
    assert b"NameInTheFile" in data and b"NameInTheCode" not in data
    assert unpack(data) == NameInTheCode(3)
    with pytest.raises(ValueError, match="Two stored records"):
        storable("NameInTheFile")(dataclass(type("Other", (), {})))
