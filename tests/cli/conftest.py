import pytest

from swarmscope.cli import main
from tests.project.helpers import write_clip


@pytest.fixture
def swarmscope(tmp_path, monkeypatch, capsys):
    """Runs the command in a folder that holds clip.tif, and returns its status, output and messages."""
    monkeypatch.chdir(tmp_path)
    write_clip(tmp_path / "clip.tif")

    def run(line):
        return main(line.split()), *capsys.readouterr()

    return run
