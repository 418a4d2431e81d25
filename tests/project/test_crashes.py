import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from swarmcore import Project
from tests.project.editor import edit
from tests.project.helpers import hand_work


def test_fifty_kills_lose_no_completed_edit(project_path):
    random = np.random.default_rng(0)
    with Project.open(shutil.copy(project_path, project_path.with_name("twin.swarm"))) as twin:
        for _ in range(50):
            command = [sys.executable, "-m", "tests.project.editor", project_path]
            with subprocess.Popen(command, cwd=Path(__file__).parents[2], stdout=subprocess.PIPE) as editor:
                first = editor.stdout.readline()
                time.sleep(random.uniform(0, 0.03))
                editor.kill()
                completed = int((first + editor.stdout.read()).split()[-1])
            with Project.open(project_path, read_only=bool(random.integers(2))) as project:
                # The edit in hand may have reached the disk before it could be reported.
                assert len(project.history) in (completed, completed + 1)
                for number in range(len(twin.history), len(project.history)):
                    edit(twin, number)
                assert hand_work(project) == hand_work(twin)
    with Project.open(project_path) as project:
        project.update()
        assert not project.stale
