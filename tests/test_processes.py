"""Work on frames gives the same answers in processes as in the caller's thread."""

import multiprocessing
import os
import sys

import numpy as np
import pytest

from swarmcore.errors import LimitError, SwarmError
from swarmcore.processes import in_processes

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
IMAGES = np.random.default_rng(0).integers(0, 255, (60, 8, 9, 3), np.uint8)


def run(work, workers):
    tasks = ((image, 2 * number) for number, image in enumerate(IMAGES))
    return in_processes(range(60), tasks, work, IMAGES[0], workers)


@pytest.mark.parametrize("workers", [1, 2, 5])
def test_results_come_in_order_from_other_processes(workers):
    results = list(run(lambda number, image, extra: (number, image.copy(), extra, os.getpid()), workers))
    numbers, images, extras, processes = zip(*results, strict=True)
    assert list(numbers) == list(range(60)) and list(extras) == list(range(0, 120, 2))
    assert np.array_equal(images, IMAGES)
    assert len(set(processes) - {os.getpid()}) == workers


def test_an_error_a_death_and_an_early_stop_leave_no_worker():
    def refuse(number, *_):
        if number == 20:
            raise LimitError("too many")

    before = set(multiprocessing.active_children())
    with pytest.raises(LimitError, match="too many"):
        list(run(refuse, 2))
    with pytest.raises(SwarmError, match="died"):
        list(run(lambda number, *_: number == 20 and os._exit(1), 2))
    results = run(lambda number, *_: number, 2)
    assert next(results) == 0
    results.close()
    assert set(multiprocessing.active_children()) == before
