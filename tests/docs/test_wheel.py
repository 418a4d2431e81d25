import os
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_the_wheel_holds_two_packages_and_finds_its_resources(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        names = wheel.namelist()
        wheel.extractall(tmp_path / "site")
    assert {name.split("/")[0] for name in names if ".dist-info/" not in name} == {"swarmcore", "swarmscope"}
    resources = [path.relative_to(ROOT).as_posix() for path in (ROOT / "resources").rglob("*.*")]
    assert {f"swarmcore/{path}" for path in resources} <= set(names)
    code = "from swarmscope import cli; print(cli.__file__); cli.main(['settings', '--preset', 'paper'])"
    environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site"), "PYTHONUTF8": "1"}
    output = subprocess.check_output(
        [sys.executable, "-c", code], cwd=tmp_path, env=environment, encoding="utf-8"
    )
    assert output.startswith(str(tmp_path / "site"))
    assert 'model = "dense"' in output
