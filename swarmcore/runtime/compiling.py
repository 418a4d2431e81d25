"""Compiled loops, for steps that are taken in every frame on arrays too small for NumPy to pay."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit

F = TypeVar("F", bound=Callable[..., Any])
_WIDEST = {"f": np.float64, "i": np.int64, "u": np.int64, "b": np.bool_}

# They keep the GIL: they are so brief that getting it back would take longer than they do.
inner = njit(cache=True, error_model="numpy", boundscheck=True)


def compiled(function: F) -> F:
    """Like ``inner``, for calls from Python. Arrays are widened, so that it is compiled only once."""
    kernel = inner(function)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        return kernel(*[_widened(each) if type(each) is np.ndarray else each for each in arguments])

    return cast(F, call)


def _widened(array: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(array, _WIDEST[array.dtype.kind])
