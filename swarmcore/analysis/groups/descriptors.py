"""The numbers by which one behaviour can be told from another.

All are on a scale on which 0.7 is a doubling. Each has a floor at what noise in the masks alone gives,
beneath which nothing differs.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from swarmcore.analysis.groups.motion import MotionSample
from swarmcore.analysis.paths import running_mean
from swarmcore.core.records import Array

WHOLE = 2**30  # a reach that takes in all of a piece
PER_RADIAN = 0.7  # of heading: 45° then counts as the least difference between behaviours


@dataclass(frozen=True)
class Descriptor:
    """``values`` gives, for each row, the mean within a reach either side of it."""

    label: str
    kind: str  # "shape" or "travel"
    values: Callable[[MotionSample, int], Array]
    words: tuple[str, str]  # for the lower and the higher side; {} is their ratio
    from_nothing: tuple[str, str] | None = None  # the same, if the lower is only noise; None if it has a sign
    floor: Callable[[MotionSample, int], float] = lambda motion, reach: 0.0

    @property
    def signed(self) -> bool:
        return self.from_nothing is None


def describe(name: str, motion: MotionSample, reach: int, origin: float = 0.0) -> Array:
    """(rows,) float32. A heading is counted from ``origin``, in radians."""
    # A swing is itself an average, so it cannot say in which frame a beat begins.
    descriptor = DESCRIPTORS["deformation" if name == "swing" and not reach else name]
    values = descriptor.values(motion, reach)
    if name == "heading":
        values = PER_RADIAN * ((values - origin) % (2 * np.pi))
    elif not descriptor.signed:
        values = np.log(np.hypot(values, descriptor.floor(motion, reach)))
    return values.astype(np.float32)


def _mean(motion: MotionSample, values: Array, reach: int) -> Array:
    """NaN where under a third of the values are known."""
    return running_mean(values, reach, motion.room, least_known=0.3334) if reach else values


def _stride(reach: int) -> int:
    """Steps are joined over so many frames either side before they are measured, to lessen jitter."""
    return min(reach // 4, 3)


def _speed(motion: MotionSample, reach: int) -> Array:
    return _mean(motion, np.abs(_mean(motion, motion.step, _stride(reach))), reach)


def _least_speed(motion: MotionSample, reach: int) -> float:
    return 2 * max(motion.noise, motion.tuning.least_noise) / (2 * _stride(reach) + 1)


def _path_turns(motion: MotionSample, stride: int = 1) -> Array:
    """Radians a frame, clockwise on screen; NaN where an element is too slow to show a direction."""
    velocity = _mean(motion, motion.step, stride)
    least = 18 * max(motion.noise, motion.tuning.least_noise / 2) / (2 * stride + 1)
    velocity = np.where(np.abs(velocity) > least, velocity, np.nan)
    turn = np.angle(np.roll(velocity, -1) * np.roll(velocity, 1).conj()) / 2
    return np.where(np.minimum(*motion.room) > 0, turn, np.nan)


def _turning(motion: MotionSample, reach: int) -> Array:
    return _mean(motion, np.abs(_path_turns(motion)), reach)


def _circling(motion: MotionSample, reach: int) -> Array:
    """The net turn in radians over the window. Compressing it would part a wide spread in two."""
    turns = _path_turns(motion, max(_stride(reach), 1))
    return _mean(motion, turns, reach) * min(2 * reach + 1, motion.tuning.longest_circling)


def _heading(motion: MotionSample, reach: int) -> Array:
    reach = max(reach, 2)
    velocity = _mean(motion, motion.step, reach)
    return np.where(np.abs(velocity) > 2 * _least_speed(motion, reach), np.angle(velocity), np.nan)


def _spin(motion: MotionSample, reach: int) -> Array:
    """In units of the least turn. Compressed before it is averaged, so that one bad mask counts little."""
    return np.sinh(_mean(motion, np.arcsinh(motion.turn / motion.tuning.least_turn), reach))


def _flicker(motion: MotionSample, _reach: int) -> float:
    """Small masks flicker more than large ones, which must not make two behaviours of them."""
    return max(motion.tuning.flicker / motion.small_size, motion.tuning.least_change)


DESCRIPTORS = {
    "speed": Descriptor(
        "speed", "travel", _speed, ("{} slower", "{} faster"), ("at rest", "moving"), _least_speed
    ),
    "swing": Descriptor(
        "swing of the outline", "shape", lambda motion, reach: _mean(motion, motion.swing, reach),
        ("outline swings {} less", "outline swings {} more"), ("keeps its shape", "outline swings"),
        lambda motion, reach: _flicker(motion, reach) / 2,
    ),
    "deformation": Descriptor(
        "change of shape", "shape", lambda motion, reach: _mean(motion, motion.deformation, reach),
        ("changes shape {} slower", "changes shape {} faster"), ("keeps its shape", "changes shape"),
        _flicker,
    ),
    "spin": Descriptor(
        "spin", "shape", lambda motion, reach: np.abs(_spin(motion, reach)),
        ("body turns {} less", "body turns {} more"), ("does not spin", "spins"), lambda motion, reach: 1.0,
    ),
    "turning": Descriptor(
        "path turning", "travel", _turning, ("path turns {} less", "path turns {} more"),
        ("goes straight", "path turns"), lambda motion, reach: motion.tuning.least_turn,
    ),
    "sense": Descriptor(
        "sense of spin", "shape", lambda motion, reach: np.arcsinh(_spin(motion, reach)) / 2,
        ("spins more anticlockwise", "spins more clockwise"),
    ),
    "circling": Descriptor(
        "sense of circling", "travel", _circling, ("turns more anticlockwise", "turns more clockwise")
    ),
    "growth": Descriptor(
        "growth", "shape",
        lambda motion, reach: _mean(motion, np.tanh(motion.growth / motion.tuning.least_turn), reach),
        ("grows less", "grows more"),
    ),
    "heading": Descriptor("heading", "travel", _heading, ("heading only", "heading only")),
}  # fmt: skip
