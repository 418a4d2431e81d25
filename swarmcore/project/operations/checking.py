"""Measuring a result's accuracy on a sample, and teaching from what was wrong in it."""

import zlib
from dataclasses import replace

import numpy as np

from swarmcore.analysis.spot_check import (
    CheckTuning,
    Crossing,
    MeasuredAccuracy,
    Place,
    ResultCheck,
    digest,
    draw_sample,
)
from swarmcore.core.errors import EditError
from swarmcore.core.records import Example
from swarmcore.project.document import Operations
from swarmcore.project.edits.noting import SetNotes
from swarmcore.project.operations.teaching import Teacher
from swarmcore.project.state.state import State
from swarmcore.project.store.codec import pack, storable
from swarmcore.segmentation.taught.marks import boxed, example_of, implied_areas, usual_kind

storable("CheckedPlace")(Place)
storable("CheckedCrossing")(Crossing)
storable("ResultCheck")(ResultCheck)
_LABEL = "Check the result"
_TAUGHT_PLACES = 10  # those with most faults; each costs a frame's memory in training


class Checked(Operations):
    @property
    def accuracy(self) -> MeasuredAccuracy | None:
        """What the last check of the result measured, or None if there has been none.

        Its ``recall``, ``precision`` and ``exchanged`` each have a ``value`` from 0 to 1, and the ``low`` and
        ``high`` of a 95% confidence interval. Its ``state`` says whether the result has changed since.
        """
        state = self._document.state
        if (check := Checking(self).last) is None:
            return None
        changed = "corrected since" if check.analysis == _analysis(state) else "out of date"
        standing = "current" if Checking(self).is_current(check) else changed
        return MeasuredAccuracy(
            check.recall, check.precision, check.exchanged, len(check.places), check.all_crossings, standing
        )


class Checking(Operations):
    @property
    def last(self) -> ResultCheck | None:
        return self._document.state.notes.section("check").get("last")

    def sample(self, seed: int | None = None, tuning: CheckTuning | None = None) -> ResultCheck:
        """Places and crossings for the user to judge; other ones each time, unless there is a seed."""
        state = self._document.state
        if "layout" not in state.status.used or state.status.partial:
            raise EditError("There is no result to check until the whole clip has been analysed.")
        if state.source.blank:
            raise EditError("Tracks alone have no footage to check them by. Import them onto their video.")
        drawn = draw_sample(
            state.tracks, state.analysed_frames, state.source.shape, seed, tuning or CheckTuning()
        )
        return replace(drawn, analysis=_analysis(state))

    def keep(self, check: ResultCheck) -> MeasuredAccuracy | None:
        """Store a sample with its answers, as one edit. It must hold only the places that were looked at."""
        with self._document.changing():
            self._require_current(check)
            self._document.edit(SetNotes("check", {"last": check}), _LABEL)
            return Checked(self).accuracy

    @property
    def teachable(self) -> bool:
        """Whether the last check found a missed or false element, and was the last edit."""
        state = self._document.state
        fresh = state.done and state.history[state.done - 1].summary.label == _LABEL
        return bool(fresh and self.last and any(map(_faults, self.last.places)))

    def teach(self) -> int:
        """Make examples of the last check's worst places, and return how many faults those hold."""
        with self._document.changing():
            if (check := self.last) is None or not any(map(_faults, check.places)):
                raise EditError("No check has found a missed or false element to learn from.")
            self._require_current(check)
            old = Teacher(self).lessons.examples
            places = sorted(check.places, key=_faults, reverse=True)[:_TAUGHT_PLACES]
            added = [example for place in places for example in self._examples(place, usual_kind(old))]
            overruled = [
                e
                for e in old
                if e.kind != "area" and any(p.frame == e.frame and p.holds(e.x, e.y) for p in places)
            ]
            Teacher(self).change("Learn from the check", [*implied_areas(old), *added], overruled)
        return sum(map(_faults, places))

    def _examples(self, place: Place, kind: str) -> list[Example]:
        """Every element in a place, since the rest of it is taught as background."""
        tracks, masks = self._document.state.tracks, self._document.state.masks(place.frame)
        boxes, sides = tracks.geometry, (min(self._document.shape) / 20,) * 2
        if len(tracks) and kind == "box":
            sides = np.median(boxes["right"] - boxes["left"]), np.median(boxes["bottom"] - boxes["top"])
        elif len(tracks):
            sides = (1.13 * np.sqrt(np.median(tracks.area)),) * 2  # a circle of the usual area
        examples, centres = [boxed(place.frame, "area", place.box)], list(place.missed)
        for slot, element in enumerate(masks.ids.tolist()):
            x, y = masks.geometry[["x", "y"]][slot].item()
            sharing = [click for click in place.missed if masks.id_at(*map(round, click)) == element]
            if element in place.false:
                examples += (
                    [] if sharing else [Example(place.frame, "reject", x, y, *np.multiply(sides, 0.5))]
                )
            elif element in place.found and not sharing:
                examples.append(example_of(place.frame, masks, slot, kind))
            elif element in place.found:  # the one that was not clicked balances the others about the middle
                rest = (len(sharing) + 1) * np.array([x, y]) - np.sum(sharing, axis=0)
                centres.append(tuple(np.clip(rest, 0, np.array(masks.shape[::-1]) - 1)))
        return examples + [Example(place.frame, kind.replace("mask", "point"), *at, *sides) for at in centres]

    def is_current(self, check: ResultCheck) -> bool:
        return check.tracks == digest(self._document.state.tracks)

    def _require_current(self, check: ResultCheck) -> None:
        if not self.is_current(check):
            raise EditError("The result has changed since that sample was drawn. Check it again.")


def _faults(place: Place) -> int:
    return len(place.missed) + len(place.false)


def _analysis(state: State) -> int:
    return zlib.crc32(pack(sorted(state.status.used.get("layout", {}).items())))
