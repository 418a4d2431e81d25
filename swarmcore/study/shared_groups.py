"""Learning one set of motion groups from all the clips of a study."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from swarmcore.analysis.groups import GroupModel, MotionSample, learn_groups
from swarmcore.runtime.control import Control
from swarmcore.settings import Settings
from swarmcore.study.clips import Record, signature
from swarmcore.study.plan import StudyGroups


def updated_groups(
    old: StudyGroups, clips: Mapping[Path, Record], settings: Settings, control: Control
) -> StudyGroups:
    """``clips`` gives each one's file of sampled motion.

    The conditions are not looked at, so the groups cannot favour a difference between them.
    """
    for record in clips.values():
        if record.numbering == old.numbering:
            old = replace(old, names={**old.names, **dict(record.renamed)})
    outlined = {record.outlined for record in clips.values()}
    if False in outlined and (True in outlined or settings.motion != "auto"):  # discs have no shape to change
        settings = settings.changed({"motion": "travel"})
    source = signature([record.sample for record in clips.values()], settings.as_dict("groups"))
    if source == old.learned_from:
        return old
    control.progress("Learning the motion groups", 0, 1)
    if not (motion := [sample for path in clips if (sample := _load(path))]):
        return replace(old, model="", count=0, learned_from=source)
    model = learn_groups(motion, settings, control)
    heirs = _heirs(GroupModel.from_json(old.model), model, motion) if old.model else {}
    if old.count == model.count == len(heirs):  # the same groups, which keep their numbers and colours
        model = replace(model, leaves=tuple(model.leaves[heirs[group] - 1] for group in sorted(heirs)))
        return replace(old, model=model.as_json(), learned_from=source)
    if lost := [name for group, name in old.names.items() if group not in heirs]:
        control.warn(f"The motion groups have changed, and none is like {' or '.join(lost)} any more.")
    names = {heirs[group]: name for group, name in old.names.items() if group in heirs}
    return StudyGroups(model.as_json(), model.count, source, source, names)


def _load(path: Path) -> MotionSample | None:
    with np.load(path) as arrays:
        return MotionSample.from_arrays(arrays) if len(arrays) else None


def _heirs(old: GroupModel, new: GroupModel, motion: Sequence[MotionSample]) -> dict[int, int]:
    """For each earlier group, the new one with which it has more than half of their motion in common."""
    if (old.scale.length_unit, old.scale.time_unit) != (new.scale.length_unit, new.scale.time_unit):
        old = replace(old, scale=new.scale)  # the same clips, which have been given a scale since
    shared = np.zeros((old.count + 1, new.count + 1))
    for sample in motion:
        np.add.at(shared, (old.assign(old.adopt(sample)), new.assign(new.adopt(sample))), 1)
    union = shared.sum(axis=0) + shared.sum(axis=1)[:, None] - shared
    return {int(was): int(now) for was, now in np.argwhere(2 * shared > union) if was and now}
