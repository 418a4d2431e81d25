"""Keeping BLAS to one thread while a fit runs."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

# Looking for the loaded libraries takes milliseconds, which an incremental refit cannot spare every time.
_controller = cache(ThreadpoolController)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """A fit makes many small BLAS calls, and handing each to a pool of threads is ten times slower."""
    with _controller().limit(limits=1, user_api="blas"):
        yield
