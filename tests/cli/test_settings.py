import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings, strategies as st

from swarmcore import Project, Settings, SwarmError, load_preset, load_settings
from swarmcore.core.errors import SettingsError
from swarmcore.settings import SPECS
from swarmcore.settings.files import save_settings
from swarmscope.cli import _parse
from swarmscope.commands.options import chosen_settings

CLEAN = 'motion = "shape"\nthreshold = 0.25\nlength_unit = "µm"\n'


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        b'[Groups]\n\nMotion = "Shape"\n[Elements]\nTHRESHOLD = "0.25"\nlength-unit = "um"',
    ],
)
def test_files_as_windows_and_people_save_them_read_the_same(tmp_path, content):
    (tmp_path / "s.toml").write_bytes(content)
    assert load_settings(tmp_path / "s.toml") == Settings(motion="shape", threshold=0.25, length_unit="µm")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("treshold = 0.2", "Did you mean threshold"),
        ("threshold = 0,25", "decimals with a point"),
        ("motion = shape", "in quotes"),
        ("motion = “shape”", "plain quotes"),
        ("My settings\ncount = 3", "name = value"),
        (
            "count = 2.5\nthreshold = 7",
            "threshold must be a number from 0 to 1.*count must be a whole number",
        ),
        ("count = 3\n[more]\nCount = 4", "count is set twice"),
        ("first_frame = 9\nlast_frame = 3", "before first_frame"),
        ('preset = "nope"', "no preset called"),
    ],
)
def test_a_faulty_file_is_named_with_its_fault(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(text, encoding="utf-8")
    with pytest.raises(SettingsError, match=rf"s\.toml.*{message}"):
        load_settings(tmp_path / "s.toml")


def test_saved_settings_read_back(tmp_path):
    chosen = load_preset("paper").changed({"count": 7, "length_unit": "µm"})
    save_settings(chosen, tmp_path / "s.toml")
    assert load_settings(tmp_path / "s.toml") == chosen != Settings()


values = (
    st.sampled_from(["nan", "inf", "-1", "1e999", "true", "[1]", '"auto"', "{a=1}", "1979-05-27"]) | st.text()
)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.binary() | st.builds(lambda k, v: f"{k} = {v}".encode(), st.sampled_from([*SPECS, "preset"]), values)
)
def test_any_file_gives_settings_or_a_message(tmp_path, content):
    (tmp_path / "s.toml").write_bytes(content)
    try:
        loaded = load_settings(tmp_path / "s.toml")
    except SwarmError as error:
        assert "s.toml" in str(error)
    else:
        assert Settings(**loaded.as_dict()) == loaded


def test_printed_settings_can_be_read_back_whatever_the_locale(tmp_path):
    command = [sys.executable, "-m", "swarmscope", "settings", "--set", "length_unit=um"]
    printed = subprocess.check_output(command, env={**os.environ, "PYTHONIOENCODING": "ascii"})
    (tmp_path / "s.toml").write_bytes(printed.replace(b" = ", "\u00a0= ".encode()))
    assert load_settings(tmp_path / "s.toml") == Settings(length_unit="µm")


def test_a_preset_replaces_the_method_of_a_template_and_nothing_else(swarmscope):
    Project.create("q.swarm", "clip.tif", load_preset("paper").changed({"pixel_size": 0.5})).close()
    Path("s.toml").write_text('preset = "default"')
    for flags in ("--preset default", "--settings s.toml"):
        args = _parse(f"run clip.tif -o p.swarm --like q.swarm {flags}".split())
        assert chosen_settings(args) == Settings(pixel_size=0.5)
