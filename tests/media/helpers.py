"""Frames that spell their own number in black and white bars, which survives any codec."""

from fractions import Fraction

import av
import numpy as np

HEIGHT, WIDTH, BITS = 48, 64, 8


def picture(number, height=HEIGHT, width=WIDTH):
    """RGB: bars above, and below a moving texture that gives a codec something to predict."""
    y, x = np.mgrid[:height, :width]
    image = (128 + 50 * np.sin((x + 2 * number) / 4) * np.cos(y / 3)).astype(np.uint8)
    image[: height // 3] = np.where(number >> (x[0] * BITS // width) & 1, 220, 30)
    return np.dstack([image, image, image])


def number_in(image):
    grey = image if image.ndim == 2 else image[..., 1]
    height, width = grey.shape
    bars = grey[height // 6, (2 * np.arange(BITS) + 1) * width // (2 * BITS)]
    return int((bars > np.iinfo(image.dtype).max / 2) @ (1 << np.arange(BITS)))


def numbers_in(footage):
    return [number_in(image) for image in footage.frames()]


def write_video(
    path, frames=30, codec="libx264", pix_fmt="yuv420p", options=None, *,
    rate=25, milliseconds=None, container=None, muxing=None, prepare=None, retime=None,
):  # fmt: skip
    """``frames`` is a count or a list of pictures. ``prepare`` gets the stream and ``retime`` each packet."""
    images = [picture(number) for number in range(frames)] if isinstance(frames, int) else frames
    with path.open("wb") as file, av.open(file, "w", container, options=muxing) as output:
        stream = output.add_stream(codec, rate, {"g": "10"} | (options or {}))
        stream.height, stream.width = images[0].shape[:2]
        stream.pix_fmt = pix_fmt
        stream.codec_context.thread_count = 1
        if milliseconds is not None:
            stream.codec_context.time_base = Fraction(1, 1000)
        if prepare:
            prepare(stream)
        packets = []
        for number, image in enumerate(images):
            layout = {(2, 1): "gray", (2, 2): "gray16le", (3, 1): "rgb24"}[image.ndim, image.itemsize]
            frame = av.VideoFrame.from_ndarray(image, "rgba" if image.shape[2:] == (4,) else layout)
            frame.pts = number if milliseconds is None else milliseconds[number]
            packets += stream.encode(frame)
        for packet in packets + stream.encode(None):
            if retime:
                retime(packet)
            output.mux(packet)
    return path


def packet_spans(path):
    """The first byte and the size of each packet, in the order stored."""
    with av.open(str(path)) as container:
        return [(packet.pos, packet.size) for packet in container.demux(video=0) if packet.size]


def overwrite(path, start, data):
    content = bytearray(path.read_bytes())
    content[start : start + len(data)] = data
    path.write_bytes(content)


def cut(path, size):
    path.write_bytes(path.read_bytes()[:size])


def assert_seeking_is_playing(open_footage, path):
    """In random order, backwards and from the middle, each with a reader that has seen nothing else."""
    played = list(open_footage(path).frames())
    for order in (np.random.default_rng(0).permutation(len(played)), range(len(played))[::-1]):
        footage = open_footage(path)
        for number in order:
            np.testing.assert_array_equal(footage.frame(number), played[number], f"frame {number}")
        footage.close()
    np.testing.assert_array_equal(list(footage.frames(len(played) // 2)), played[len(played) // 2 :])
