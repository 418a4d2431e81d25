import os
import stat
import sys
import tempfile

import pytest

from swarmcore.runtime import folders
from swarmscope.commands.terminal import terminal_control
from swarmscope.platforms import Computer, has_tested_versions, obstacles

DEBIAN = Computer("linux", "x86_64", (3, 11), (2, 36), can_compile=False)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({}, None),
        ({"system": "win32", "machine": "amd64", "glibc": (), "python": (3, 13)}, None),
        ({"system": "darwin", "machine": "arm64", "glibc": ()}, None),
        ({"python": (3, 14)}, "no wheel for Python 3.14"),
        ({"python": (3, 14), "can_compile": True}, None),
        ({"machine": "aarch64"}, "Linux on Arm"),
        ({"glibc": (2, 28)}, "this system has 2.28"),
        ({"glibc": ()}, "another C library"),
        ({"machine": "32-bit"}, "64-bit"),
    ],
)
def test_set_up_says_what_is_missing(changes, said):
    found = obstacles(DEBIAN._replace(**changes))
    assert found == [] if said is None else len(found) == 1 and said in found[0]


def test_an_intel_mac_does_not_try_the_pinned_versions():
    assert has_tested_versions(DEBIAN) and not has_tested_versions(DEBIAN._replace(system="darwin"))


@pytest.mark.skipif(sys.platform == "win32", reason="a user's own folders can always be written there")
@pytest.mark.parametrize("shared", [False, True])
def test_a_read_only_system_gets_a_cache_that_no_one_else_can_write(tmp_path, monkeypatch, shared):
    monkeypatch.setenv("NUMBA_CACHE_DIR", "")
    monkeypatch.delitem(sys.modules, "numba", raising=False)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    folders.provide_cache_folder()
    assert not os.environ["NUMBA_CACHE_DIR"]
    usual = tmp_path / f"swarmscope-kernels-{os.getuid()}"
    if shared:
        usual.mkdir()
        usual.chmod(0o777)
    monkeypatch.setattr(os, "access", lambda *_: False)
    folders.provide_cache_folder()
    chosen = tmp_path / os.environ["NUMBA_CACHE_DIR"]
    assert chosen.parent == tmp_path and stat.S_IMODE(chosen.stat().st_mode) == 0o700
    assert (chosen == usual) != shared


def test_progress_in_a_log_is_a_few_plain_lines(capsys):
    with terminal_control() as control:
        for stage in ("Finding", "Fitting"):
            for done in range(500):
                control.progress(stage, done, 500)
                control.warn("Dim.")
    assert capsys.readouterr().err == "Finding: 0/500\nwarning: Dim.\nFitting: 0/500\n"
