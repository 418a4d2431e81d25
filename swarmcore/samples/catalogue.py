"""The samples by name. Their modules load on demand, since the start page lists them."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from swarmcore.core.errors import SettingsError

if TYPE_CHECKING:
    from swarmcore.samples.sample import Sample

SAMPLES = {
    "flock": "Birds that flap, glide, switch between the two and cross paths",
    "practice": "The flock with a broken track and a false one, to correct",
    "plate": "A 24-well plate with one larva in each well",
    "dividing": "Twelve nuclei, of which six divide",
    "rotating": "Four leaves and four squares that all turn clockwise",
    "opposite": "Leaves that turn clockwise and squares that turn the other way",
    "crossed": "Leaves and squares that each turn both ways, with neighbours alternating",
    "crowd": "Many small swimmers that circle one way or the other",
}


def make_sample(name: str = "flock", seed: int = 0, **options: Any) -> "Sample":
    """A scene, the same for the same seed. ``options`` are those of its class; all take ``frames``."""
    if name not in SAMPLES:
        raise SettingsError(f"There is no sample called {name!r}. The samples are {', '.join(SAMPLES)}.")
    if seed < 0:
        raise SettingsError(f"The seed must be 0 or more, not {seed}.")
    for option in ("frames", "elements"):
        if options.get(option, 1) < 1:
            raise SettingsError(f"A sample's {option} must be 1 or more, not {options[option]}.")
    from swarmcore.samples import crowd, flock, larvae, nuclei, turning

    if name == "flock":
        return flock.Flock(seed, **options)
    if name == "practice":
        return flock.Practice(seed, **options)
    if name == "plate":
        return larvae.Larvae(name, seed, (4, 6), 38, 1, **options)
    if name == "dividing":
        return nuclei.Nuclei(seed, **options)
    if name == "crowd":
        return crowd.Crowd(seed, **options)
    return turning.TurningShapes(name, seed, **options)


def write_sample(
    name: str, folder: str | Path, seed: int = 0, overwrite: bool = False, **options: Any
) -> Path:
    """Write ``<name>.mp4`` with its truth beside it, and return the video's path."""
    from swarmcore.samples.saving import save_sample

    return save_sample(make_sample(name, seed, **options), Path(folder), overwrite)
