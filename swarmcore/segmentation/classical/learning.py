"""Learning a foreground, for an analysis or for a live preview."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from swarmcore.control import Control
from swarmcore.masks import FrameMasks
from swarmcore.media.footage import Footage
from swarmcore.records import Region, Scribble
from swarmcore.segmentation.classical.classifier import teach
from swarmcore.segmentation.classical.model import Foreground
from swarmcore.segmentation.classical.scene import Scene, learn_scene
from swarmcore.settings import Settings


def learn_foreground(
    footage: Footage,
    settings: Settings,
    regions: Sequence[Region] = (),
    scribbles: Sequence[Scribble] = (),
    control: Control | None = None,
) -> Foreground:
    """Learn from a sample of the frames to analyse. The same input always gives the same result."""
    scene = learn_scene(footage, *_scene_options(footage, settings), regions, control or Control())
    return _foreground(scene, teach(scene, footage, _in_use(scribbles, settings)), settings)


def preview(
    footage: Footage,
    settings: Settings,
    number: int,
    regions: Sequence[Region] = (),
    scribbles: Sequence[Scribble] = (),
) -> tuple[FrameMasks, dict[str, Any]]:
    """One frame's blobs as an analysis would find them, and the estimates. Call it from a worker thread.

    The background and the classifier are kept between calls, so another frame or threshold is quick.
    """
    scene = _kept_scene(footage, *_scene_options(footage, settings), tuple(regions))
    foreground = _kept_foreground(
        scene, _kept_teaching(scene, footage, _in_use(scribbles, settings)), settings
    )
    return foreground.segment(number, footage.frame(number)).blobs, foreground.estimates


def _scene_options(footage: Footage, settings: Settings) -> tuple[range, str, float | None]:
    mode = "auto" if settings.foreground == "scribbles" else settings.foreground
    return settings.frame_range(len(footage)), mode, settings.element_size


def _in_use(scribbles: Sequence[Scribble], settings: Settings) -> tuple[Scribble, ...]:
    return tuple(scribbles) if settings.foreground in ("auto", "scribbles") else ()


def _foreground(scene: Scene, taught: Scene | None, settings: Settings) -> Foreground:
    if settings.foreground == "scribbles" and not taught:
        advice = "Scribble on a few elements and on the background, or set the foreground to auto."
        return Foreground(scene, settings, advice)
    return Foreground(taught or scene, settings)


@lru_cache(maxsize=1)
def _kept_scene(
    footage: Footage, span: range, mode: str, size: float | None, regions: tuple[Region, ...]
) -> Scene:
    return learn_scene(footage, span, mode, size, regions, Control())


_kept_teaching = lru_cache(maxsize=1)(teach)
_kept_foreground = lru_cache(maxsize=1)(_foreground)
