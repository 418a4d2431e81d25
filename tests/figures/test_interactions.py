from contextlib import suppress
from dataclasses import replace

import pytest

from swarmcore.core.errors import SwarmError
from swarmcore.figures.render import draft_caption, drawn, save_numbers
from swarmcore.figures.styles import STYLES
from tests.analysis.helpers import from_points
from tests.dynamics.swarms import school
from tests.figures.helpers import LONG_KINDS, layout_faults, make_results, recipe_of

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


@pytest.fixture(scope="module")
def fish():
    return replace(from_points(school(("nearest", 2), count=4, frames=300, tank=120, pull=2)), outlined=False)


@pytest.mark.parametrize("kind", LONG_KINDS)
def test_each_kind_is_legible_and_has_its_numbers(fish, kind, tmp_path):
    recipe = recipe_of(kind + ":horizon=1" * (kind == "rules"))
    with drawn(fish, recipe) as figure:
        assert layout_faults(figure, STYLES[recipe.style].least_pt) == []
    _, *rows = save_numbers(fish, recipe, tmp_path / "numbers.csv")[0].read_text("utf-8").splitlines()
    assert len(rows) == 2 if kind == "prediction" else len(rows) > 2
    for scene in ({"elements": 0}, {"elements": 1, "frames": 1}, {}):  # a reason, and never a crash
        with suppress(SwarmError):
            save_numbers(make_results(**scene), recipe, tmp_path / "few.csv", overwrite=True)


def test_the_caption_of_some_frames_says_that_its_shares_are_of_all(fish):
    caption = draft_caption(fish, recipe_of("states:first=5:last=20"))
    assert "frames 5 to 20. Over the whole recording: The swarm" in caption
