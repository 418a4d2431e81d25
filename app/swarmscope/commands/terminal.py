"""What the commands share: the progress bar, opening a project to read it, and printing tables."""

import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from swarmcore.core import ProjectError
from swarmcore.runtime import Control

if TYPE_CHECKING:
    from swarmcore.project import Project

_BAR = "{desc:<24}{percentage:3.0f}%|{bar:24}| {n_fmt}/{total_fmt} [{elapsed}, {remaining} left]"
_LOG_INTERVAL = 15  # seconds between lines when they go to a file


class _Log:
    """Plain lines, for a standard error that is no terminal: a stage as it begins, and now and then."""

    def __init__(self) -> None:
        self._stages: set[str] = set()
        self._last = 0.0

    def progress(self, stage: str, done: int, total: int) -> None:
        if stage not in self._stages or time.monotonic() - self._last >= _LOG_INTERVAL:
            self._stages.add(stage)
            self._last = time.monotonic()
            self.write(f"{stage}: {done}/{total}")

    def write(self, line: str) -> None:
        print(line, file=sys.stderr, flush=True)

    def close(self) -> None:
        """Nothing is left half drawn."""


class _Bars:
    """A progress bar for each stage in turn, on standard error."""

    def __init__(self) -> None:
        from tqdm import tqdm

        self._tqdm, self._stage = tqdm, ""
        self._bar: Any = None

    def progress(self, stage: str, done: int, total: int) -> None:
        if self._bar is None or (stage, total) != (self._stage, self._bar.total):
            self.close()
            self._stage = stage
            self._bar = self._tqdm(desc=stage, total=total, initial=done, bar_format=_BAR, leave=False)
        self._bar.update(done - self._bar.n)

    def write(self, line: str) -> None:
        self._tqdm.write(line, file=sys.stderr)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


@contextmanager
def terminal_control() -> Iterator[Control]:
    display, warned = _Bars() if sys.stderr.isatty() else _Log(), set()

    def warn(message: str) -> None:
        if message not in warned:
            warned.add(message)
            display.write(f"warning: {message}")

    try:
        yield Control(display.progress, warn)
    finally:
        display.close()


@contextmanager
def current_project(path: Path, control: Control) -> Iterator["Project"]:
    """A project for reading, which may be open in the window too. What is stale is updated in memory."""
    from swarmcore.project import Project

    with Project.open(path, read_only=True) as project:
        if not project.analysed and not len(project.results().tracks):
            raise ProjectError(f"{path} has not been analysed yet. Run its `swarmscope run` again to resume.")
        if project.stale.partial:
            last = project.results().frames[-1]
            control.warn(f"{path} holds only an early result, up to frame {last}. Analyse it to the end.")
        elif project.analysed and project.stale.layout:
            control.warn(f"{path} was analysed before its settings or regions were last changed.")
        project.update(control)
        yield project


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    def text(cell: Any) -> str:
        return "" if cell is None else f"{cell:.4g}" if isinstance(cell, float) else str(cell)

    lines = [list(header), *([text(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())
