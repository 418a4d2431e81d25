"""Bringing a project's results up to date, by jobs that go round again for what was edited meanwhile."""

import time
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace

from swarmcore import pipeline
from swarmcore.core.errors import SwarmError
from swarmcore.core.masked_pixels import PixelSpool
from swarmcore.project.document import Operations
from swarmcore.project.jobs.job import Job
from swarmcore.project.jobs.labelling import label_behaviours
from swarmcore.project.jobs.layout import EditFollower, Layout, first_parts
from swarmcore.project.jobs.learning import learn_examples
from swarmcore.project.jobs.swarm_model import FITS
from swarmcore.project.state import groups
from swarmcore.project.state.kinds import KINDS, Kind, bits
from swarmcore.project.state.state import State
from swarmcore.project.store.database import Stored
from swarmcore.results import Results
from swarmcore.runtime.control import Control, TimeLeft


@dataclass(frozen=True)
class Stale:
    """What is out of date; false if nothing is."""

    layout: bool
    frames: Mapping[str, tuple[int, ...]]  # by kind of data
    groups: bool
    parameters: bool  # the model's shared parameters predate some edits; harmless, so not counted
    partial: bool = False  # an early result: of the first frames, or without contacts and identities
    behaviours: bool = False

    def __bool__(self) -> bool:
        return bool(self.layout or any(self.frames.values()) or self.groups or self.behaviours)

    @property
    def features(self) -> tuple[int, ...]:
        """The frames whose shape features are stale."""
        return self.frames["features"]

    @property
    def neighbours(self) -> tuple[int, ...]:
        """The frames whose edges are stale."""
        return self.frames["neighbours"]

    @property
    def transformations(self) -> tuple[int, ...]:
        """The frames whose fit is stale."""
        return self.frames["fits"]


class Computing(Operations):
    """These block until they finish, take turns, and keep every edit. ``Cancelled`` keeps what was done."""

    @property
    def stale(self) -> Stale:
        """What edits and settings have put out of date; false if nothing."""
        state = self._document.state
        outdated = bits(lambda kind: state.outdated(kind.used_key) or (kind is FITS and state.model is None))
        occupied = state.occupied.tolist() if outdated else []
        return Stale(
            layout=state.outdated("layout"),
            frames={
                name: tuple(occupied if kind.bit & outdated else state.needing(kind.bit))
                for name, kind in KINDS.items()
            },
            groups=state.status.groups_stale
            or (bool(state.frames.counts.any()) and bool(outdated & FITS.bit or state.outdated("groups"))),
            parameters=state.status.parameters_stale,
            partial=state.status.partial,
            behaviours=state.status.behaviours_stale,
        )

    def analyse(self, control: Control | None = None, early: bool = False) -> None:
        """Do all that is not done yet, from finding elements to grouping them. Resumes if interrupted.

        With ``early``, the start of a long clip and then the linked tracks can be corrected meanwhile.
        ``control`` hears the progress, and can cancel.
        """
        self._analyse(control, afresh=False, early=early)

    def rerun(self, control: Control | None = None) -> None:
        """Analyse from the start, under ``control``. Edits are kept, but for the ``lapsed_edits``."""
        self._analyse(control, afresh=True, early=False)

    def update(self, control: Control | None = None, groups: bool = True) -> None:
        """Recompute what is stale, under ``control``, short of finding the elements again.

        Without ``groups`` the motion groups wait. A subscriber that a job has called need not update, and
        returns at once: that job goes on until nothing is stale.
        """
        if not self._document.in_job:
            with self._job(control) as control:
                self._catch_up(control, groups)

    def refit(self, control: Control | None = None) -> None:
        """Run ICM over the whole clip under ``control``, shared parameters included, and regroup."""
        with self._job(control) as control:
            self._catch_up(control, regroup=True, whole=True)

    def current_results(self, control: Control | None = None) -> Results:
        """As ``results``, once all that is stale has been updated under ``control``."""
        with self._job(control) as control:
            self._catch_up(control, regroup=True)
        return self._document.snapshot.results

    @contextmanager
    def _job(self, control: Control | None) -> Iterator[Control]:
        if self._document.in_job:
            raise SwarmError("A subscriber cannot wait for results while the job that called it is running.")
        control = control or Control()
        with self._document.working(control):
            try:
                yield control
            finally:
                control.time_left = control.meanwhile = None

    def _analyse(self, control: Control | None, afresh: bool, early: bool) -> None:
        document = self._document
        document.require_writable()
        with self._job(control) as control:
            learn_examples(document, control)
            if afresh or document.state.outdated("layout"):
                parts = first_parts(document.state, bool(document.database.keys("draft"))) if early else []
                whole = document.state.notes.settings.frame_range(document.frame_count)
                control.time_left = time_left = TimeLeft([*map(len, parts), len(whole)], time.monotonic())
                for part in [*parts, None]:
                    self._lay_out(control, part, early)
                    if part:
                        self._catch_up(control, regroup=True, whole=True)
                        time_left.next_pass(time.monotonic())
            self._catch_up(control, regroup=True, whole=document.state.status.parameters_stale)
            with document.transition("fit") as transition:
                transition.state.status = replace(transition.state.status, finished=True)

    def _lay_out(self, control: Control, part: range | None, early: bool) -> None:
        """Also computes the kinds that read no other, while the pixels under the new masks are at hand."""
        document, status = self._document, self._document.state.status
        channel = document.state.notes.settings.channel
        if status.partial:
            unseen = Control(lambda *_: control.check())
            control.meanwhile = EditFollower(document, lambda regroup: self._catch_up(unseen, regroup))
        shows_more = "layout" not in status.used or (status.partial and part is None)
        with closing(PixelSpool()) as spool:
            Layout(document, control, part, spool).run(early and shows_more)
            control.meanwhile = None
            self._take_up_inputs()
            for kind in KINDS.values():
                state = document.state
                if not kind.reads and state.needing(kind.bit) and state.notes.settings.channel == channel:
                    kind.compute(Job(document, state, control, spool=spool))

    def _catch_up(self, control: Control, regroup: bool, whole: bool = False) -> None:
        while True:
            control.check()
            state = self._take_up_inputs()
            if kind := next((k for k in KINDS.values() if _is_due(k, state) or (whole and k is FITS)), None):
                kind.compute(Job(self._document, state, control, whole))
                whole = whole and kind is not FITS
            elif regroup and (state.status.groups_stale or state.outdated("groups")):
                self._group(state, control)
            elif state.status.behaviours_stale:
                label_behaviours(self._document, state, control)
            else:
                return

    def _take_up_inputs(self) -> State:
        """Drop what was computed from other settings or another model. Gives a state that holds none such."""
        while True:
            state = self._document.state
            kinds = [kind for kind in KINDS.values() if not kind.due and state.outdated(kind.used_key)]
            if not kinds:
                return state
            with self._document.transition() as transition:
                state = transition.state
                state.mark(state.occupied, bits(kinds.__contains__))
                for kind in kinds:
                    state.frames.forget(kind.name)
                    state.status = state.status.having_used(kind.used_key, state.inputs(kind.used_key))
                    if kind.restart:
                        kind.restart(state)

    def _group(self, before: State, control: Control) -> None:
        results = replace(self._document.snapshot_of(before).results.by_group, settings=before.notes.settings)
        old = before.grouping.get() if before.grouping else None
        shared = before.notes.section("shared").get("model", "")
        found, estimates = pipeline.group(results, control, old, shared)
        grouping, sightings = None, before.group_sightings
        if found and shared:  # a study's groups have the same numbers in every clip
            grouping = Stored.of(found)
        elif found:
            row_groups = replace(results, grouping=found).row_groups
            found, seen = groups.renumber(found, row_groups, before, self._document.state.notes)
            grouping, sightings = Stored.of(found), Stored.of(seen)
        with self._document.transition("groups") as transition:
            state = transition.state
            state.grouping, state.group_sightings = grouping, sightings
            status = state.status.having_used("groups", before.inputs("groups"))
            edited = state.motion_revision != before.motion_revision
            relabel = status.behaviours_stale or bool(state.notes.section("behaviour"))
            state.status = replace(
                status, groups_stale=edited, behaviours_stale=relabel, group_estimates=estimates
            )


def _is_due(kind: Kind, state: State) -> bool:
    return bool((state.frames.needs & kind.bit).any() or (kind.due and kind.due(state)))
