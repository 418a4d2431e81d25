"""A project saved by any release opens whole, and can be worked on."""

import json
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import swarmcore
from swarmcore import Project
from swarmcore.project.store.codec import pack, storable, unpack
from swarmcore.project.store.project_file import FORMAT_VERSION
from tests.project.helpers import all_labels, centre, disc
from tests.project.make_released import RELEASED, contents


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_released_project_opens_whole(version, tmp_path):
    folder = shutil.copytree(RELEASED / f"format-{version}", tmp_path / "released")
    expected = json.loads((folder / "contents.json").read_text())
    with Project.open(folder / "scene.swarm", read_only=True) as project:
        assert contents(project).items() >= expected.items()
    with Project.open(folder / "scene.swarm") as project:
        assert contents(project).items() >= expected.items()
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


def test_opening_a_project_makes_every_stored_class_known():
    """One that is declared in a module loaded on first use would make its project look damaged."""
    sources = Path(swarmcore.__file__).parent.rglob("*.py")
    declared = {
        name for path in sources for name in re.findall(r'storable\("(\w+)"\)', path.read_text("utf-8"))
    }
    code = (
        "from swarmcore import Project; from swarmcore.project.store.codec import _RECORDS; print(*_RECORDS)"
    )
    assert declared <= set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
