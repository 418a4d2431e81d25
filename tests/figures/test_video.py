from dataclasses import replace

import av
import numpy as np
import pytest

from swarmcore.core.colours import palette_colour, to_rgb
from swarmcore.core.errors import Cancelled, ExportError, SettingsError
from swarmcore.figures.video import write_overlay_video
from swarmcore.media.footage import ArrayFootage
from swarmcore.runtime.control import Control
from tests.figures.helpers import FRAMES, centre, make_results


def read(path):
    """The times and pictures of the frames, and the video's length."""
    with av.open(str(path)) as container:
        (stream,) = container.streams
        assert (stream.codec_context.name, stream.codec_context.pix_fmt) == ("h264", "yuv420p")
        frames = list(container.decode(stream))
        length = float(stream.duration * stream.time_base)
        return [frame.time for frame in frames], [f.to_ndarray(format="rgb24") for f in frames], length


def test_an_odd_size_is_padded_and_masks_lie_on_their_elements(tmp_path):
    path = tmp_path / "vidéo 100%d.mp4"
    write_overlay_video(make_results(shape=(91, 141)), path, captions=False)
    _, pictures, _ = read(path)
    assert len(pictures) == FRAMES and pictures[0].shape == (92, 142, 3)
    for element, group in ((1, 1), (4, 2)):
        x, y = centre(element, 9)
        assert pictures[9][y, x] == pytest.approx(
            0.2 * np.array(to_rgb(palette_colour(group))) + 0.8 * 220, abs=14
        )
        assert pictures[9][y, x - 13].sum() > 250  # its trail
    assert pictures[9][-1, -1] == pytest.approx([40] * 3, abs=4)


def test_uneven_times_are_kept_from_the_first_analysed_frame(results, tmp_path):
    times = np.cumsum([0, 0.04, 0.04, 0.3, 0.01, 0.04, 0.04, 0.11, 0.04, 0.04, 0.04, 0.04])
    write_overlay_video(replace(results, times=times, frames=range(2, FRAMES)), tmp_path / "a.mp4")
    found, _, length = read(tmp_path / "a.mp4")
    assert found == pytest.approx(times[2:] - times[2], abs=1e-4)
    assert length == pytest.approx(times[-1] - times[2] + 0.04, abs=1e-3)


def test_time_lapse_plays_at_a_watchable_rate_with_a_warning(results, tmp_path):
    lapse, warnings = replace(results, times=np.arange(FRAMES) * 1800.0), []
    write_overlay_video(lapse, tmp_path / "a.mp4", control=Control(on_warning=warnings.append))
    write_overlay_video(lapse, tmp_path / "b.mp4", frame_rate=4, control=Control(on_warning=warnings.append))
    assert (read(tmp_path / "a.mp4")[2], read(tmp_path / "b.mp4")[2]) == pytest.approx((1.2, 3))
    assert len(warnings) == 1 and "30 min apart" in warnings[0]


def test_one_empty_16_bit_frame_makes_a_video(tmp_path):
    footage = ArrayFootage([np.tile(np.linspace(33_000, 34_000, 140).astype(np.uint16), (90, 1))])
    write_overlay_video(make_results(elements=0, frames=1, open_footage=lambda: footage), tmp_path / "a.mp4")
    (picture,) = read(tmp_path / "a.mp4")[1]
    assert picture[45, 0, 0] < 10 and picture[45, -1, 0] > 245


def test_cancelling_and_mistakes_leave_nothing(results, tmp_path):
    control = Control(on_progress=lambda stage, done, total: done == 5 and control.cancel())
    with pytest.raises(Cancelled):
        write_overlay_video(results, tmp_path / "a.mp4", control=control)
    with pytest.raises(ExportError, match=r"\.mp4"):
        write_overlay_video(results, tmp_path / "a.avi")
    with pytest.raises(SettingsError, match="frame rate"):
        write_overlay_video(results, tmp_path / "a.mp4", frame_rate=0)
    assert not list(tmp_path.iterdir())


def test_a_range_of_frames_is_written_with_a_name_above_each_element(results, tmp_path):
    for names in (True, False):
        write_overlay_video(results, tmp_path / f"{names}.mp4", first=4, last=6, names=names, captions=False)
    (_, named, _), (_, plain, _) = read(tmp_path / "True.mp4"), read(tmp_path / "False.mp4")
    x, y = centre(3, 4)
    above = np.s_[y - 19 : y - 10, x - 4 : x + 5]
    assert len(named) == 3 and named[0][above].max() > 130 > plain[0][above].max()
    with pytest.raises(ExportError, match="before the first"):
        write_overlay_video(results, tmp_path / "a.mp4", first=6, last=4)
