"""Starting the window, after checking for what would make Qt abort without a message."""

import os
import sys
from pathlib import Path

from swarmcore.core import InputError, SwarmError
from swarmscope import system_libraries


def open_window(path: Path | None, sample: bool) -> int:
    if path is not None and not path.exists():
        raise InputError(f"{path} does not exist.")
    if sys.platform.startswith("linux"):
        _check_linux()
    from swarmscope.window.start import run_window

    return run_window(path, sample)


def _check_linux() -> None:
    platform = os.environ.get("QT_QPA_PLATFORM", "xcb")
    on_screen = platform.startswith(("xcb", "wayland"))
    if on_screen and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        raise SwarmError(_no_display("There is no display"))
    if missing := system_libraries.missing(on_screen):
        raise SwarmError(system_libraries.advice(missing))
    if on_screen and not os.environ.get("WAYLAND_DISPLAY") and not system_libraries.x_server_answers():
        raise SwarmError(_no_display(f"The display {os.environ['DISPLAY']} does not answer"))


def _no_display(cause: str) -> str:
    return f"{cause}, so the window cannot open. To analyse without it: swarmscope run VIDEO -o PROJECT.swarm"
