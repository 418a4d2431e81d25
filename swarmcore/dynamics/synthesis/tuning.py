"""The tunable numbers of synthesis. A body length is the root of an element's area."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SynthesisTuning:
    usual_frames: int = 300  # the most that are made unless more are asked for
    shortest_bout: int = 10  # frames; fewer show no rhythm
    longest_bout: int = 256  # frames over which motion is taken to be stationary
    order: int = 12  # frames that an autoregression of travel looks back, enough for a stride
    resting: float = 0.02  # body lengths a frame, below which the heading is noise and is held
    clearly_steadier: float = 0.5  # share of the outline's variance that a spin must leave to be believed
    facing_rate: float = 0.4  # share a frame by which a body turns to its path; smooths over jitter
    stretch: tuple[float, float] = (0.35, 1.9)  # limits on a warp of the radius, past which a picture tears
    swelling: float = 1.2  # factor on the whole size within a bout; more is occlusion or a wrong mask
    neighbours: int = 6  # the nearest, with whom an element aligns; as many as a Voronoi cell has
    look_ahead: float = 8.0  # frames ahead at which an element turns from a wall or a collision
    steering: float = 0.25  # radians a frame at most; a sharper turn looks like a bounce
    least_room: float = 3.0  # body lengths that an element may roam, however still the real ones were
    background_frames: int = 7  # whose median is the backdrop


TUNING = SynthesisTuning()  # the default of every parameter and field named ``tuning``
