"""Where Swarmscope keeps a user's own files."""

import os
from pathlib import Path

import platformdirs


def user_folder(name: str, make: bool = True) -> Path:
    """A folder under the user's data folder, or under ``SWARMSCOPE_HOME`` if that is set; made on demand."""
    home = os.environ.get("SWARMSCOPE_HOME") or platformdirs.user_data_dir("Swarmscope", appauthor=False)
    folder = Path(home) / name
    if make:
        folder.mkdir(parents=True, exist_ok=True)
    return folder


def untitled_projects() -> list[Path]:
    """Projects that were never given a name, newest first."""
    return sorted(user_folder("untitled").glob("*.swarm"), key=lambda path: -path.stat().st_mtime)
