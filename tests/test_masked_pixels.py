"""The pixels under some masks stand in for the whole picture."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from swarmcore.core import masked_pixels
from swarmcore.core.masked_pixels import MaskedPixels, PixelSpool
from swarmcore.core.masks import FrameMasks

SHAPE = (9, 11)


def scattered(random, share):
    return random.integers(1, 4, SHAPE) * (random.random(SHAPE) < share)


@settings(max_examples=60)
@given(st.integers(0, 2**32), st.sampled_from([0, 0.1, 0.7, 1]))
def test_any_masks_within_the_first_find_their_own_values(seed, share):
    random = np.random.default_rng(seed)
    image, first = random.random((*SHAPE, 3), np.float32), scattered(random, share)
    pixels = MaskedPixels.of(FrameMasks.from_labels(first), image)
    inner = FrameMasks.from_labels(scattered(random, 0.8) * (first > 0))
    assert pixels.covers(inner)
    for (_, row, column, length), start in zip(inner.runs, pixels.firsts(inner), strict=True):
        assert np.array_equal(pixels.values[start : start + length], image[row, column : column + length])
    other = scattered(random, 0.03)
    assert pixels.covers(FrameMasks.from_labels(other)) == first[other > 0].all()


def spooled(frames, dtype=np.uint16, channels=()):
    random, spool, given = np.random.default_rng(0), PixelSpool(), {}
    for frame in frames:
        masks = FrameMasks.from_labels(scattered(random, frame % 3 / 2))
        given[frame] = MaskedPixels.of(masks, random.uniform(0, 255, SHAPE + channels).astype(dtype))
        spool.put(frame, given[frame])
    return spool, given


@pytest.mark.parametrize(("dtype", "channels"), [(np.uint8, (3,)), (np.uint16, ()), (np.float32, ())])
def test_a_spool_gives_back_what_it_took(monkeypatch, dtype, channels):
    monkeypatch.setattr(masked_pixels, "_IN_MEMORY", 500)
    spool, given = spooled(range(5, 25), dtype, channels)
    assert [frame for frame in range(30) if frame in spool] == list(given)
    for frame in reversed(given):
        for found, expected in zip(vars(spool.get(frame)).values(), vars(given[frame]).values(), strict=True):
            assert np.array_equal(found, expected) and found.dtype == expected.dtype
    spool.close()


def test_a_spool_without_room_takes_no_more(monkeypatch, tmp_path):
    monkeypatch.setattr(masked_pixels, "_MOST_BYTES", 1500)
    spool, _ = spooled(range(30))
    held = [frame for frame in range(30) if frame in spool]
    assert 0 < len(held) < 30 and held == list(range(len(held)))
    spool.close()

    def full(*_, **__):
        raise OSError("No space left on device")

    monkeypatch.setattr(masked_pixels, "_IN_MEMORY", 500)
    monkeypatch.setattr("tempfile.TemporaryFile", full)
    assert 0 not in spooled(range(30))[0]
