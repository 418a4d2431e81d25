"""The jobs that bring a project's results up to date.

A job works on a snapshot, outside the lock, so editing goes on. It then stores its answer only where the
inputs have not changed, and goes round again for what has.
"""

import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from typing import Any

from swarmcore import pipeline
from swarmcore.core.masked_pixels import PixelSpool
from swarmcore.core.records import FrameFit
from swarmcore.project.document import Document
from swarmcore.project.jobs.layout import EditFollower, first_parts, lay_out
from swarmcore.project.jobs.learning import learn_examples
from swarmcore.project.state import groups
from swarmcore.project.state.frames import Held
from swarmcore.project.state.rounding import rounded
from swarmcore.project.state.state import Needs, State
from swarmcore.project.store.database import Stored
from swarmcore.project.store.stacks import bytes_in
from swarmcore.results import Results
from swarmcore.runtime.control import Control, TimeLeft
from swarmcore.world.walls import arena_labels

# Small enough that a write keeps the window from reading for only a few milliseconds.
BYTES_PER_WRITE, FRAMES_PER_WRITE = 4 * 2**20, 2048


_MEASURES = int(Needs.FEATURES | Needs.NEIGHBOURS)


@dataclass(frozen=True)
class Stale:
    """What is out of date; false if nothing is. The tuples list frames."""

    layout: bool
    features: tuple[int, ...]
    neighbours: tuple[int, ...]
    transformations: tuple[int, ...]
    groups: bool
    parameters: bool  # the model's shared parameters predate some edits; harmless, so not counted
    partial: bool = False  # only the first frames have been analysed yet

    def __bool__(self) -> bool:
        return bool(self.layout or self.features or self.neighbours or self.transformations or self.groups)


class Computing:
    """These methods block until they finish, and take turns. ``Cancelled`` keeps what was finished."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._working = threading.Lock()  # one job at a time

    @property
    def stale(self) -> Stale:
        state = self._document.state
        all_features = state.outdated("features")
        all_fits = all_features or state.outdated("dynamics") or state.model is None
        occupied = state.occupied.tolist() if all_fits else []
        return Stale(
            layout=state.outdated("layout"),
            features=tuple(occupied if all_features else state.needing(Needs.FEATURES)),
            neighbours=tuple(state.needing(Needs.NEIGHBOURS)),
            transformations=tuple(occupied if all_fits else state.needing(Needs.FIT)),
            groups=state.status.groups_stale
            or (bool(state.frames.counts.any()) and (all_fits or state.outdated("groups"))),
            parameters=state.status.parameters_stale,
            partial=state.status.partial,
        )

    def analyse(self, control: Control | None = None, early: bool = False) -> None:
        """Do all that is not done yet, from finding elements to grouping them. Resumes if interrupted.

        With ``early``, the start of a long clip is analysed first, and can be corrected meanwhile.
        """
        self._analyse(control, afresh=False, early=early)

    def rerun(self, control: Control | None = None) -> None:
        """Analyse from the start. Edits are kept; ``lapsed_edits`` lists those that no longer apply."""
        self._analyse(control, afresh=True, early=False)

    def update(self, control: Control | None = None, groups: bool = True) -> None:
        """Recompute what edits and settings have made stale, short of finding the elements again."""
        with self._job(control) as control:
            self._catch_up(control, groups, whole=False)

    def refit(self, control: Control | None = None) -> None:
        """Run ICM over the whole clip from the present fit, shared parameters included, and regroup."""
        with self._job(control) as control:
            self._catch_up(control, regroup=True, whole=True)

    def current_results(self, control: Control | None = None) -> Results:
        """The results, once all that edits have made stale is up to date."""
        self.update(control)
        return self._document.snapshot.results

    @contextmanager
    def _job(self, control: Control | None) -> Iterator[Control]:
        control = control or Control()
        with control.holding(self._working):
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
                    control.meanwhile = (
                        self._edit_follower(control) if document.state.status.partial else None
                    )
                    self._lay_out(control, part)
                    if part:
                        self._catch_up(control, regroup=True, whole=True)
                        time_left.next_pass(time.monotonic())
            self._catch_up(control, regroup=True, whole=document.state.status.parameters_stale)
            with document.transition("fit") as transition:
                transition.state.status = replace(transition.state.status, finished=True)

    def _lay_out(self, control: Control, part: range | None) -> None:
        """Also measures the new masks, while the pixels under them are at hand."""
        document = self._document
        channel = document.state.notes.settings.channel
        with closing(PixelSpool()) as spool:
            lay_out(document, control, part, spool)
            control.meanwhile = None
            if document.state.outdated("features"):
                self._forget_features()
            state = document.state
            if state.needing(_MEASURES) and state.notes.settings.channel == channel:
                self._measure(state, control, spool)

    def _edit_follower(self, control: Control) -> EditFollower:
        unseen = Control(lambda *_: control.check())
        return EditFollower(self._document, lambda regroup: self._catch_up(unseen, regroup, whole=False))

    def _catch_up(self, control: Control, regroup: bool, whole: bool) -> None:
        while True:
            control.check()
            state = self._document.state
            if state.outdated("features"):
                self._forget_features()
            elif state.needing(_MEASURES):
                self._measure(state, control)
            elif whole or _needs_parameters(state):
                self._fit_all(state, control)
                whole = False
            elif state.needing(Needs.FIT):
                self._fit_stale(state, control)
            elif regroup and (state.status.groups_stale or state.outdated("groups")):
                self._group(state, control)
            else:
                return

    def _forget_features(self) -> None:
        with self._document.transition() as transition:
            state = transition.state
            state.frames.forget("features")
            state.frames.forget("fits")
            state.mark(state.occupied, Needs.FEATURES | Needs.FIT)
            state.model, state.status = None, state.status.having_used("features", state.inputs("features"))

    def _measure(self, before: State, control: Control, spool: PixelSpool | None = None) -> None:
        wanted = {n: bool(before.frames.needs[n] & int(Needs.FEATURES)) for n in before.needing(_MEASURES)}
        control.time_left = control.time_left or TimeLeft([len(wanted)], time.monotonic())
        settings = self._document.snapshot_of(before).settings
        walls = arena_labels(before.findings.arenas, before.source.shape)
        measured = pipeline.measure(
            self._document.open_footage, before.masks, wanted, settings, control, walls, spool, rounded
        )
        parts = (
            (number, {"neighbours": edges} | ({} if features is None else {"features": features}))
            for number, features, edges in measured
        )
        store(self._document, before, parts, _MEASURES, "weights")

    def _fit_all(self, before: State, control: Control) -> None:
        snapshot, settings = self._document.snapshot_of(before), before.notes.settings
        warm = (before.model, snapshot.fits) if before.model and not before.outdated("dynamics") else None
        model, fits = pipeline.fit(snapshot.observed, len(before.tracks), settings, control, warm)
        if warm is None:
            with self._document.transition() as transition:  # so that no snapshot mixes two kinds of model
                state = transition.state
                state.frames.forget("fits")
                state.model = None
                state.status = state.status.having_used("dynamics", before.inputs("dynamics"))
        store_fits(self._document, before, enumerate(fits))
        with self._document.transition("fit") as transition:
            state = transition.state
            edited = state.motion_revision != before.motion_revision
            state.model = model
            state.status = replace(
                state.status, parameters_stale=edited, fitted_rows=len(before.tracks), groups_stale=True
            )

    def _fit_stale(self, before: State, control: Control) -> None:
        from swarmcore.dynamics.incremental import refit

        assert before.model is not None
        snapshot, stale = self._document.snapshot_of(before), before.needing(Needs.FIT)
        fits = refit(snapshot.observed, snapshot.fits, before.model, stale, snapshot.settings, control)
        # Stale frames go last, so that after a crash in mid-write the work is still marked as to do.
        order = sorted({*stale, *fits}, key=lambda number: (before.frames.needs[number], number))
        store_fits(self._document, before, ((number, fits.get(number)) for number in order))

    def _group(self, before: State, control: Control) -> None:
        results = replace(self._document.snapshot_of(before).results, settings=before.notes.settings)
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
            state.status = replace(status, groups_stale=edited, group_estimates=estimates)


def _needs_parameters(state: State) -> bool:
    """Whether the model's shared parameters cannot be held."""
    if state.outdated("dynamics"):
        return True
    rows = int(state.frames.counts.sum())
    if state.model is None:
        return bool(rows or state.needing(Needs.FIT))
    # Those learned from a few masks, as when a clip is drawn by hand, would not suit the rest.
    return rows > 2 * state.status.fitted_rows


Computed = tuple[int, dict[str, Any]]  # a frame's number, and its new parts by name


def store_fits(document: Document, before: State, fits: Iterable[tuple[int, FrameFit | None]]) -> None:
    parts = ((n, {"fits": fit} if fit and before.frames.counts[n] else {}) for n, fit in fits)
    store(document, before, parts, int(Needs.FIT), "fit")


def store(document: Document, before: State, parts: Iterator[Computed], met: int, kind: str) -> None:
    """Keep what was computed from ``before``, and clear the needs that it has ``met``."""
    for batch in _batches(parts):
        with document.transition(kind) as transition:
            state = transition.state
            for number, values in batch.items():
                if state.remasked[number] != before.remasked[number]:
                    continue
                if values:
                    held: dict[str, Any] = {name: Held(value) for name, value in values.items()}
                    state.frames[number] = replace(state.frames[number], **held)
                if state.marked[number] == before.marked[number]:
                    state.frames.needs[number] &= 0xFF ^ met
            transition.frames = range(min(batch), max(batch) + 1)


def _batches(parts: Iterator[Computed]) -> Iterator[dict[int, dict[str, Any]]]:
    batch, size = {}, 0
    for number, values in parts:
        batch[number] = values
        size += sum(map(bytes_in, values.values()))
        if size >= BYTES_PER_WRITE or len(batch) >= FRAMES_PER_WRITE:
            yield batch
            batch, size = {}, 0
    if batch:
        yield batch
