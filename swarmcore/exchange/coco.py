"""COCO JSON with run-length masks, and the video and track fields that its tracking variants add."""

import json
from pathlib import Path

from swarmcore.control import Control
from swarmcore.exchange import rle
from swarmcore.exchange.provenance import provenance
from swarmcore.results import Results
from swarmcore.version import __version__


def write_coco(results: Results, path: Path, control: Control) -> None:
    height, width = map(int, results.shape)
    images = [
        {"id": frame + 1, "file_name": f"frame_{frame:06d}.png", "width": width, "height": height}
        | {"video_id": 1, "frame_id": frame, "time_s": time}
        for frame, time in enumerate(results.times.tolist())
    ]
    head = {
        "info": {
            "description": "Made by Swarmscope",
            "version": __version__,
            "swarmscope": provenance(results),
        },
        "licenses": [],
        "categories": [{"id": 1, "name": "element", "supercategory": "element"}],
        "videos": [{"id": 1, "name": results.source_name}],
        "images": images,
    }
    # Written by hand and a frame at a time: millions of dictionaries would not fit in memory.
    annotation = (
        '{"id":%d,"image_id":%d,"category_id":1,"track_id":%d,"cluster":%d,"iscrowd":0,"score":1.0,"area":%d,'
        f'"bbox":[%d,%d,%d,%d],"segmentation":{{"size":[{height},{width}],"counts":"%s"}}}}'
    )
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(json.dumps(head).removesuffix("}") + ', "annotations": [')
        for done, frame in enumerate(results.frames):
            control.progress("Exporting", done, len(results.frames))
            masks, rows = results.masks[frame], results.tracks.rows_in(frame)
            parts = (
                masks.ids.tolist(),
                results.row_groups[rows].tolist(),
                results.tracks.geometry[rows].tolist(),
            )
            slots = zip(*parts, rle.encode(masks), strict=True)
            for row, (element, group, (_, _, area, left, top, right, bottom), text) in enumerate(
                slots, rows.start
            ):
                box, counts = (left, top, right - left, bottom - top), text.replace("\\", "\\\\")
                file.write(",\n" if row else "\n")
                file.write(annotation % (row + 1, frame + 1, element, group, area, *box, counts))
        file.write("\n]}\n")
