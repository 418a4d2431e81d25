"""Edits name elements by where they are, so that they can be found again in another layout."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from swarmcore.core.errors import EditError
from swarmcore.core.records import Array
from swarmcore.project.state.state import State
from swarmcore.project.store.codec import storable

SIGHTINGS = 7  # enough for a majority, when a few are lost or taken for a neighbour
REACH = 0.6  # of the element's size


@storable("Anchor")
@dataclass(frozen=True, eq=False)
class Anchor:
    """An element as it was when the edit was made."""

    element: int
    sightings: Array  # (k, 4) frame, x, y, area

    @classmethod
    def at(cls, state: State, element: int, frames: Array | list[int]) -> "Anchor":
        """The element in each of ``frames``, all of which hold it."""
        places = [state.frames[n].geometry[state.frames[n].ids == element][0] for n in frames]
        rows = [(n, place["x"], place["y"], place["area"]) for n, place in zip(frames, places, strict=True)]
        return cls(int(element), np.array(rows, float))

    @classmethod
    def along(cls, state: State, element: int, within: range | None = None) -> "Anchor":
        """The element at a few frames spread over its life, or over the part of it ``within``."""
        frames = life_of(state, element, within)
        return cls.at(
            state, element, np.unique(frames[np.linspace(0, len(frames) - 1, SIGHTINGS).astype(int)])
        )

    @property
    def frame(self) -> int:
        return int(self.sightings[0, 0])

    def matches(self, state: State, covering: bool = True) -> list[int | None]:
        """For each sighting, the element that is there now; with ``covering``, even a much larger one."""
        return [self._match(state, int(n), x, y, area, covering) for n, x, y, area in self.sightings.tolist()]

    def find(self, state: State) -> int | None:
        votes = Counter(element for element in self.matches(state) if element is not None)
        return votes.most_common(1)[0][0] if votes else None

    def require(self, state: State) -> int:
        if (element := self.find(state)) is None:
            raise EditError(
                f"Nothing is found any more where element {self.element} was in frame {self.frame}."
            )
        return element

    def _match(
        self, state: State, number: int, x: float, y: float, area: float, covering: bool
    ) -> int | None:
        frame = state.frames[number]
        if not len(frame.ids):
            return None
        distance = np.hypot(frame.geometry["x"] - x, frame.geometry["y"] - y) / max(area**0.5, 4)
        resize = np.abs(np.log(frame.geometry["area"] / area))
        cost = np.where((distance <= REACH) & (resize <= 1), distance + resize / 4, np.inf)
        best = int(np.argmin(cost - 1e-9 * (frame.ids == self.element)))
        if np.isfinite(cost[best]):
            return int(frame.ids[best])
        return (state.masks(number).id_at(round(x), round(y)) or None) if covering else None


def life_of(state: State, element: int, within: range | None = None) -> Array:
    """The frames that hold an element; an error if there are none."""
    if within is None:
        frames, place = state.frames_of(element), ""
    else:
        frames = np.array([number for number in within if element in state.frames[number].ids])
        place = (
            f" in frame {within.start}"
            if len(within) == 1
            else f" in frames {within.start} to {within.stop - 1}"
        )
    if len(frames):
        return frames
    if "layout" not in state.status.used:
        raise EditError(
            f"Element {element} cannot be changed in this way until the analysis has found all tracks."
        )
    raise EditError(f"There is no element {element}{place}.")
