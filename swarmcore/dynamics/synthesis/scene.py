"""A synthetic clip, put together from one clip's elements and one's dynamics."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from swarmcore.core.errors import LimitError, SwarmError
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.dynamics.synthesis.bouts import Motion, representatives, write_script
from swarmcore.dynamics.synthesis.sprites import Sprite, backdrop
from swarmcore.dynamics.synthesis.steering import Swarm, measure_alignment, roaming_limits
from swarmcore.runtime.control import Control

_STARTS_TRIED = 12
_MOST_ROWS = 2_000_000  # element-frames, whose warps take about 600 MB


@dataclass(frozen=True, eq=False)
class SourceClip:
    """The clip that gives the elements and the scene."""

    motion: Motion
    picture: Callable[[int], Array]  # a frame in RGB
    masks: Sequence[FrameMasks]
    camera_moves: bool


class SyntheticScene:
    """Element ``id`` is column ``id - 1``. Its sides are even, as video players need."""

    def __init__(
        self,
        source: SourceClip,
        dynamics: Motion,
        group: int | None,
        frames: int,
        seed: int,
        control: Control,
    ) -> None:
        motion, tuning, random = source.motion, dynamics.tuning, np.random.default_rng(seed)
        bouts = dynamics.bouts(group)
        if not bouts:
            raise SwarmError(
                f"There is no motion to learn from: no element{'' if group is None else ' of that group'} is "
                f"seen whole for {tuning.shortest_bout} frames in a row."
            )
        occupied, counts = np.unique(motion.frame, return_counts=True)
        count = round(float(np.median(counts)))
        if count * frames > _MOST_ROWS:
            raise LimitError(
                f"With {count:,} elements, at most {_MOST_ROWS // count:,} frames can be synthesised."
            )
        whole = motion.bouts(None) or {
            element: [slice(*motion.rows_of(element)[[0, -1]] + (0, 1))]
            for element in set(motion.element.tolist())
        }
        # Both lists go by speed, so in a clip's own dynamics each element moves in its own manner.
        cast, donors = representatives(motion, whole, count), representatives(dynamics, bouts, count)
        scripts = [write_script(dynamics, bouts[donor], frames, random) for donor in donors]
        self._warps = [script.warp for script in scripts]
        self._sprites = _cut_sprites(source, cast, control)
        shown = 1 if source.camera_moves else min(tuning.background_frames, len(occupied))
        chosen = occupied[(2 * np.arange(shown) + 1) * len(occupied) // (2 * shown)].tolist()
        scene = backdrop((source.picture(frame), source.masks[frame]) for frame in chosen)
        self._backdrop = np.pad(scene, [(0, scene.shape[0] % 2), (0, scene.shape[1] % 2), (0, 0)], "edge")
        self.shape, self.count = (self._backdrop.shape[0], self._backdrop.shape[1]), count

        reach = np.array([sprite.reach for sprite in self._sprites])
        starts = _starting_rows(motion, cast, random)
        arena = motion.arena[starts]
        visited = {
            a: motion.position[motion.arena == a][:: len(motion.arena) // 50_000 + 1] for a in set(arena)
        }
        limits = [
            roaming_limits(visited[a], r, tuning.least_room * motion.body_length, self.shape)
            for a, r in zip(arena, reach, strict=True)
        ]
        speed = np.column_stack([script.speed for script in scripts]) * motion.body_length
        veer, spin = np.column_stack([s.veer for s in scripts]), np.column_stack([s.spin for s in scripts])
        swarm = Swarm(
            motion.position[starts],
            motion.heading[starts],
            reach,
            np.array(limits),
            arena,
            speed,
            veer,
            tuning,
        )
        learned = np.concatenate([np.arange(rows.start, rows.stop) for own in bouts.values() for rows in own])
        self._places, headings = swarm.travel(measure_alignment(dynamics, learned), control)
        follows = motion.faces_its_way & (speed > tuning.resting * motion.body_length)
        self._facings = _facings(motion.facing[starts], headings, follows, spin, tuning.facing_rate)

    def __len__(self) -> int:
        return len(self._places)

    def draw(self, frame: int) -> tuple[Array, Array]:
        """The RGB picture and the label image."""
        image, labels = self._backdrop.copy(), np.zeros(self.shape, np.min_scalar_type(self.count))
        for slot, sprite in enumerate(self._sprites):
            place, facing = complex(self._places[frame, slot]), float(self._facings[frame, slot])
            sprite.paint(image, labels, slot + 1, place, facing, self._warps[slot][frame])
        return image, labels


def _cut_sprites(source: SourceClip, cast: list[int], control: Control) -> list[Sprite]:
    """Each element where it is whole and of its usual area, in one of a few frames, since seeking is slow."""
    motion, rows = source.motion, {}
    for element in set(cast):
        own = motion.rows_of(element)
        oddness = np.abs(np.log(motion.area[own] / np.median(motion.area[own])))
        rows[element] = own[
            np.argmin(oddness + np.isnan(motion.outline[own, 0]) + 0.05 * (motion.frame[own] % 8 > 0))
        ]
    frames, sprites = np.unique(motion.frame[list(rows.values())]).tolist(), {}
    for done, frame in enumerate(frames):
        control.progress("Cutting out the elements", done, len(frames))
        image, masks = source.picture(frame), source.masks[frame]
        for element, row in rows.items():
            if motion.frame[row] == frame:
                sprites[element] = Sprite.cut(
                    image, masks, element, motion.heading[row] * motion.faces_its_way
                )
    return [sprites[element] for element in cast]


def _starting_rows(motion: Motion, cast: list[int], random: np.random.Generator) -> Array:
    """For each element, a moment of its real track that is clear of those already placed."""
    rows: list[int] = []
    for element in cast:
        tried = random.choice(motion.rows_of(element), _STARTS_TRIED)
        room = np.abs(motion.position[tried, None] - motion.position[rows]).min(axis=1, initial=np.inf)
        rows.append(int(tried[np.minimum(room, 4 * motion.body_length).argmax()]))
    return np.array(rows)


def _facings(first: Array, headings: Array, follows: Array, spin: Array, rate: float) -> Array:
    """(frames, n) radians. A body turns to its path while it ``follows`` it, and spins on top of that."""
    facings, way, spun = np.empty_like(headings), first.astype(float), np.zeros(len(first))
    for frame, heading in enumerate(headings):
        way = way + rate * follows[frame] * np.angle(np.exp(1j * (heading - way)))
        unwinding = -rate / 4 * follows[frame] * np.angle(np.exp(1j * spun))
        spun = spun + np.where(np.isnan(spin[frame]), unwinding, spin[frame])
        facings[frame] = way + spun
    return facings
