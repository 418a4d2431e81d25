import json

import cv2
import numpy as np
import pytest
import tifffile

from swarmcore import Control, Project, Settings, SwarmError
from swarmcore.dynamics.synthesis.bouts import burg, imitate, rephase
from swarmcore.dynamics.synthesis.steering import Swarm, roaming_limits
from swarmcore.media import open_footage
from swarmscope.cli import main

RATE = 20.0


def analysed(folder, name, speeds, periods, size):
    """Ellipses that circle on their own rings, and whose width beats."""
    labels = np.zeros((60, 161, 200), np.uint8)
    for t, image in enumerate(labels):
        for k, (speed, period) in enumerate(zip(speeds, periods, strict=True)):
            radius = 25 + 20 * k
            angle = 2 * k + speed * t / radius
            x, y = 100 + radius * np.cos(angle), 80 + radius * np.sin(angle)
            width = size * (0.5 + 0.2 * np.sin(2 * np.pi * t / period + k))
            cv2.ellipse(image, ((x, y), (2 * size, 2 * width), np.degrees(angle) + 90), k + 1, -1)
    tifffile.imwrite(folder / f"{name}-labels.tif", labels, photometric="minisblack")
    tifffile.imwrite(
        folder / f"{name}.tif", np.where(labels, 220, 40).astype(np.uint8), photometric="minisblack"
    )
    path, settings = folder / f"{name}.swarm", Settings(mask_ids="keep", frame_rate=RATE, clusters=1)
    with Project.create(
        path, folder / f"{name}.tif", settings, masks=folder / f"{name}-labels.tif"
    ) as project:
        project.analyse()
    return path


@pytest.fixture(scope="module")
def slow(tmp_path_factory):
    return analysed(tmp_path_factory.mktemp("slow"), "slow", [1.5] * 3, [12] * 3, 10)


def speed_and_period(labels):
    """Pixels a frame and frames, straight from the label images."""
    speeds, periods = [], []
    for element in range(1, labels.max() + 1):
        centres = np.array([np.argwhere(image == element).mean(axis=0) for image in labels])
        speeds.append(np.linalg.norm(np.diff(centres, axis=0), axis=1).mean())
        areas = (labels == element).sum(axis=(1, 2))
        periods.append(1024 / np.abs(np.fft.rfft(areas - areas.mean(), 1024)).argmax())
    return np.mean(speeds), np.median(periods)


def test_burg_recovers_an_autoregression_and_imitation_keeps_values_and_memory():
    random, series = np.random.default_rng(0), np.zeros(2000)
    for t in range(2, len(series)):
        series[t] = 1.2 * series[t - 1] - 0.5 * series[t - 2] + random.normal()
    taps, variance = burg(series, 2)
    assert (*taps, variance) == pytest.approx((1, -1.2, 0.5, 1), abs=0.06)
    new = imitate(series[:, None], random)[:, 0]
    assert (np.sort(new) == np.sort(series)).all() and abs(np.corrcoef(new, series)[0, 1]) < 0.15
    assert np.corrcoef(new[1:], new[:-1])[0, 1] == pytest.approx(1.2 / 1.5, abs=0.05)


def test_a_synthetic_clip_has_its_sources_beat_and_speed_on_new_paths(slow, tmp_path):
    with Project.open(slow) as project:
        made = project.synthesise(tmp_path)
        with pytest.raises(SwarmError, match="already exists"):
            project.synthesise(tmp_path)
    labels = tifffile.imread(made.masks)
    assert speed_and_period(labels) == pytest.approx((1.5, 12), rel=0.15)
    real = tifffile.imread(slow.with_name("slow-labels.tif"))
    assert ((labels[:, :161] > 0) & (real > 0)).sum() < 0.3 * (real > 0).sum()
    video = open_footage(made.video)
    bright = video.frame(30).reshape(*labels.shape[1:], -1)[..., 0] > 130
    video.close()
    assert len(video) == 60 and (bright != (labels[30] > 0)).sum() < 0.1 * bright.sum()
    table = {name: values for name, *values in made.rows}
    assert table["Beat frequency (Hz)"][:2] == pytest.approx([RATE / 12] * 2, rel=0.15)
    with Project.open(made.project) as synthetic, pytest.raises(SwarmError, match="made from"):
        synthetic.synthesise(tmp_path, overwrite=True)


def test_elements_take_on_another_projects_dynamics(slow, tmp_path, capsys):
    quick = analysed(tmp_path, "quick", [2.4] * 2, [6] * 2, 8)
    assert main(["synthesise", str(slow), "-o", str(tmp_path / "out"), "--dynamics", str(quick)]) == 0
    assert "Synthetic" in capsys.readouterr().out
    labels = tifffile.imread(tmp_path / "out/synthetic-labels.tif")
    # Speed carries over in body lengths.
    assert labels.max() == 3 and speed_and_period(labels) == pytest.approx((2.4 * 10 / 8, 6), rel=0.15)


@pytest.mark.parametrize(
    ("flags", "reason"), [(["--group", "Swifts"], "no motion group 'Swifts'"), (["--frames", "2"], "from 10")]
)
def test_a_bad_choice_is_named_and_nothing_is_written(slow, tmp_path, capsys, flags, reason):
    assert main(["synthesise", str(slow), "-o", str(tmp_path), *flags]) == 1
    assert reason in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_evaluate_prints_the_gain_and_the_rivals_as_json(slow, capsys):
    assert main(["evaluate", str(slow), "--json", "--repeats", "1"]) == 0
    found = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    gain, travel = found["neighbour_gain"], found["leave_five_out"]["travel"]
    assert gain["low"] <= gain["value"] <= gain["high"]
    assert travel["repeating"] < 0.5 * travel["identity"]


def test_rephasing_keeps_a_beat_and_the_lag_between_two_parts():
    time = np.arange(200) - 99.5
    series = np.column_stack([np.cos(np.pi * time / 5), 3 + np.cos(np.pi * time / 5 - 1)])
    new = rephase(series, np.random.default_rng(1))
    before, after = (np.fft.rfft(each, axis=0)[20] for each in (series, new))
    assert after[1] / after[0] == pytest.approx(before[1] / before[0], abs=0.01)
    assert np.abs(new - series).max() > 0.3 and new.mean(axis=0) == pytest.approx([0, 3], abs=0.01)


def test_elements_keep_their_speed_and_their_arena_and_reach_the_alignment_asked_for():
    random, arena = np.random.default_rng(0), np.repeat([1, 2], 6)
    corners = np.array([50 + 50j, 250 + 50j, 50 + 250j, 250 + 250j])
    limits = np.array([roaming_limits(corners + 300 * (a - 1), 4, 24, (300, 600)) for a in arena])
    start = random.uniform(100, 200, (12, 2)) @ [1, 1j] + 300 * (arena - 1)
    speed, veer = np.full((120, 12), 2.0), random.normal(0, 0.2, (120, 12))
    swarm = Swarm(start, random.uniform(0, 6, 12), np.full(12, 4.0), limits, arena, speed, veer)
    places, headings = swarm.travel(0.7, Control())
    assert np.abs(np.diff(places, axis=0)).mean() == pytest.approx(2, rel=0.01)
    assert (np.abs(places.real - (150 + 300 * (arena - 1))) < 102).all()
    pairs = np.cos(headings[:, :6, None] - headings[:, None, :6])[:, ~np.eye(6, dtype=bool)]
    assert pairs.mean() == pytest.approx(0.7, abs=0.15)


def test_a_lone_element_is_synthesised(tmp_path):
    with Project.open(analysed(tmp_path, "lone", [1.5], [12], 10)) as project:
        made = project.synthesise(tmp_path / "new", frames=20)
        assert "no element has a neighbour" in project.neighbour_gain().verdict
    assert tifffile.imread(made.masks).max() == 1
