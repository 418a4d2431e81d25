"""Opening, playing and stepping through 1080p H.264: ``python -m tests.benchmarks.footage``."""

import tempfile
import time
from pathlib import Path

import av
import numpy as np

from swarmcore.media import fingerprint, open_footage
from swarmcore.samples import make_sample

FRAMES, REPEATS = 250, 72  # one key frame in 250, as x264 does by default; repeated, ten minutes


def write_videos(short, long):
    crowd, random = make_sample("crowd", frames=FRAMES, shape=(1080, 1920)), np.random.default_rng(0)
    grain = random.integers(0, 5, (1200, 1920), np.uint8)
    with av.open(str(short), "w") as output:
        stream = output.add_stream("libx264", 30, {"preset": "superfast", "crf": "21", "g": str(FRAMES)})
        stream.height, stream.width = crowd.shape
        for frame in range(FRAMES):
            image = crowd.image(frame) + grain[random.integers(120) :][:1080]
            output.mux(stream.encode(av.VideoFrame.from_ndarray(image, "gray")))
        output.mux(stream.encode(None))
    with av.open(str(long), "w") as output:
        for repeat in range(REPEATS):
            with av.open(str(short)) as source:
                video = source.streams.video[0]
                if not repeat:
                    stream = output.add_stream_from_template(video)
                for packet in source.demux(video):
                    if packet.size:
                        shift = repeat * FRAMES * packet.duration
                        packet.pts, packet.dts, packet.stream = packet.pts + shift, packet.dts + shift, stream
                        output.mux(packet)


def report(what, work, items):
    spans, began = [], time.process_time()
    for item in items:
        start = time.perf_counter()
        work(item)
        spans.append(1000 * (time.perf_counter() - start))
    processor = 1000 * (time.process_time() - began) / len(spans)
    print(f"| {what} | {np.mean(spans):.1f} | {np.median(spans):.1f} | {max(spans):.0f} | {processor:.1f} |")


def main():
    with tempfile.TemporaryDirectory() as folder:
        short, long = Path(folder, "short.mp4"), Path(folder, "long.mp4")
        write_videos(short, long)
        print("| 1080p H.264 | Mean, ms | Median | Longest | Mean CPU |\n|---|---|---|---|---|")
        size = f"{FRAMES * REPEATS} frames, {long.stat().st_size / 1e6:.0f} MB"
        report(f"Open {size}", lambda path: open_footage(path).close(), [long] * 3)
        report("Fingerprint it", fingerprint, [long] * 3)
        footage = open_footage(long)
        frames = footage.frames()
        report("Decode in order", lambda _: next(frames), range(FRAMES))
        report("Step forwards", footage.frame, range(5000, 5000 + FRAMES))
        report("Step backwards", footage.frame, range(9000 + FRAMES - 1, 8999, -1))
        report("Jump", footage.frame, np.random.default_rng(0).integers(len(footage), size=10))
        frames.close()
        footage.close()


if __name__ == "__main__":
    main()
