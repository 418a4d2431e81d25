"""Connected components in time: chains of bodies that follow one another with no fork, and the forks."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from swarmcore.core.records import Array
from swarmcore.tracking.appearance import FEATURES
from swarmcore.tracking.linking.motion import MEMORY

TRACKLET = np.dtype(
    [
        ("first", "<i4"),
        ("last", "<i4"),  # inclusive
        ("head", "<f4", 6),  # the first ellipse
        ("tail", "<f4", 6),  # the latest ellipse
        ("steps", "<f4", (MEMORY, 2)),  # the latest displacements, the newest first
        ("turn", "<f4"),  # the latest; see ``RotationModel``
        ("followed", "<i4"),  # frames for which its motion has been known, here or in its forebears
        ("clinging", "<i4"),  # frames in which it was the lesser of two bodies that touch
        ("arena", "<i4"),
        ("score", "<f4"),  # the sum of its detections' scores
        ("strong", "<i4"),  # how many of them are strong
        ("look", "<f4", FEATURES),  # the mean
    ]
)


@dataclass(eq=False)
class Tracklets:
    """A growing table. A tracklet's number plus one is the provisional id of its masks."""

    store: Array = field(default_factory=lambda: np.zeros(0, TRACKLET))
    count: int = 0
    link_rows: bytearray = field(default_factory=bytearray)  # float64 rows of earlier, later and cost

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, column: str) -> Array:
        return self.store[column][: self.count]

    @property
    def lengths(self) -> Array:
        return self["last"] - self["first"] + 1

    def begin(self, frame: int, ellipses: Array, arenas: Array) -> Array:
        """Start a tracklet at each ellipse, and return their numbers."""
        numbers = np.arange(self.count, self.count + len(ellipses))
        self.count += len(ellipses)
        if self.count > len(self.store):
            self.store = np.concatenate([self.store, np.zeros(self.count, TRACKLET)])
        self["first"][numbers], self["head"][numbers] = frame, ellipses
        self["arena"][numbers] = arenas
        return numbers

    def link(self, earlier: Array, later: Array, costs: Array) -> None:
        """Record that elements may pass from the ends of some tracklets to the starts of others."""
        self.link_rows += np.array([earlier, later, costs], np.float64).T.tobytes()

    def links(self) -> tuple[Array, Array, Array]:
        """The earlier tracklet, the later one and the cost of every link."""
        table = self._link_table()
        return table[:, 0].astype(np.intp), table[:, 1].astype(np.intp), table[:, 2]

    def linked(self) -> Array:
        """Whether each tracklet has any link."""
        return np.isin(np.arange(len(self)), self.links()[:2])

    def state(self) -> dict[str, Any]:
        return {name: self[name].copy() for name in TRACKLET.names or ()} | {"links": self._link_table()}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Tracklets":
        store = np.zeros(len(state["first"]), TRACKLET)
        for name in TRACKLET.names or ():
            store[name] = state[name]
        return cls(store, len(store), bytearray(state["links"].tobytes()))

    def _link_table(self) -> Array:
        return np.frombuffer(bytes(self.link_rows)).reshape(-1, 3)
