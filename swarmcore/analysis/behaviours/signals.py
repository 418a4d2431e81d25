"""What each element does in each frame: along its path, with its body, by the model, and to its neighbour."""

from dataclasses import dataclass

import numpy as np

from swarmcore.analysis.groups.motion import motion_of
from swarmcore.analysis.measures.base import direction
from swarmcore.analysis.measures.frames import frame_measures
from swarmcore.analysis.paths import Paths, positions
from swarmcore.core.records import Array
from swarmcore.results import Results
from swarmcore.runtime.control import Control

PATH, POSTURE, TRANSFORMATIONS, NEIGHBOUR = FAMILIES = ("path", "posture", "transformations", "neighbour")


@dataclass(frozen=True)
class Signal:
    family: str
    label: str  # signals that differ only in their smoothing share one
    varying: bool = False  # its standard deviation in a window counts too, besides its mean


# The keys are stored with a project's examples. A signal whose meaning changes needs a new one.
SIGNALS = {
    "raw_speed": Signal(PATH, "speed", True),
    "speed": Signal(PATH, "speed", True),
    "steady_speed": Signal(PATH, "speed", True),
    "jitter": Signal(PATH, "trembling", True),
    "acceleration": Signal(PATH, "acceleration", True),
    "steady_acceleration": Signal(PATH, "acceleration", True),
    "speeding_up": Signal(PATH, "speeding up", True),
    "turn": Signal(PATH, "side of turning", True),
    "steady_turn": Signal(PATH, "side of turning", True),
    "turning": Signal(PATH, "turning", True),
    "steady_turning": Signal(PATH, "turning", True),
    "progress": Signal(PATH, "net travel"),
    "straightness": Signal(PATH, "straightness"),
    "range": Signal(PATH, "net travel"),
    "length": Signal(POSTURE, "body length"),
    "stretching": Signal(POSTURE, "stretching"),
    "spin": Signal(POSTURE, "body turning"),
    "steady_spin": Signal(POSTURE, "body turning"),
    "forwards": Signal(POSTURE, "forward speed"),
    "sideways": Signal(POSTURE, "sideways speed"),
    "head_speed": Signal(POSTURE, "head speed"),
    "tail_speed": Signal(POSTURE, "tail speed"),
    "elongation": Signal(POSTURE, "elongation", True),
    "area": Signal(POSTURE, "area", True),
    "pulsing": Signal(POSTURE, "change of area"),
    "deformation": Signal(POSTURE, "change of outline"),
    "swing": Signal(POSTURE, "beating of the outline"),
    "bend": Signal(POSTURE, "bend", True),
    "bending": Signal(POSTURE, "bending"),
    "fitted_growth": Signal(TRANSFORMATIONS, "fitted growth"),
    "fitted_coarse": Signal(TRANSFORMATIONS, "fitted change of shape"),
    "fitted_fine": Signal(TRANSFORMATIONS, "fitted change of detail"),
    "reconstruction": Signal(TRANSFORMATIONS, "reconstruction residual"),
    "spatial": Signal(TRANSFORMATIONS, "spatial residual"),
    "temporal": Signal(TRANSFORMATIONS, "temporal residual"),
    "distance": Signal(NEIGHBOUR, "distance to the nearest"),
    "head_distance": Signal(NEIGHBOUR, "distance from head to body"),
    "parting": Signal(NEIGHBOUR, "approach"),
    "relative_speed": Signal(NEIGHBOUR, "speed relative to the nearest"),
    "other_speed": Signal(NEIGHBOUR, "speed of the nearest"),
    "joint_speed": Signal(NEIGHBOUR, "speed of both"),
    "joint_length": Signal(NEIGHBOUR, "body length of both"),
    "facing_other": Signal(NEIGHBOUR, "facing the nearest"),
    "faced": Signal(NEIGHBOUR, "being faced"),
    "either_facing": Signal(NEIGHBOUR, "one facing the other"),
    "alignment": Signal(NEIGHBOUR, "alignment with the nearest"),
}
_APART = 1e7  # floor pixels between frames and arenas, so that one tree serves them all


class Windows:
    """Stretches of the same track round each row, in track order. They bridge missing frames."""

    def __init__(self, paths: Paths, times: Array, tick_frames: float) -> None:
        self._keys = (paths.owner.astype(np.int64) << 32) + paths.frame
        self._time, self._tick_frames = times[paths.frame], tick_frames
        self._bounds: dict[float, tuple[Array, Array]] = {}

    def bounds(self, reach: float) -> tuple[Array, Array]:
        """The first row within ``reach`` ticks of each, and one past the last."""
        if reach not in self._bounds:
            keys, frames = self._keys, max(1, round(reach * self._tick_frames))
            self._bounds[reach] = keys.searchsorted(keys - frames), keys.searchsorted(keys + frames, "right")
        return self._bounds[reach]

    def means(
        self, values: Array, reaches: tuple[float, ...], at: Array | slice = slice(None)
    ) -> list[Array]:
        """For each reach, the mean of the finite values round the rows ``at``; NaN if there are none."""
        known = np.isfinite(values)
        sums = np.append(0, np.cumsum(np.where(known, values, 0), dtype=np.result_type(values, float)))
        counts, found = np.append(0, np.cumsum(known)), []
        for low, high in ((low[at], high[at]) for low, high in map(self.bounds, reaches)):
            count = counts[high] - counts[low]
            found.append((sums[high] - sums[low]) * (1 / np.where(count > 0, count, np.nan)))
        return found

    def smooth(self, values: Array, reach: float) -> Array:
        return self.means(values, (reach,))[0]

    def rate(self, values: Array, reach: float) -> Array:
        """The change across each window, in a unit of time."""
        low, high = self.bounds(reach)
        return (values[high - 1] - values[low]) * self._pace(low, high)

    def turn(self, vectors: Array, reach: float) -> Array:
        """The same for the direction of complex ``vectors``, in radians."""
        low, high = self.bounds(reach)
        return np.angle(vectors[high - 1] * vectors[low].conj()) * self._pace(low, high)

    def _pace(self, low: Array, high: Array) -> Array:
        return 1 / np.where(high - low > 1, self._time[high - 1] - self._time[low], np.nan)


@dataclass(frozen=True, eq=False)
class Signals:
    """In track order, and in real units. None depends on where an element is, or on its compass heading."""

    values: dict[str, Array]  # by the keys of SIGNALS; those that cannot be had are missing
    position: Array  # x + iy
    velocity: Array
    nearest: Array  # the place of the nearest other element in the same frame and arena, or -1


def signals_of(results: Results, paths: Paths, windows: Windows, control: Control) -> Signals:
    """It reads every frame's masks, features and fit."""
    position = positions(results, paths).astype(complex) * results.units.per_pixel
    raw, velocity = windows.rate(position, 1), windows.rate(windows.smooth(position, 1), 2)
    steady = windows.rate(windows.smooth(position, 2), 6)
    turn, steady_turn = windows.turn(velocity, 1), windows.turn(steady, 2)
    values = {
        "raw_speed": np.abs(raw),
        "speed": np.abs(velocity),
        "steady_speed": np.abs(steady),
        "jitter": np.abs(raw - velocity),
        "acceleration": np.abs(windows.rate(velocity, 2)),
        "steady_acceleration": np.abs(windows.rate(steady, 4)),
        "speeding_up": windows.rate(np.abs(steady), 3),
        "turn": turn,
        "steady_turn": steady_turn,
        "turning": np.abs(turn),
        "steady_turning": np.abs(steady_turn),
    }
    body = _body_measures(results, paths, control)
    facing, length = np.exp(1j * np.radians(body["facing"])), body["body_length"]
    values |= _posture(paths, windows, body, position, velocity)
    if results.outlined:
        values |= _outline(results, paths, body, control) | _transformations(results, paths)
    nearest = _nearest(results, paths)
    if (nearest >= 0).any():
        ahead = np.where(np.isfinite(facing), facing, np.nan_to_num(direction(steady)))
        values |= _neighbour(nearest, position, velocity, ahead, facing * length / 2, values["length"])
    return Signals(values, position, raw, nearest)


def _body_measures(results: Results, paths: Paths, control: Control) -> dict[str, Array]:
    """In track order. A disc that stands for a point has only what was imported with it."""
    keys, unknown = ("facing", "axis", "body_length", "elongation", "bend"), np.full(len(paths), np.nan)
    found = frame_measures(results, control).values if results.posed else {}
    return {key: paths.ordered(found[key]) if key in found else unknown for key in keys}


def _posture(
    paths: Paths, windows: Windows, body: dict[str, Array], position: Array, velocity: Array
) -> dict[str, Array]:
    facing, length = np.exp(1j * np.radians(body["facing"])), _against_own(paths, body["body_length"])
    # Doubled, an axis has no head to be mistaken about.
    doubled = np.where(np.isfinite(facing), facing**2, np.exp(2j * np.radians(body["axis"])))
    half, along = facing * body["body_length"] / 2, velocity * facing.conj()
    return {
        "length": length,
        "stretching": np.abs(windows.rate(length, 2)),
        "spin": np.abs(windows.turn(doubled, 2)) / 2,
        "steady_spin": np.abs(windows.turn(windows.smooth(facing, 2), 6)),
        "forwards": along.real,
        "sideways": np.abs((velocity * np.sqrt(doubled).conj()).imag),
        "head_speed": np.abs(windows.rate(windows.smooth(position + half, 1), 3)),
        "tail_speed": np.abs(windows.rate(windows.smooth(position - half, 1), 3)),
        "bend": np.abs(body["bend"]),
        "bending": np.abs(windows.rate(body["bend"], 1)),
    }


def _outline(results: Results, paths: Paths, body: dict[str, Array], control: Control) -> dict[str, Array]:
    motion = motion_of(results, paths, None, control)
    return {
        "elongation": body["elongation"],
        "area": _against_own(paths, paths.ordered(paths.tracks.area).astype(float)),
        "pulsing": np.abs(motion.growth) / motion.scale.time,
        "deformation": motion.deformation / motion.scale.time,
        "swing": motion.swing / motion.scale.time,
    }


def _transformations(results: Results, paths: Paths) -> dict[str, Array]:
    """The sizes of the parts of A - I, which do not depend on the heading; and the residuals."""
    if results.model is None:
        return {}
    fits = [results.fits[frame] for frame in np.flatnonzero(results.tracks.counts).tolist()]
    if results.model.kind == "dense":
        identity = np.eye(fits[0].shape.shape[1], dtype=np.float32)
        sizes = {
            "fitted_coarse": np.concatenate(
                [np.linalg.norm(fit.shape - identity, axis=(1, 2)) for fit in fits]
            )
        }
    else:
        gains = np.abs(np.concatenate([fit.shape for fit in fits]))
        parts = {"fitted_growth": gains[:, :1], "fitted_coarse": gains[:, 1:3], "fitted_fine": gains[:, 3:]}
        sizes = {key: np.linalg.norm(part, axis=1) for key, part in parts.items()}
    residuals, valid = (
        np.concatenate([getattr(fit, name) for fit in fits]) for name in ("residuals", "valid")
    )
    sizes |= dict(zip(("reconstruction", "spatial", "temporal"), residuals.T, strict=True))
    return {key: paths.ordered(np.where(valid, size, np.nan)) for key, size in sizes.items()}


def _nearest(results: Results, paths: Paths) -> Array:
    from scipy.spatial import cKDTree

    if results.tracks.counts.max() < 2:
        return np.full(len(paths), -1)
    arena = paths.ordered(results.row_arenas) if results.arenas else np.zeros(len(paths))
    points = np.column_stack([paths.ordered(results.floor_xy), paths.frame * _APART, arena * _APART])
    distance, found = cKDTree(points, balanced_tree=False).query(points, 2, distance_upper_bound=_APART / 2)
    other = np.where(
        found[:, 1] == np.arange(len(paths)), found[:, 0], found[:, 1]
    )  # two may be at one place
    return np.where(np.isfinite(distance[:, 1]), other, -1)


def _neighbour(
    nearest: Array, position: Array, velocity: Array, ahead: Array, half: Array, length: Array
) -> dict[str, Array]:
    """``ahead`` is the facing or else the heading, and ``half`` leads from the centre to the head."""

    def other(values: Array) -> Array:
        return np.where(nearest >= 0, values[nearest], np.nan)

    apart, speed = other(position) - position, np.abs(velocity)
    towards = direction(apart).conj()
    facing_other, faced = (ahead * towards).real, -(other(ahead) * towards).real
    gaps = [apart + side * other(half) - half for side in (1, 0, -1)]
    gaps += [apart + other(half) + side * half for side in (0, 1)]
    return {
        "distance": np.abs(apart),
        "head_distance": np.min(np.abs(gaps), axis=0),
        "parting": ((other(velocity) - velocity) * towards).real,
        "relative_speed": np.abs(other(velocity) - velocity),
        "other_speed": other(speed),
        "joint_speed": speed + other(speed),
        "joint_length": length + other(length),
        "facing_other": facing_other,
        "faced": faced,
        "either_facing": np.maximum(facing_other, faced),
        "alignment": (ahead * other(ahead).conj()).real,
    }


def _against_own(paths: Paths, sizes: Array) -> Array:
    """Over each element's own median, or a large individual would pass for a behaviour."""
    known = np.flatnonzero(np.isfinite(sizes) & (sizes > 0))
    ranked = sizes[known[np.lexsort((sizes[known], paths.owner[known]))]]
    counts = np.bincount(paths.owner[known], minlength=len(paths.tracks.elements))
    middle = np.where(counts > 0, np.cumsum(counts) - (counts + 1) // 2, len(ranked))
    return sizes / np.append(ranked, np.nan)[middle][paths.owner]
