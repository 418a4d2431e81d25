import numpy as np
import pytest

from tests.tracking.helpers import Blobs, Instances, Mover, draw, draw_labels, follow_all, line, rods


@pytest.mark.parametrize("as_blobs", [False, True])
def test_rods_get_their_parents(as_blobs):
    labels, parents = rods()
    layout, tracked = follow_all((labels > 0) * np.uint8(200), Blobs() if as_blobs else Instances(labels))
    found = np.array([masks.to_labels() for masks in layout])
    names = dict(np.unique([labels[labels > 0], found[labels > 0]], axis=1).T.tolist())
    assert len(set(names.values())) == found.max() == 12
    assert tracked.parents == {names[child]: names[parent] for child, parent in parents.items()}
    assert sum(doubt.kind == "division" for doubt in tracked.doubts) == 4


def test_rods_that_fuse_have_no_parents():
    labels = rods()[0][::-1]
    assert not follow_all((labels > 0) * np.uint8(200), Instances(labels))[1].parents


def test_pairs_that_were_detected_as_one_and_part_did_not_divide():
    movers = [
        Mover(line((x + side * 8, y), (x + side * 8, y), (x + side * 30, y)))
        for x in (50, 150)
        for y in (30, 90)
        for side in (-1, 1)
    ]
    labels = draw_labels(movers)
    labels[:20] = (labels[:20] + 1) // 2
    assert not follow_all(draw(movers), Instances(labels))[1].parents
