"""Lets ``Project`` offer its parts' methods as its own, with their signatures and docstrings."""

from collections.abc import Callable
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

P = ParamSpec("P")
R = TypeVar("R")


def method_of(part: str, method: Callable[Concatenate[Any, P], R]) -> Callable[Concatenate[Any, P], R]:
    """A method that calls ``method`` on the attribute named ``part``."""

    @wraps(method)
    def forward(self: Any, /, *args: P.args, **kwargs: P.kwargs) -> R:
        return method(getattr(self, part), *args, **kwargs)

    return forward


def property_of(part: str, getter: Callable[[Any], R]) -> R:
    """The same for a read-only property, which a type checker sees as its getter."""
    return cast(R, property(method_of(part, cast(Any, getter).fget)))
