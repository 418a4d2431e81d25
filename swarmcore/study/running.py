"""Bringing a study up to date: analyse what has changed, learn the shared groups, and measure."""

import math
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol, TypeVar

from swarmcore.core.errors import InputError
from swarmcore.project import Project
from swarmcore.project.operations.arenas import ArenaEditor
from swarmcore.project.operations.teaching import Teacher
from swarmcore.runtime.control import Control
from swarmcore.runtime.tasks import Failure, Work, Workers
from swarmcore.settings import Settings
from swarmcore.study.batch import Outcome, write_summary
from swarmcore.study.clips import Analysis, Files, Measurement, Record, analyse_clip, measure_clip, signature
from swarmcore.study.design import StudyClip
from swarmcore.study.plan import Plan, Setup, StudyGroups
from swarmcore.study.shared_behaviours import shared_behaviours
from swarmcore.world.files import RegionSet, read_regions

Task = TypeVar("Task", Analysis, Measurement)
# The clip's stage, and how far it has got; no stage when it rests.
OnClip = Callable[[StudyClip, str, int, int], None]

SAMPLE_ROWS = 20_000  # of each clip's motion, to learn the groups from
POOLED_ROWS = 400_000  # of all clips together, so that memory does not grow with their number
MOST_BINS = 50  # of a time course


@dataclass(frozen=True)
class LoadedSetup:
    """A set-up, read from its files."""

    settings: Settings
    like: Path | None
    drawn: RegionSet
    digest: str

    @classmethod
    def of(cls, setup: Setup) -> "LoadedSetup":
        settings, taught, drawn = Settings(), "", RegionSet()
        if setup.like:
            with Project.open(setup.like, read_only=True) as project:
                settings, taught = project.settings.changed({"series": None}), Teacher(project).setup_digest
                drawn = ArenaEditor(project).drawn
                drawn = replace(drawn, arenas=()) if settings.arenas == "find" else drawn
        if setup.regions:
            own = read_regions(setup.regions)
            kinds = ("regions", "arenas", "zones")
            drawn = replace(own, **{kind: getattr(own, kind) or getattr(drawn, kind) for kind in kinds})
        drawn = drawn if len(drawn) else RegionSet()  # with nothing drawn, any size of picture will do
        return cls(settings.changed(setup.settings), setup.like, drawn, signature(taught, drawn))

    def analysis(self, plan: Plan, files: Files, afresh: bool = False) -> Analysis:
        own = next(row for row in plan.rows if row.clip == files.clip).settings
        settings, is_template = self.settings.changed(own), files.project == self.like
        chosen = {
            name: value for name, value in settings.as_dict().items() if value != getattr(Settings, name)
        }
        digest = signature(self.digest, chosen)
        # The template is the source of the set-up, so only what the study adds can be new to it.
        wanted = not is_template or bool(own or plan.setup.settings or plan.setup.regions)
        # Halving, so that one more clip seldom changes the others' samples.
        rows = SAMPLE_ROWS >> max(0, math.ceil(math.log2(len(plan.names) * SAMPLE_ROWS / POOLED_ROWS)))
        set_up, afresh = wanted and files.setup() != digest, afresh and not is_template
        same_animals = plan.setup.same_animals and not is_template
        return Analysis(files, settings, self.like, self.drawn, digest, set_up, afresh, rows, same_animals)


def is_current(task: Analysis, record: Record | None) -> bool:
    return (
        record is not None
        and not (task.set_up or task.afresh)
        and (record.stamp, record.sample_rows) == (task.files.stamp(), task.sample_rows)
        and record.named_as == task.named_as()
        and task.files.cached("npz").exists()
    )


class Ledger(Protocol):
    """What a run reads of its study, and notes in it."""

    folder: Path
    failures: dict[StudyClip, str]

    @property
    def plan(self) -> Plan: ...

    def files(self, clip: StudyClip) -> Files: ...

    def note_groups(self, groups: StudyGroups) -> None: ...


class Run:
    """One pass over a study. ``records`` and ``failures`` fill as it goes."""

    def __init__(self, study: Ledger, workers: Workers, control: Control, on_clip: OnClip | None) -> None:
        self._study, self._workers, self._control = study, workers, control
        self._on_clip = on_clip or (lambda *_: None)
        self._plan = study.plan  # the design may be edited meanwhile
        self.files = {clip: study.files(clip) for clip in self._plan.clips}
        self.records: dict[StudyClip, Record] = {}
        self.failures: dict[StudyClip, str] = {}
        self.bin_width = 1.0

    def analyse(self, afresh: Collection[StudyClip]) -> None:
        """The template goes first, since it may still have to be taught."""
        first = [clip for clip, files in self.files.items() if files.project == self._plan.setup.like]
        for clips in (first, [clip for clip in self.files if clip not in first]):
            setup, tasks = LoadedSetup.of(self._plan.setup), []
            for clip in clips:
                task = setup.analysis(self._plan, self.files[clip], clip in afresh)
                if (record := task.files.record()) and is_current(task, record):
                    self.records[clip] = replace(record, outcome=replace(record.outcome, status="skipped"))
                else:
                    tasks.append(task)
            for task in self._do("Analysing", analyse_clip, tasks):
                if message := self.records[task.files.clip].outcome.message:
                    self._control.warn(f"{task.files.clip.footage.name}: {message}")
        self._write_summary()

    def require_one_unit(self) -> None:
        for axis, advice in enumerate(("pixel_size and length_unit", "frame_rate")):
            examples = {record.units[axis]: clip.footage.name for clip, record in self._in_order()}
            if len(examples) > 1:
                listed = " and ".join(f"{name} is in {unit}" for unit, name in examples.items())
                raise InputError(
                    f"The videos are in different units, which cannot be compared: {listed}. Give them "
                    f"{advice}: in the window, with --set, or in columns such as set:{advice.split()[0]}."
                )

    def measure(self) -> None:
        from swarmcore.study.shared_groups import updated_groups

        settings = LoadedSetup.of(self._plan.setup).settings
        samples = {self.files[clip].cached("npz"): record for clip, record in self._in_order()}
        groups = updated_groups(self._study.plan.groups, samples, settings, self._control)
        self._study.note_groups(groups)
        self.bin_width = _bin_width([record for _, record in self._in_order()])
        split = {row.clip for row in self._plan.rows if row.arena}
        like, projects = self._plan.setup.like, [files.project for files in self.files.values()]
        kept = [self.files[clip].cached("bouts") for clip, _ in self._in_order()]
        behaviours = shared_behaviours(kept, None if like in projects else like, self._control)
        tasks = [
            Measurement(self.files[clip], record, groups, self.bin_width, clip in split, behaviours)
            for clip, record in self._in_order()
        ]
        wanted = [
            task
            for task in tasks
            if task.record.measured != task.signature
            or not all(task.files.cached(name).exists() for name in ("measures.json", "interactions.json"))
        ]
        for task in self._do("Measuring", measure_clip, wanted):
            if self.records[task.files.clip].unpinned:
                self._control.warn(
                    f"{task.files.clip.footage.name}: its pins or merges were of other motion groups than "
                    "the study's, and are set aside."
                )
        self._write_summary()

    def _in_order(self) -> list[tuple[StudyClip, Record]]:
        return [(clip, self.records[clip]) for clip in self.files if clip in self.records]

    def _do(self, stage: str, work: Work[Task, Record], tasks: list[Task]) -> Iterator[Task]:
        """The tasks that succeed, as they finish."""

        def on_progress(task: Task, step: str, done: int, total: int) -> None:
            self._on_clip(task.files.clip, step, done, total)

        if tasks:
            self._control.progress(stage, 0, len(tasks))
        for done, (task, result) in enumerate(self._workers.each(work, tasks, on_progress), 1):
            clip = task.files.clip
            if isinstance(result, Failure):
                self.records.pop(clip, None)
                self.failures[clip] = self._study.failures[clip] = result.message
                task.files.cached("json").unlink(missing_ok=True)
                self._control.warn(f"{clip.footage.name}: {result.message}")
            else:
                self.records[clip] = result
                yield task
            self._on_clip(clip, "", 0, 0)
            if stage == "Analysing":
                self._write_summary()
            self._control.progress(stage, done, len(tasks))

    def _write_summary(self) -> None:
        outcomes = {clip: Outcome.failed(clip.footage, message) for clip, message in self.failures.items()}
        outcomes |= {clip: record.outcome for clip, record in self.records.items()}
        rows = [outcomes[clip] for clip in self.files if clip in outcomes]
        write_summary(self._study.folder, rows, self._control)


def _bin_width(records: list[Record]) -> float:
    """1, 2 or 5 times a power of ten, which every clip has at least two frames in."""
    intervals = [record.duration / max(record.analysed_frames - 1, 1) for record in records]
    least = max(*(record.duration / MOST_BINS for record in records), 2 * max(intervals), 1e-9)
    power = 10.0 ** math.floor(math.log10(least))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= least)
