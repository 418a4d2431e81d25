"""No result is made of, or kept for, an input that is no longer what it was."""

import numpy as np
import pytest
import tifffile

from swarmcore import Project
from swarmcore.core.errors import InputError
from swarmcore.running import describe, run
from swarmcore.runtime.control import Control
from swarmcore.settings import Settings
from swarmcore.study.clips import Files
from swarmcore.study.design import StudyClip


def labels(step):
    stack = np.zeros((12, 40, 44), np.uint8)
    for frame, image in enumerate(stack):
        image[10:16, step * frame :][:, 3:9] = 200
    return stack


@pytest.mark.parametrize("stage", ["Naming elements", "Measuring shapes"])
def test_footage_that_is_overwritten_during_a_run_stops_it(tmp_path, stage):
    footage, masks, output = tmp_path / "clip.tif", tmp_path / "masks.tif", tmp_path / "p.swarm"
    tifffile.imwrite(footage, labels(1)), tifffile.imwrite(masks, labels(1) // 200)
    control = Control(lambda name, *_: name == stage and tifffile.imwrite(footage, labels(2)))
    with pytest.raises(InputError, match=r"clip\.tif has changed"):
        run(footage, output, Settings(), control, masks)
    if output.exists():
        with Project.open(output) as project:
            assert not project.finished and len(project.stale.features) == 12
    tifffile.imwrite(footage, labels(1))
    assert run(footage, output, Settings(), Control(), masks)["finished"]
    tifffile.imwrite(footage, labels(2))
    with Project.open(output) as project:
        assert "has changed since" in describe(project)["warnings"][-1]


def test_a_study_sees_one_mask_edited_in_a_folder(tmp_path):
    tifffile.imwrite(footage := tmp_path / "clip.tif", np.tile(labels(1), (4, 1, 1)))
    (masks := tmp_path / "masks").mkdir()
    for frame in range(48):
        tifffile.imwrite(masks / f"mask{frame}.tif", labels(1)[frame % 12])
    files = Files(StudyClip(footage, masks), tmp_path, "clip")
    with Project.create(tmp_path / "p.swarm", footage, masks=masks) as project:
        before = files.stamp()
        assert project.made_from(footage, Settings(), masks)
        tifffile.imwrite(masks / "mask1.tif", labels(2)[1])
        assert files.stamp() != before and not project.made_from(footage, Settings(), masks)
