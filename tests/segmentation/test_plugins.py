"""The manual's example of another package's segmenter, installed and run."""

import re
import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest
import tifffile

from swarmcore import Project, Settings, SwarmError
from swarmcore.project.jobs.previewing import Previewing
from swarmcore.settings.foreground import added_segmenters
from swarmscope.setup.settings.fields import make_field

PAGE = (Path(__file__).parents[2] / "docs" / "segmenters.md").read_text("utf-8")
BUILD = '[build-system]\nrequires = ["hatchling"]\nbuild-backend = "hatchling.build"\n'


def block(language):
    return re.search(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)[1]


@pytest.fixture
def site(tmp_path):
    source = tmp_path / "source"
    source.mkdir()
    (source / "bright_spots.py").write_text(block("python"))
    (source / "pyproject.toml").write_text(BUILD + block("toml"))
    offline = ["--quiet", "--no-index", "--no-build-isolation", "--disable-pip-version-check"]
    install = [sys.executable, "-m", "pip", "install", *offline, "--target", tmp_path / "site", source]
    subprocess.run(install, check=True)
    yield tmp_path / "site"
    added_segmenters.cache_clear()


def test_an_installed_segmenter_is_offered_previewed_and_tracked(site, tmp_path, qtbot):
    images = np.full((12, 120, 160), 50, np.uint8)
    for number, image in enumerate(images):
        cv2.circle(image, (20 + 4 * number, 30), 5, 250, -1)
        cv2.circle(image, (20 + 4 * number, 90), 5, 0, -1)  # the classical segmenter would find this too
    tifffile.imwrite(tmp_path / "clip.tif", images)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(site)
        added_segmenters.cache_clear()
        assert make_field("foreground").editor.findData("spots") > 0
        with Project.create(
            tmp_path / "p.swarm", tmp_path / "clip.tif", Settings(foreground="spots")
        ) as made:
            assert Previewing(made).preview(3)[0].geometry["y"].tolist() == [30]
            made.analyse()
    added_segmenters.cache_clear()
    with pytest.raises(SwarmError, match="foreground must be one of"):
        Settings(foreground="spots")
    with Project.open(tmp_path / "p.swarm") as project:
        tracks = project.results().tracks
        assert tracks.id.tolist() == [1] * 12 and set(tracks.xy[:, 1]) == {30}
        with pytest.raises(SwarmError, match="spots cannot be loaded"):
            project.rerun()
