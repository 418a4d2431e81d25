"""A sample as files: its video, a table of the truth, and its true label images."""

from contextlib import ExitStack
from pathlib import Path

import av
import cv2
import numpy as np
import tifffile

from swarmcore.core.errors import SettingsError
from swarmcore.core.records import Array
from swarmcore.runtime.files import writing
from swarmcore.samples.sample import Sample

_MOST_LABELLED_PIXELS = 3e8  # past this, writing label images would take longer than all the rest
_BT601 = 6  # FFmpeg's number for the colour matrix that OpenCV converts with


def save_sample(sample: Sample, folder: Path, overwrite: bool) -> Path:
    (height, width), (frames, elements) = sample.shape, sample.motion.shape
    if height % 2 or width % 2:
        raise SettingsError(f"A sample video needs an even width and height, not {width} × {height}.")
    endings = [".mp4", "-truth.csv"] + ["-labels.tif"] * (frames * height * width <= _MOST_LABELLED_PIXELS)
    paths = [folder / (sample.name + ending) for ending in endings]
    with ExitStack() as files:
        # Files appear in the reverse of this order, so where the video exists, its truth does.
        drafts = [files.enter_context(writing(path, overwrite)) for path in paths]
        video = files.enter_context(av.open(files.enter_context(drafts[0].open("wb")), "w", "mp4"))
        truth = files.enter_context(drafts[1].open("w", encoding="utf-8", newline=""))
        stack = files.enter_context(tifffile.TiffWriter(drafts[2])) if drafts[2:] else None
        options = {"crf": "15", "preset": "ultrafast", "g": "25"}
        stream = video.add_stream("libx264", round(sample.frame_rate), options)
        stream.height, stream.width, stream.codec_context.colorspace = height, width, _BT601
        truth.write("frame,id,x,y,motion" + ",parent" * (sample.parents is not None) + "\n")
        for frame in range(frames):
            video.mux(stream.encode(_video_frame(sample.image(frame))))
            truth.writelines(_truth_lines(sample, frame))
            if stack is not None:
                labels = sample.labels(frame).astype(np.min_scalar_type(elements))
                stack.write(
                    labels, compression="zlib", compressionargs={"level": 1}, metadata=None, maxworkers=1
                )
        video.mux(stream.encode(None))
    return paths[0]


def _video_frame(image: Array) -> av.VideoFrame:
    colour = image if image.ndim == 3 else cv2.cvtColor(image, cv2.COLOR_GRAY2RGB)
    return av.VideoFrame.from_ndarray(cv2.cvtColor(colour, cv2.COLOR_RGB2YUV_I420), "yuv420p")  # type: ignore[arg-type]


def _truth_lines(sample: Sample, frame: int) -> list[str]:
    ids, centres = sample.centres(frame)
    rows = zip(ids.tolist(), centres.tolist(), sample.motion[frame, ids - 1].tolist(), strict=True)
    return [
        f"{frame},{element},{x:.2f},{y:.2f},{sample.motion_names[motion]}"
        + ("\n" if sample.parents is None else f",{sample.parents[element - 1]}\n")
        for element, (x, y), motion in rows
    ]
