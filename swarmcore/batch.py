"""Many inputs with one set of settings, on local processes or a Dask cluster."""

import multiprocessing
import os
import time
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor, as_completed
from dataclasses import astuple, dataclass, fields
from pathlib import Path
from typing import Any

from swarmcore.control import Control
from swarmcore.errors import InputError, ProjectError, SwarmError
from swarmcore.exchange.tables import write_csv
from swarmcore.project import Project
from swarmcore.running import describe, run
from swarmcore.settings import Settings

SUMMARY = "summary.csv"
CORES_PER_INPUT = 2
CONNECT_SECONDS = 15


@dataclass(frozen=True)
class Task:
    footage: Path
    output: Path
    settings: Settings
    overwrite: bool


@dataclass(frozen=True)
class Outcome:
    """A row of the summary table."""

    input: str
    project: str
    status: str  # "done", "skipped" or "failed"
    frames: int | None = None
    tracks: int | None = None
    mean_count: float | None = None
    groups: int | None = None
    seconds: float | None = None
    message: str = ""


def run_batch(
    inputs: Sequence[Path],
    folder: Path,
    settings: Settings,
    control: Control,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
) -> list[Outcome]:
    """Analyse each input into ``folder``, and keep ``summary.csv`` there up to date as they finish."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ProjectError(f"The folder {folder} cannot be made: {error.strerror}.") from error
    names = _project_names(list(dict.fromkeys(Path(os.path.abspath(path)) for path in inputs)))  # noqa: PTH100
    tasks = [Task(path, folder.absolute() / name, settings, overwrite) for path, name in names.items()]
    outcomes: dict[Task, Outcome] = {}
    control.progress("Analysing", 0, len(tasks))
    for task, outcome in _on_cluster(tasks, scheduler) if scheduler else _on_processes(tasks, jobs):
        outcomes[task] = outcome
        if outcome.message:
            control.warn(f"{task.footage.name}: {outcome.message}")
        rows = [astuple(outcomes[task]) for task in tasks if task in outcomes]
        write_csv(folder / SUMMARY, [column.name for column in fields(Outcome)], rows, overwrite=True)
        control.progress("Analysing", len(outcomes), len(tasks))
    return [outcomes[task] for task in tasks]


def _project_names(inputs: list[Path]) -> dict[Path, str]:
    """The input's name; with its folder's, and then a digest of its path, if two are alike."""
    names = {path: path.name if path.is_dir() else path.stem for path in inputs}
    for path in _sharing_a_name(names):
        names[path] = f"{path.parent.name}-{names[path]}"
    for path in _sharing_a_name(names):
        names[path] += f"-{zlib.crc32(os.fsencode(path)):08x}"
    return {path: f"{name}.swarm" for path, name in names.items()}


def _sharing_a_name(names: dict[Path, str]) -> list[Path]:
    uses = Counter(name.casefold() for name in names.values())
    return [path for path, name in names.items() if uses[name.casefold()] > 1]


def analyse_one(task: Task) -> Outcome:
    """Runs in a worker process."""
    start, warnings = time.perf_counter(), list[str]()
    try:
        status, summary = "skipped", None if task.overwrite else _already_done(task)
        if summary is None:
            control = Control(on_warning=warnings.append)
            status, summary = (
                "done",
                run(task.footage, task.output, task.settings, control, None, task.overwrite),
            )
    except SwarmError as error:
        return _failure(task, str(error))
    return Outcome(
        str(task.footage),
        str(task.output),
        status,
        summary["frames"],
        summary["tracks"],
        round(summary["elements_per_frame"]["mean"], 2),
        len(summary["groups"]),
        round(time.perf_counter() - start, 1),
        " ".join(warnings),
    )


def _already_done(task: Task) -> dict[str, Any] | None:
    if not task.output.exists():
        return None
    with Project.open(task.output, read_only=True) as project:
        if not project.made_from(task.footage, task.settings):
            raise ProjectError(f"{task.output} has other footage or settings. Add --overwrite to replace it.")
        return describe(project) if project.finished else None


def _failure(task: Task, message: str) -> Outcome:
    return Outcome(str(task.footage), "", "failed", message=message)


def _on_processes(tasks: list[Task], jobs: int | None) -> Iterator[tuple[Task, Outcome]]:
    def in_own_process(task: Task) -> tuple[Task, Outcome]:
        # A process each, so that one that crashes or runs out of memory takes no other with it.
        try:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                return task, process.submit(analyse_one, task).result()
        except Exception as error:
            return task, _failure(task, f"The analysis stopped unexpectedly: {error!r}")

    threads = ThreadPoolExecutor(jobs or max(1, (os.cpu_count() or 1) // CORES_PER_INPUT))
    try:
        yield from (
            future.result() for future in as_completed([threads.submit(in_own_process, t) for t in tasks])
        )
    finally:
        threads.shutdown(cancel_futures=True)


def _on_cluster(tasks: list[Task], scheduler: str) -> Iterator[tuple[Task, Outcome]]:
    """Dask gives a dead worker's task to another, which resumes it from the project file."""
    try:
        import distributed
    except ImportError as error:
        raise SwarmError('--scheduler needs Dask. In the checkout, run: pip install ".[cluster]"') from error
    try:
        client = distributed.Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {scheduler}: {error}") from error
    with client:
        futures = {client.submit(analyse_one, task, pure=False): task for task in tasks}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except Exception as error:
                outcome = _failure(futures[future], f"The analysis stopped unexpectedly: {error!r}")
            yield futures[future], outcome
