"""A small experiment: dishes of control and of treated larvae, with its design."""

from pathlib import Path

import numpy as np

from swarmcore.core.errors import SettingsError
from swarmcore.runtime.control import Control
from swarmcore.runtime.files import refuse_to_replace, writing
from swarmcore.samples.larvae import Larvae
from swarmcore.samples.saving import save_sample

# By condition, the share of time spent swimming. Speed in a bout is the same in both.
ACTIVITY = {"control": 0.3, "caffeine": 0.7}
DISHES = 4  # in each condition


def write_experiment(
    folder: Path, seed: int = 0, overwrite: bool = False, control: Control | None = None
) -> Path:
    """Write the videos with their truth, and return the path of ``design.csv``."""
    if seed < 0:
        raise SettingsError(f"The seed must be 0 or more, not {seed}.")
    design, random = folder / "design.csv", np.random.default_rng(seed)
    refuse_to_replace(design, overwrite)
    lines = ["input,condition"]
    for done, (condition, number) in enumerate((c, n + 1) for c in ACTIVITY for n in range(DISHES)):
        (control or Control()).progress("Drawing the videos", done, len(ACTIVITY) * DISHES)
        # Dishes differ among themselves, as real ones do.
        activity, pace = ACTIVITY[condition] + random.uniform(-0.06, 0.06), random.uniform(0.95, 1.05)
        dish = Larvae(
            f"{condition}-{number}", int(random.integers(2**31)), (1, 1), 108, 5, 150, activity, pace
        )
        lines.append(f"{save_sample(dish, folder, overwrite).name},{condition}")
    with writing(design, overwrite) as draft:
        draft.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return design
