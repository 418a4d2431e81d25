"""The outlining network: its speed, and its agreement with Transformers.

python -m tests.benchmarks.outlines [PYTHON]

PYTHON is an interpreter with torch and transformers, which the project does not need.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import cv2
import numpy as np
import tifffile

from swarmcore import Project
from swarmcore.project import Segmenting
from swarmcore.segmentation.prompted.weights import MODEL, fetch_weights, outlining_network

SIDE = 448
ORACLE = f"""
import sys, numpy as np, torch
from transformers import Sam2Config, Sam2Model
config = Sam2Config.from_pretrained("{MODEL}")
config.prompt_encoder_config.image_size = {SIDE}
config.vision_config.backbone_feature_sizes = [[{SIDE} // step] * 2 for step in (4, 8, 16)]
model = Sam2Model.from_pretrained("{MODEL}", config=config).eval()
model.mask_decoder.dynamic_multimask_via_stability = False
picture = (np.load(sys.argv[1]) - (0.485, 0.456, 0.406)) / (0.229, 0.224, 0.225)
pixels = torch.tensor(picture, dtype=torch.float32).permute(2, 0, 1)[None]
points = torch.tensor([[[[100., 110.], [30., 40.]]]])
clicks = dict(input_points=points, input_labels=torch.tensor([[[1, 0]]]))
box = dict(input_boxes=torch.tensor([[[60., 80., 150., 140.]]]))
torch.set_grad_enabled(False)
answers = [[model(pixels, **p, multimask_output=m) for m in (0, 1)] for p in (clicks, box, clicks | box)]
joined = lambda name: [np.concatenate([getattr(a, name)[0, 0].numpy() for a in pair]) for pair in answers]
np.savez(sys.argv[2], masks=joined("pred_masks"), scores=joined("iou_scores"))
"""
CLICKS, BOX = [(100, 110, 1), (30, 40, 0)], [(60, 80, 2), (150, 140, 3)]


def picture(shape, seed=0):
    random = np.random.default_rng(seed)
    image = cv2.GaussianBlur(random.random((*shape, 3), np.float32), (0, 0), 2)
    for centre in [(105, 110), *random.integers(0, shape[::-1], (shape[0] // 20, 2)).tolist()]:
        cv2.ellipse(image, centre, (40, 22), random.uniform(0, 30), 0, 360, random.random(3).tolist(), -1)
    return image


def compare(python, folder):
    np.save(folder / "picture.npy", image := picture((SIDE, SIDE)))
    subprocess.run([python, "-c", ORACLE, folder / "picture.npy", folder / "oracle.npz"], check=True)
    oracle, network = np.load(folder / "oracle.npz"), outlining_network()
    for number, prompts in enumerate(map(np.array, (CLICKS, BOX, CLICKS + BOX))):
        masks, scores = network.masks(network.embed(image), prompts[:, :2], prompts[:, 2].tolist())
        gaps = np.abs(masks - oracle["masks"][number]).max(), np.abs(scores - oracle["scores"][number]).max()
        print(f"Prompts {prompts[:, 2]}: log odds differ by at most {gaps[0]:.1e}, scores by {gaps[1]:.1e}")
        assert max(gaps) < 1e-2


def time_pointer(folder):
    frames = np.array([255 * picture((1080, 1920), seed) for seed in range(2)], np.uint8)
    tifffile.imwrite(folder / "clip.tif", frames, photometric="rgb")
    with Project.create(folder / "clip.swarm", folder / "clip.tif") as project:
        tool, start = Segmenting(project), time.perf_counter()
        tool.prepare()
        print(f"Getting ready: {time.perf_counter() - start:.1f} s")
        places = np.random.default_rng(0).integers(0, (1920, 1080), (20, 2)).tolist()
        times = []
        for x, y in places:
            start = time.perf_counter()
            tool.at(0, x, y, selected=0, size=50)
            times.append(time.perf_counter() - start)
        print(f"Pointer to outline: median {np.median(times):.2f} s, at most {max(times):.2f}")


if __name__ == "__main__":
    fetch_weights()
    with tempfile.TemporaryDirectory() as scratch:
        time_pointer(Path(scratch))
        if sys.argv[1:]:
            compare(sys.argv[1], Path(scratch))
