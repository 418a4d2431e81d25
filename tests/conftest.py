import os

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already share the cores
os.environ["SWARMSCOPE_WEIGHTS"] = os.devnull  # tests are the same with or without the outlining network

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def private_home(tmp_path_factory, monkeypatch):
    """Keep untitled projects, logs and preferences out of the real user folders."""
    monkeypatch.setenv("SWARMSCOPE_HOME", str(tmp_path_factory.mktemp("home")))
