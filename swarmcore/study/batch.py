"""Many inputs with one set of settings, on local processes or a Dask cluster."""

import glob
import os
import time
import zlib
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import astuple, dataclass, fields, replace
from pathlib import Path
from typing import Any

from swarmcore.core.errors import ExportError, InputError, ProjectError
from swarmcore.exchange.tables import write_csv
from swarmcore.project import Project
from swarmcore.running import RunInputs, describe, run
from swarmcore.runtime.control import Control
from swarmcore.runtime.tasks import Failure, Workers
from swarmcore.settings import Settings

SUMMARY, _SPARE_SUMMARY = "summary.csv", "summary-latest.csv"


@dataclass(frozen=True)
class Task:
    inputs: RunInputs
    output: Path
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
    verdict: str = ""  # "good", "doubtful" or "poor"
    reasons: str = ""
    recall: float | None = None  # these two only from a check that still holds
    precision: float | None = None
    accuracy: str = ""  # what the last check found, with its intervals
    individuals: str = ""  # "trusted" or "mixed"; empty for imported points
    expected_exchanges: float | None = None

    @classmethod
    def of(
        cls, footage: Path, status: str, summary: dict[str, Any], seconds: float, warnings: Iterable[str]
    ) -> "Outcome":
        """From what ``describe`` says of the project."""
        check = summary["accuracy"] or {"state": "", "text": ""}
        shares = (check["state"] == "current" and check[name] for name in ("recall", "precision"))
        recall, precision = (round(share["value"], 3) if share else None for share in shares)
        return cls(
            str(footage),
            summary["project"],
            status,
            summary["frames"],
            summary["tracks"],
            round(summary["elements_per_frame"]["mean"], 2),
            len(summary["groups"]),
            round(seconds, 1),
            " ".join(warnings),
            summary["quality"]["verdict"],
            " ".join(summary["quality"]["reasons"]),
            recall,
            precision,
            check["text"],
            {True: "trusted", False: "mixed", None: ""}[summary["identities"]["trusted"]],
            summary["identities"]["expected_exchanges"],
        )

    @classmethod
    def failed(cls, footage: Path, message: str) -> "Outcome":
        return cls(str(footage), "", "failed", message=message)


def expanded(paths: Iterable[Path]) -> list[Path]:
    """With wildcards matched, as Windows' shells leave to the program. A name that exists is no pattern."""
    found = []
    for path in paths:
        if not glob.has_magic(str(path)) or os.path.exists(path):  # noqa: PTH110 - never raises
            found.append(path)
            continue
        # Brackets are common in folders' names, so they are first taken as they stand.
        patterns = (str(path).replace("[", "[[]"), str(path))
        matches = next(filter(None, (glob.glob(each, recursive=True) for each in patterns)), [])  # noqa: PTH207
        found += sorted(map(Path, matches)) or [path]
    return found


def run_batch(
    inputs: Sequence[Path],
    folder: Path,
    settings: Settings,
    control: Control,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    regions: Path | None = None,
    like: Path | None = None,
    same_animals: bool = False,
) -> list[Outcome]:
    """Analyse each input into ``folder``, and keep ``summary.csv`` there up to date as they finish."""
    shared = RunInputs(
        Path(),
        settings,
        regions=regions and regions.absolute(),
        like=like and like.absolute(),
        same_animals=same_animals,
    )
    shared.check()  # a fault there would fail every input
    make_folder(folder)
    names = _project_names(list(dict.fromkeys(Path(os.path.abspath(path)) for path in inputs)))  # noqa: PTH100
    tasks = [
        Task(replace(shared, footage=path), folder.absolute() / names[path], overwrite) for path in names
    ]
    outcomes: dict[Task, Outcome] = {}
    control.progress("Analysing", 0, len(tasks))
    with Workers(control, jobs, scheduler) as workers:
        for task, result in workers.each(analyse_one, tasks):
            outcome = (
                Outcome.failed(task.inputs.footage, result.message) if isinstance(result, Failure) else result
            )
            outcomes[task] = outcome
            if outcome.message:
                control.warn(f"{task.inputs.footage.name}: {outcome.message}")
            write_summary(folder, [outcomes[task] for task in tasks if task in outcomes], control)
            control.progress("Analysing", len(outcomes), len(tasks))
    return [outcomes[task] for task in tasks]


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ProjectError(f"The folder {folder} cannot be made: {error.strerror}.") from error


def write_summary(folder: Path, outcomes: Iterable[Outcome], control: Control) -> None:
    """Under another name if it cannot be replaced, as on Windows while Excel has it open."""
    header, rows = [column.name for column in fields(Outcome)], list(map(astuple, outcomes))
    try:
        write_csv(folder / SUMMARY, header, rows, overwrite=True)
    except ExportError as error:
        write_csv(folder / _SPARE_SUMMARY, header, rows, overwrite=True)
        control.warn(f"{error} The summary is in {_SPARE_SUMMARY} meanwhile.")
    else:
        with suppress(OSError):
            (folder / _SPARE_SUMMARY).unlink()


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


def analyse_one(task: Task, _: Control) -> Outcome:
    """Runs in a worker process."""
    start, warnings, inputs = time.perf_counter(), list[str](), task.inputs
    if set("*?") & set(inputs.footage.name) and not os.path.exists(inputs.footage):  # noqa: PTH110
        raise InputError(f"No file matches {inputs.footage}.")
    status, summary = "skipped", None if task.overwrite else _already_done(task)
    if summary is None:
        control, status = Control(on_warning=warnings.append), "done"
        files = {"regions": inputs.regions, "like": inputs.like}
        summary = run(
            inputs.footage,
            task.output,
            inputs.settings,
            control,
            None,
            task.overwrite,
            inputs.same_animals,
            **files,
        )
    return Outcome.of(inputs.footage, status, summary, time.perf_counter() - start, warnings)


def _already_done(task: Task) -> dict[str, Any] | None:
    if not task.output.exists():
        return None
    with Project.open(task.output, read_only=True) as project:
        if not task.inputs.made(project):
            raise ProjectError(f"{task.output} has other footage or settings. Add --overwrite to replace it.")
        return describe(project) if project.finished else None
