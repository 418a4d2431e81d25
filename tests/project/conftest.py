import shutil

import pytest

from swarmcore import Project
from tests.project.helpers import analysed


@pytest.fixture(scope="session")
def scene_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scene")
    analysed(folder).close()
    return folder


@pytest.fixture
def project_path(scene_folder, tmp_path):
    return shutil.copytree(scene_folder, tmp_path / "copy") / "scene.swarm"


@pytest.fixture
def project(project_path):
    with Project.open(project_path) as opened:
        yield opened
