"""Install Swarmscope into .venv, with nothing but Python 3.11, 3.12 or 3.13, and start it.

python bootstrap.py            open the workbench on the sample
python bootstrap.py test       run the tests; further arguments go to pytest
python bootstrap.py install    only install, the test tools included
"""

import hashlib
import os
import runpy
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST_PYTHON = (3, 11)

# Before the lines below, which an older Python cannot run.
if sys.version_info < OLDEST_PYTHON:
    sys.exit(f"Swarmscope needs Python 3.11, 3.12 or 3.13; this is {sys.version.split()[0]}.")

LIBRARIES = runpy.run_path(str(ROOT / "app" / "swarmscope" / "system_libraries.py"))
PLATFORMS = runpy.run_path(str(ROOT / "app" / "swarmscope" / "platforms.py"))


def main(arguments: list[str]) -> int:
    action = arguments[0] if arguments else "open"
    if action not in ("open", "test", "install"):
        sys.exit(__doc__)
    computer = PLATFORMS["Computer"].this()
    if obstacles := PLATFORMS["obstacles"](computer):
        sys.exit("\n".join(["Swarmscope cannot be installed here.", *obstacles]))
    if sys.platform.startswith("linux"):
        install_system_libraries()
    install_packages(for_tests=action != "open", pinned=PLATFORMS["has_tested_versions"](computer))
    if action == "test":
        return subprocess.call(
            [PYTHON, "-m", "pytest", "-n", "auto", "--maxprocesses=4", *arguments[1:]], cwd=ROOT
        )
    print(f"Installed. The swarmscope command is in {PYTHON.parent}.", flush=True)
    return 0 if action == "install" else subprocess.call([PYTHON, "-m", "swarmscope", "--sample"])


def install_system_libraries() -> None:
    """Install what Qt lacks, if that needs no password; otherwise say how to."""
    missing = LIBRARIES["missing"]()
    command = missing and LIBRARIES["install_command"](missing)
    prefix = [] if os.geteuid() == 0 else ["sudo", "-n"]
    if command and (not prefix or (shutil.which("sudo") and succeeds([*prefix, "true"], quietly=True))):
        print("Installing the system libraries that Qt needs.", flush=True)
        if command[0] == "apt-get":
            succeeds([*prefix, "apt-get", "update", "-qq"])
        succeeds([*prefix, *command])
    if missing := LIBRARIES["missing"]():
        print(LIBRARIES["advice"](missing), file=sys.stderr, flush=True)


def install_packages(for_tests: bool, pinned: bool) -> None:
    recipe = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    recipe += os.fsencode(ROOT)  # an editable install points at the checkout, so a moved one needs another
    stamp = ENVIRONMENT / f"installed-{hashlib.sha256(recipe).hexdigest()[:12]}{'-test' * for_tests}"
    if stamp.exists():
        return
    pip = [str(PYTHON), "-m", "pip", "--disable-pip-version-check"]
    if not (PYTHON.exists() and succeeds([*pip, "--version"], quietly=True)):
        create_environment()
    print("Installing Python packages. The first time takes a minute or two.", flush=True)
    install = [*pip, "install", "--quiet", "--prefer-binary"]
    project = ["--editable", ".[test]" if for_tests else "."]
    # The pinned versions are the tested ones, but may have no build for another system or a newer Python.
    installed = pinned and succeeds([*install, "--constraint", "constraints.txt", *project])
    if not installed:
        print("The tested versions cannot be installed here; trying others.", flush=True)
        installed = succeeds([*install, *project])
    # TrackEval asks for the full opencv-python, whose own Qt would clash with the window's.
    trackeval = [*install, "--constraint", "constraints.txt", "--no-deps", "trackeval"]
    if not installed or (for_tests and not succeeds(trackeval)):
        sys.exit("The Python packages could not be installed; pip's message is above.")
    # pip leaves this out of an editable install, and where Python may not write, every start would repeat it.
    succeeds([str(PYTHON), "-m", "compileall", "-q", "swarmcore", "app"], quietly=True)
    stamp.touch()


def create_environment() -> None:
    try:
        venv.create(ENVIRONMENT, with_pip=True, clear=True, symlinks=os.name != "nt")
    except (subprocess.CalledProcessError, SystemExit):
        sys.exit(
            "This Python cannot make environments. On Debian or Ubuntu: sudo apt-get install -y python3-venv"
        )


def succeeds(command: list[str], quietly: bool = False) -> bool:
    environment = {**os.environ, "DEBIAN_FRONTEND": "noninteractive"}
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=quietly, check=False)
    return done.returncode == 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
