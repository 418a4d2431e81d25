import pytest

from tests.figures.helpers import make_results


@pytest.fixture(scope="session")
def results():
    return make_results()
