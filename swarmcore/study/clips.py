"""The work on one clip of a study, which runs in a worker, and what is kept of it."""

import hashlib
import json
import os
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from swarmcore.core.errors import ProjectError
from swarmcore.media.fingerprints import change_stamp, has_fingerprint
from swarmcore.project import Project
from swarmcore.project.edits.noting import SetNotes
from swarmcore.project.operations.arenas import ArenaEditor
from swarmcore.project.operations.model import SharedGroups
from swarmcore.project.operations.teaching import Teacher
from swarmcore.running import RunInputs, describe, name_as_in
from swarmcore.runtime.control import Control
from swarmcore.runtime.files import writing
from swarmcore.settings import Settings
from swarmcore.study.batch import Outcome
from swarmcore.study.design import StudyClip
from swarmcore.study.plan import StudyGroups
from swarmcore.study.shared_behaviours import SharedBehaviours, keep_labelled
from swarmcore.version import __version__
from swarmcore.world.files import RegionSet

_MEASURES_VERSION = 2  # raised when a clip gets more measures, so that an older study is measured again


def signature(*values: Any) -> str:
    return hashlib.sha256(repr(values).encode()).hexdigest()[:16]


@dataclass(frozen=True)
class Record:
    """What is known of an analysed clip."""

    outcome: Outcome
    units: list[str]  # of length and of time
    shape: list[int]
    outlined: bool
    duration: float
    analysed_frames: int
    arenas: list[str]
    fingerprint: str
    settings: dict[str, Any]
    edits: int  # of masks and identities
    sample: str  # a digest of its sample of motion
    sample_rows: int  # the most that the sample could hold
    numbering: str  # of the study's groups, as it last had them
    renamed: list[tuple[int, str]]  # those of them that the user has named there since
    stamp: str = ""  # of the files, when all this was true of them
    measured: str = ""  # a digest of what its measures were made with
    unpinned: bool = False  # the study's groups made its pins or merges void
    named_as: str = ""  # see ``Analysis.named_as``


@dataclass(frozen=True)
class Files:
    """Where a study keeps a clip."""

    clip: StudyClip
    folder: Path
    name: str

    @property
    def project(self) -> Path:
        return self.folder / "projects" / f"{self.name}.swarm"

    def cached(self, ending: str) -> Path:
        return self.folder / "cache" / f"{self.name}.{ending}"

    def setup(self) -> str:
        """A digest of the study's set-up that its project was last given."""
        try:
            return self.project.with_suffix(".setup").read_text("ascii", "replace")
        except OSError:
            return ""

    def stamp(self) -> str:
        """Changes whenever the project, the footage or the masks do."""
        inputs = [change_stamp(path) for path in (self.clip.footage, self.clip.masks) if path]
        found = [os.stat(self.project)] if os.path.exists(self.project) else []  # noqa: PTH110, PTH116 - never raises
        return signature(
            __version__, self.folder, [(each.st_size, each.st_mtime_ns) for each in found], inputs
        )

    def record(self) -> Record | None:
        try:
            content = json.loads(self.cached("json").read_text("utf-8"))
            return Record(**content | {"outcome": Outcome(**content["outcome"])})
        except (OSError, ValueError, TypeError, KeyError):
            return None

    def write(self, ending: str, content: Any) -> None:
        with writing(self.cached(ending), overwrite=True) as draft:
            draft.write_text(json.dumps(asdict(content)), encoding="utf-8")


@dataclass(frozen=True, eq=False)
class Analysis:
    """Bring a clip's project up to date, and sample its motion."""

    files: Files
    settings: Settings
    like: Path | None
    drawn: RegionSet
    setup: str  # a digest of those three
    set_up: bool  # the study's set-up is new to it; otherwise what the user changed in it stands
    afresh: bool = False
    sample_rows: int = 0
    same_animals: bool = False  # as in ``like``

    def named_as(self) -> str:
        """A digest of the animals whose ids and names it takes, if any."""
        if not (self.same_animals and self.like):
            return ""
        with Project.open(self.like, read_only=True) as template:
            results = template.results()
            return signature(
                results.fingerprint, zlib.crc32(results.tracks.id.tobytes()), dict(results.names)
            )


def prepared(task: Analysis) -> Project:
    """The clip's project, open for writing, with the study's set-up."""
    files, clip = task.files, task.files.clip
    like = None if task.like == files.project else task.like  # a template takes nothing from itself
    if new := task.afresh or not files.project.exists():
        files.project.parent.mkdir(parents=True, exist_ok=True)
        inputs = RunInputs(clip.footage, task.settings, clip.masks, like=like)
        project = inputs.create(files.project, overwrite=True)
    else:
        project = Project.open(files.project)
    try:
        if not new:
            _check_inputs(project, clip)
        if like and (new or task.set_up):
            with Project.open(like, read_only=True) as template:
                project.copy_setup(template, task.settings)
        elif task.set_up and not new:
            project.configure(**task.settings.as_dict())
            if not task.like and Teacher(project).lessons.borrowed:
                forget = SetNotes("input", {"lesson": None})
                Teacher(project).change("Forget the template's teaching", also=[forget])
        if new or task.set_up:
            ArenaEditor(project).replace_all(task.drawn, "Take the study's regions")
            files.project.with_suffix(".setup").write_text(task.setup, "ascii")
    except BaseException:
        project.close()
        raise
    return project


def _check_inputs(project: Project, clip: StudyClip) -> None:
    if not has_fingerprint(clip.footage, project.results().fingerprint):
        raise ProjectError(
            f"{clip.footage.name} has changed since it was analysed. Put it back, or analyse it from the "
            "start (--overwrite), which loses its corrections."
        )
    if project.footage_path.resolve() != clip.footage:
        project.relink(clip.footage)
    if clip.masks and not project.made_from(clip.footage, project.settings, clip.masks):
        project.use_masks(clip.masks)


def analyse_clip(task: Analysis, outer: Control) -> Record:
    from swarmcore.analysis.groups import sample_motion

    start, warnings, files = time.perf_counter(), list[str](), task.files
    control = Control(outer.progress, warnings.append)
    with _writable_if_free(files.project, lambda: prepared(task), task.set_up or task.afresh) as project:
        if not project.read_only and (project.stale or not project.finished):
            project.analyse(control)
        elif project.stale.layout:
            raise ProjectError(f"{files.project.name} is open elsewhere. Analyse it there, or close it.")
        named_as, before = task.named_as(), files.record()
        if task.like and named_as and (task.afresh or not before or before.named_as != named_as):
            name_as_in(project, task.like, control)
        project.update(control)
        results = project.results()
        arrays = sample_motion(results, task.sample_rows, control).as_arrays() if len(results.tracks) else {}
        edits = sum(entry.done and bool(entry.elements) for entry in project.history)
        warnings += [*project.warnings, *filter(None, [project.advice])]
        outcome = Outcome.of(
            files.clip.footage,
            "done",
            describe(project),
            time.perf_counter() - start,
            dict.fromkeys(warnings),
        )
    with writing(files.cached("npz"), overwrite=True) as draft:
        np.savez(draft, **arrays)
    keep_labelled(results, files.cached("bouts"))
    record = Record(
        outcome,
        [results.units.length, results.units.time],
        list(results.shape),
        results.outlined,
        float(results.times[results.frames[-1]] - results.times[results.frames[0]]),
        len(results.frames),
        [arena.name for arena in results.arenas],
        results.fingerprint,
        results.settings.as_dict(),
        edits,
        signature(*(hashlib.sha256(array.tobytes()).digest() for array in arrays.values())),
        task.sample_rows,
        SharedGroups(project).numbering,
        list(SharedGroups(project).renamed.items()),
        files.stamp(),
        named_as=named_as,
    )
    files.write("json", record)
    return record


@dataclass(frozen=True, eq=False)
class Measurement:
    """Give a clip the study's motion groups and labelled bouts, and measure it."""

    files: Files
    record: Record
    groups: StudyGroups
    bin_width: float
    split: bool
    behaviours: SharedBehaviours

    @property
    def signature(self) -> str:
        return signature(
            self.groups.model,
            sorted(self.groups.names.items()),
            self.bin_width,
            self.split,
            _MEASURES_VERSION,
            self.behaviours.digest,
        )


def measure_clip(task: Measurement, control: Control) -> Record:
    from swarmcore.study.digest import digest
    from swarmcore.study.interactions import InteractionTables

    files = task.files
    unchanged = files.stamp() == task.record.stamp
    with _writable_if_free(files.project, lambda: Project.open(files.project)) as project:
        groups = task.groups
        unpinned = SharedGroups(project).use(groups.model, groups.numbering, groups.names)
        task.behaviours.lend_to(project, files.cached("bouts"))
        project.update(control)
        results, stored = project.results().by_group, not project.read_only
        tables = InteractionTables()
        files.write(
            "measures.json",
            digest(results, groups.count, task.bin_width, task.split, control, tables, task.behaviours.named),
        )
        files.write("interactions.json", tables)
    outcome = replace(task.record.outcome, groups=len(results.groups))
    # One that was edited meanwhile, or could not be written to, is looked at again by the next run.
    stamp = files.stamp() if unchanged and stored else ""
    record = replace(
        task.record, outcome=outcome, renamed=[], stamp=stamp, measured=task.signature, unpinned=unpinned
    )
    files.write("json", record)
    return record


@contextmanager
def _writable_if_free(
    path: Path, open_it: Callable[[], Project], must_write: bool = False
) -> Iterator[Project]:
    """A project that is open in the window is read as it stands."""
    try:
        project = open_it()
    except ProjectError:
        if must_write or not _in_use(path):
            raise
        project = Project.open(path, read_only=True)
    with project:
        yield project


def _in_use(path: Path) -> bool:
    try:
        Project.open(path).close()
    except ProjectError:
        return path.exists()
    return False
