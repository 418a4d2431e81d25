"""What the commands share: the progress bar, opening a project to read it, and printing tables."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from swarmcore.control import Control
from swarmcore.errors import ProjectError

if TYPE_CHECKING:
    from swarmcore.project import Project

_BAR = "{desc:<24}{percentage:3.0f}%|{bar:24}| {n_fmt}/{total_fmt} [{elapsed}, {remaining} left]"
_LOG_INTERVAL = 15  # seconds between updates when they go to a file


class _Bars:
    """A progress bar for each stage in turn, on standard error."""

    def __init__(self) -> None:
        from tqdm import tqdm

        self._tqdm, self._stage = tqdm, ""
        self._bar: Any = None
        self._warned: set[str] = set()

    def progress(self, stage: str, done: int, total: int) -> None:
        if self._bar is None or (stage, total) != (self._stage, self._bar.total):
            self.close()
            interval = 0.1 if sys.stderr.isatty() else _LOG_INTERVAL
            self._stage = stage
            self._bar = self._tqdm(
                desc=stage, total=total, initial=done, bar_format=_BAR, mininterval=interval, leave=False
            )
        self._bar.update(done - self._bar.n)

    def warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            self._tqdm.write(f"warning: {message}", file=sys.stderr)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


@contextmanager
def terminal_control() -> Iterator[Control]:
    bars = _Bars()
    try:
        yield Control(bars.progress, bars.warn)
    finally:
        bars.close()


@contextmanager
def current_project(path: Path, control: Control) -> Iterator["Project"]:
    """A project for reading, which may be open in the window too. What is stale is updated in memory."""
    from swarmcore.project import Project

    with Project.open(path, read_only=True) as project:
        if not project.analysed and not len(project.results().tracks):
            raise ProjectError(f"{path} has not been analysed yet. Run its `swarmscope run` again to resume.")
        if project.analysed and project.stale.layout:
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
