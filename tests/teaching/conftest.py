import pytest

from swarmcore import Project
from tests.teaching.helpers import PretendLearning, write_scene


@pytest.fixture
def project(tmp_path):
    with Project.create(tmp_path / "p.swarm", write_scene(tmp_path)) as made:
        yield made


@pytest.fixture
def pretend(monkeypatch):
    return PretendLearning(monkeypatch)
