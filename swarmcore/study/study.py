"""A study: many videos in conditions, with their projects and results in one folder."""

import difflib
import threading
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import count
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from filelock import FileLock, Timeout

from swarmcore.core.errors import EditError, InputError, ProjectError, SettingsError, SwarmError
from swarmcore.project import Project
from swarmcore.runtime.control import Control
from swarmcore.runtime.tasks import Workers
from swarmcore.settings import Settings
from swarmcore.study.batch import SUMMARY, make_folder
from swarmcore.study.clips import Files, Record, prepared
from swarmcore.study.design import Row, StudyClip, folded, read_design, repeats, with_one_spelling
from swarmcore.study.plan import FIGURES, PLAN_FILE, Plan, Setup, StudyGroups, load_plan, save_plan
from swarmcore.study.running import LoadedSetup, OnClip, Run, is_current
from swarmcore.study.tables import TABLES

if TYPE_CHECKING:
    from swarmcore.study.report import Report

Place = str | PathLike[str]
OUTPUTS = (*(f"{name}.csv" for name in TABLES), *(f"{name}.pdf" for name in FIGURES), "methods.txt")
_USUAL_REFERENCES = ("control", "ctrl", "untreated", "vehicle", "wild type", "wild-type", "wt")


@dataclass(frozen=True)
class Standing:
    """How far a clip has got."""

    state: str  # "new", "changed", "done" or "failed"
    record: Record | None  # as of its latest analysis
    message: str = ""


class Study:
    """The study in a folder, which is started if there is none. Every change is on disk when it returns."""

    def __init__(self, folder: Place, overwrite: bool = False) -> None:
        self.folder = Path(folder).resolve()
        self.failures: dict[StudyClip, str] = {}  # of the latest run
        self._changing = threading.RLock()
        if (self.folder / PLAN_FILE).exists():
            self.plan = load_plan(self.folder)
            return
        ours = (self.folder / "cache").is_dir() and (self.folder / "projects").is_dir()
        taken = [name for name in (SUMMARY, *OUTPUTS) if (self.folder / name).exists()]
        if taken and not (overwrite or ours):
            raise ProjectError(f"A study would replace {self.folder / taken[0]}. Choose another folder.")
        self.plan = Plan()

    def load_design(self, path: Place) -> None:
        """Take the videos and their conditions from the CSV file at ``path``, in place of any others."""
        path = Path(path)
        if path.resolve() in [self.folder / name for name in (SUMMARY, *OUTPUTS)]:
            raise InputError(f"The study would replace the design {path} by its own table. Rename it.")
        self.set_rows(read_design(path))

    def add(self, footage: Place, condition: str, arena: str = "", masks: Place | None = None) -> None:
        """Add ``footage``, or one ``arena`` of it, to a ``condition``; with any imported ``masks``."""
        clip = StudyClip(Path(footage).resolve(), None if masks is None else Path(masks).resolve())
        for path in filter(None, (clip.footage, clip.masks)):
            if not path.exists():
                raise InputError(f"There is no file {path}.")
        with self._changing:
            self.set_rows([*self.plan.rows, Row(clip, condition.strip(), arena.strip())])

    def set_rows(self, rows: Sequence[Row]) -> None:
        """The projects of videos that are taken out stay in the folder, in case they come back."""
        for _, fault in repeats(rows):
            raise EditError(fault[0].upper() + fault[1:] if fault.startswith("arena ") else fault)
        with self._changing:
            clips = dict.fromkeys(row.clip for row in rows)
            names = {clip: name for clip, name in self.plan.names.items() if clip in clips}
            for clip in clips:
                names[clip] = names.get(clip) or self._free_name(clip, names.values())
            self._change(rows=tuple(with_one_spelling(rows)), names=names)

    def split_by_arena(self, clips: Collection[StudyClip]) -> None:
        """Give each arena of these videos a row of its own, so that it can have its own condition."""
        with self._changing:
            rows = []
            for row in self.plan.rows:
                if row.arena or row.clip not in clips:
                    rows.append(row)
                    continue
                with Project.open(self.project_path(row.clip), read_only=True) as project:
                    if not project.arenas:
                        raise EditError(
                            f"{row.clip.footage.name} has no arenas yet. Open it to draw or find them, or "
                            "run it like a video that has some."
                        )
                    rows += [replace(row, arena=arena.name) for arena in project.arenas]
            self.set_rows(rows)

    def set_up(
        self,
        settings: Settings | Mapping[str, Any] | None = None,
        like: Place | None = None,
        regions: Place | None = None,
        same_animals: bool = False,
    ) -> None:
        """Analyse every video with these ``settings``, the file of ``regions``, and ``like`` that project.

        A mapping changes only some of that project's settings. With ``same_animals``, every video shows the
        animals of that project, and they get its ids and names.
        """
        if same_animals and like is None:
            raise SettingsError("The same animals need a project to be like, whose animals they are.")
        values = settings.as_dict() if isinstance(settings, Settings) else dict(settings or {})
        template, drawn = (path if path is None else Path(path).resolve() for path in (like, regions))
        setup = Setup(values, template, drawn, same_animals)
        LoadedSetup.of(setup)
        self._change(setup=setup)

    @property
    def reference(self) -> str:
        """The condition that the others are compared with: the chosen one, a control, or the first."""
        conditions = self.plan.conditions
        usual = [condition for condition in conditions if folded(condition) in _USUAL_REFERENCES]
        return next((name for name in (self.plan.reference, *usual, *conditions) if name in conditions), "")

    @reference.setter
    def reference(self, condition: str) -> None:
        conditions = self.plan.conditions
        alike = [name for name in conditions if name == condition]
        if not (alike := alike or [name for name in conditions if folded(name) == folded(condition)]):
            close = difflib.get_close_matches(condition, conditions, 1)
            hint = f"Did you mean {close[0]}?" if close else f"The conditions are {', '.join(conditions)}."
            raise SettingsError(f"There is no condition {condition!r} to be the reference. {hint}")
        self._change(reference=alike[0])

    def name_group(self, group: int, name: str) -> None:
        """Give a motion ``group`` a ``name`` in every video, from the next ``run`` on."""
        with self._changing:
            groups = self.plan.groups
            if not 1 <= group <= groups.count:
                raise EditError(f"The study has no motion group {group}.")
            names = {**groups.names, group: " ".join(name.split())}
            self.note_groups(replace(groups, names={group: name for group, name in names.items() if name}))

    def project_path(self, footage: Place | StudyClip) -> Path:
        """The project of a video's ``footage``, made if there is none yet. Open it to correct it."""
        wanted = footage if isinstance(footage, StudyClip) else Path(footage).resolve()
        if (clip := next((c for c in self.plan.clips if wanted in (c, c.footage)), None)) is None:
            raise InputError(f"{footage} is not in the study.")
        files = self.files(clip)
        if not files.project.exists():
            prepared(LoadedSetup.of(self.plan.setup).analysis(self.plan, files)).close()
        return files.project

    def run(
        self,
        control: Control | None = None,
        *,
        jobs: int | None = None,
        scheduler: str | None = None,
        afresh: Collection[StudyClip] = (),
        on_clip: OnClip | None = None,
    ) -> "Report":
        """Do all that is not done yet under ``control``, write the tables and figures, and return the report.

        So many ``jobs`` run at once, or else a Dask ``scheduler`` runs them. Clips in ``afresh`` start again,
        and ``on_clip`` hears of each. A video that fails is left out.
        """
        from swarmcore.study.report import Report

        control = control or Control()
        if not self.plan.rows:
            raise InputError("The study has no videos.")
        with self._only_run(), Workers(control, jobs, scheduler) as workers:
            self.failures, run = {}, Run(self, workers, control, on_clip)
            for name in OUTPUTS:  # or a run that stops would leave tables that no longer hold
                (self.folder / name).unlink(missing_ok=True)
            run.analyse(afresh)
            if run.records:
                run.require_one_unit()
                run.measure()
            if not run.records:
                raise InputError(f"No video could be analysed. {self.folder / SUMMARY} says why.")
            report = Report(self.plan, self.reference, run.files, run.records, run.failures, run.bin_width)
            report.write(self.folder, control)
        return report

    def standings(self) -> dict[StudyClip, Standing]:
        plan, setup, found = self.plan, LoadedSetup.of(self.plan.setup), {}
        for clip in plan.clips:
            task = setup.analysis(plan, Files(clip, self.folder, plan.names[clip]))
            record = task.files.record()
            if clip in self.failures:
                found[clip] = Standing("failed", None, self.failures[clip])
            else:
                state = "done" if is_current(task, record) else "changed" if record else "new"
                found[clip] = Standing(state, record)
        return found

    def files(self, clip: StudyClip) -> Files:
        return Files(clip, self.folder, self.plan.names[clip])

    def note_groups(self, groups: StudyGroups) -> None:
        self._change(groups=groups)

    def _change(self, **changes: Any) -> None:
        with self._changing:
            plan = replace(self.plan, **changes)
            make_folder(self.folder)
            save_plan(plan, self.folder)
            self.plan = plan

    def _free_name(self, clip: StudyClip, taken: Iterable[str]) -> str:
        """The video's own if it can be. An earlier project of the same footage is taken up again."""
        used, path = {name.casefold() for name in taken}, clip.footage
        stem = f"{path.parent.name}-{path.name}" if path.is_dir() else path.stem
        for name in (stem[:120] + f"-{number}" * (number > 1) for number in count(1)):
            place = Files(clip, self.folder, name).project
            if name.casefold() not in used and (not place.exists() or _made_from(place, clip)):
                return name
        raise AssertionError

    @contextmanager
    def _only_run(self) -> Iterator[None]:
        make_folder(self.folder / "cache")
        try:
            lock = FileLock(self.folder / "cache" / "running.lock").acquire(timeout=0)
        except Timeout:
            raise ProjectError(f"The study in {self.folder} is being run by another program.") from None
        with lock:
            yield


def _made_from(path: Path, clip: StudyClip) -> bool:
    with suppress(SwarmError), Project.open(path, read_only=True) as project:
        return project.made_from(clip.footage, project.settings, clip.masks)
    return False
