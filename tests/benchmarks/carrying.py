"""How far Carry goes, and how well, at real contacts: python -m tests.benchmarks.carrying FOOTAGE_FOLDER

Each contact of just two elements is used twice. The two are merged by mistake where they first touch, and
that is carried. Then they are made one outline throughout, with new identities beyond it, split in its first
frame, and carried. Who comes out where is checked against the truth, or the tracker's own answer if none.
"""

import argparse
import json
import shutil
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np

from swarmcore import Project
from swarmcore.correction.proximity import touching, widest_gap
from tests.benchmarks.scripted_user import Truth

MARGIN = 3  # frames on both sides of a contact in which both must be seen


def contacts(project):
    """(one, other, frames) for each spell of three frames or more in which just two touch."""
    spells, tracks = defaultdict(list), project.results().tracks
    for frame in range(project.frame_count):
        masks = project.masks(frame)
        for one in masks.ids.tolist():
            spells[one].append((frame, touching(masks, [one])))
    partners = {(one, frame): others for one, spell in spells.items() for frame, others in spell}
    for (one, start), others in partners.items():
        if len(others) == 1 and one < (other := others[0]) and partners.get((one, start - 1)) == []:
            stop = start
            while partners.get((one, stop)) == [other] and partners.get((other, stop)) == [one]:
                stop += 1
            around = [*range(start - MARGIN, start), *range(stop, stop + MARGIN)]
            if stop - start >= 3 and all(partners.get((e, n)) == [] for e in (one, other) for n in around):
                yield one, other, range(start, stop), tracks


def mistaken_merge(project, one, other, frames):
    """The frames carried past the contact, the last gap in pixels, and the pixels painted or lost."""
    found = project.results().masks
    project.merge(frames.start, one, other)
    plan = project.plan.carry(frames.start, [one])
    stray = sum(((plan.masks(n).to_labels() > 0) != (found[n].to_labels() > 0)).sum() for n in plan.frames)
    last = max(plan.frames.stop - 1, frames.start)
    return last - frames[-1], widest_gap(found[last].only([one, other])), stray


def split_contact(project, one, other, frames, tracks, owners):
    """Whether they come out right, whether exchanged, and whether the nearest is right; None if unknown."""
    before, after = (
        [tracks.row(e, n) for e in (one, other)] for n in (frames.start - MARGIN, frames.stop + MARGIN - 1)
    )
    if min(owners[before]) < 0 or set(owners[before]) != set(owners[after]):
        return None
    for element in (one, other):
        project.cut(element, frames.stop)
    project.plan.merge(frames.start, [one, other], frames).apply()
    seeds = tracks.xy[[tracks.row(e, frames.start) for e in (one, other)]].tolist()
    project.split_by_seeds(frames.start, one, seeds)
    project.carry_forward(frames.start, [one])
    now = project.results().tracks
    came_out = [now.id[now.geometry == tracks.geometry[row]][0] for row in after]
    right = [(one, other)[list(owners[before]).index(owner)] for owner in owners[after]]
    distance = np.linalg.norm(tracks.xy[before][:, None] - tracks.xy[after], axis=2)
    nearest = [one, other] if distance.trace() < distance[::-1].trace() else [other, one]
    return came_out == right, came_out == right[::-1], nearest == right


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("footage", type=Path)
    parser.add_argument("clips", nargs="*", default=["zebrafish-14", "pets"])
    parser.add_argument("--projects", type=Path, help="start from copies of CLIP.swarm in this folder")
    arguments = parser.parse_args()
    for name in arguments.clips:
        clip = json.loads((arguments.footage / "clips.json").read_text())[name]
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / f"{name}.swarm"
            if arguments.projects:
                shutil.copy(arguments.projects / path.name, path)
            else:
                with Project.create(path, arguments.footage / clip["input"]) as project:
                    project.analyse()
            with Project.open(path) as project:
                report(name, project, clip, arguments.footage)


def report(name, project, clip, footage):
    owners, merges, splits = project.results().tracks.id, [], []
    if "truth" in clip:
        truth = Truth(np.loadtxt(footage / clip["truth"], delimiter=",", skiprows=1), clip.get("radius"))
        owners = truth.owners(project.results().tracks)
    for one, other, frames, tracks in list(contacts(project)):
        merges.append(mistaken_merge(project, one, other, frames))
        project.undo()
        if outcome := split_contact(project, one, other, frames, tracks, owners):
            splits.append(outcome)
        while project.undo():
            pass
    (past, gap, stray), (right, wrong, nearest) = np.transpose(merges), np.sum(splits, axis=0)
    print(
        f"{name}: {len(merges)} mistaken merges stop a median of {np.median(past):.0f} frames after the "
        f"contact (at most {past.max():.0f}), at most {gap.max():.0f} px apart, with {stray.sum():.0f} stray "
        f"pixels.\n  Of {len(splits)} split contacts, {right} come out right and {wrong} exchanged; the rest "
        f"stop short. Taking the nearest gets {nearest} right."
    )


if __name__ == "__main__":
    main()
