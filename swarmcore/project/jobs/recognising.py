"""The last step of a layout: telling the individuals apart, while the pixels under them are at hand."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from swarmcore.core.identity import Clues, Looks
from swarmcore.core.masked_pixels import MaskedPixels, PixelSpool
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Doubt
from swarmcore.media import Footage
from swarmcore.project.state.answers import scene_of
from swarmcore.project.state.frames import Frames
from swarmcore.project.state.snapshot import Snapshot
from swarmcore.runtime.control import Control
from swarmcore.settings import Settings
from swarmcore.tracking.draft import LayoutReport
from swarmcore.world.floor import floor_of
from swarmcore.world.rois import Roi

if TYPE_CHECKING:
    from swarmcore.tracking.identity.crossings import Scene


def recognise_individuals(
    frames: Frames,
    report: LayoutReport,
    footage: Footage,
    settings: Settings,
    arenas: tuple[Roi, ...],
    spool: PixelSpool,
    control: Control,
    by_looks: bool,
) -> tuple[list[Doubt], Clues | None]:
    """Give the tracker's ``frames`` their final ids. Returns the doubts under those, and the clues."""
    if (
        not len(frames.tracks) or report.estimates.get("mask_ids") == "keep"
    ):  # those ids are another tool's word
        return report.doubts, None
    from swarmcore.tracking.identity.crossings import Scene
    from swarmcore.tracking.identity.recognition import recognise
    from swarmcore.tracking.tuning import RecognitionTuning

    def masks_of(number: int) -> FrameMasks:
        masks = frames[number].masks
        assert masks is not None
        return masks.get()

    floor = floor_of(settings, report.camera)
    scene = Scene.of(frames.tracks, footage.shape, footage.times, floor, arenas, report.parents)
    by_looks &= settings.appearance and report.estimates.get("outlines") != "none"
    read = pixel_reader(footage, masks_of, spool, control) if by_looks else None
    # A shorter longest gap than usual is the user's word that what is long out of sight is another.
    returns = settings.longest_gap >= Settings().longest_gap
    found = recognise(scene, report.doubts, read, footage.value_range, returns, RecognitionTuning())
    frames.rename_rows(found.ids)
    return found.doubts, found.clues


def scene_and_looks(snapshot: Snapshot, control: Control) -> tuple["Scene", Looks]:
    """The looks are those that the analysis kept, or are read now if it had no call to."""
    from swarmcore.tracking.identity.recognition import read_looks
    from swarmcore.tracking.tuning import RecognitionTuning

    results, clues = snapshot.results, snapshot.state.clues
    scene = scene_of(results)
    if clues and (looks := clues.get().looks):
        return scene, looks
    footage = results.footage
    read = pixel_reader(footage, snapshot.state.masks, None, control)
    return scene, read_looks(scene, results.tracks.id, read, footage.value_range, RecognitionTuning())


def pixel_reader(
    footage: Footage, masks_of: Callable[[int], FrameMasks], spool: PixelSpool | None, control: Control
) -> Callable[[list[int]], Iterator[tuple[int, FrameMasks, MaskedPixels]]]:
    """A frame is decoded only if the ``spool`` lacks its pixels."""

    def read(numbers: list[int]) -> Iterator[tuple[int, FrameMasks, MaskedPixels]]:
        for done, number in enumerate(numbers):
            control.progress("Learning who is who", done, len(numbers))
            masks, pixels = masks_of(number), spool.get(number) if spool and number in spool else None
            if pixels is None or not pixels.covers(masks):
                pixels = MaskedPixels.of(masks, footage.frame(number))
            yield number, masks, pixels

    return read
