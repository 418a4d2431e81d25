"""The kinds of panel. Each module here declares ``KINDS``, and in ``OPTIONS`` any options that they add.

A new module is found by itself, and its kinds then appear in the dialog and on the command line.
Nothing here may import matplotlib.
"""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Option:
    type: type  # bool, int, str, list (several of ``choices``) or dict (a recognition result)
    default: Any  # None leaves the choice to the data
    label: str
    help: str
    choices: tuple[str, ...] = ()
    low: int = 0
    high: int = 2**31 - 1


@dataclass(frozen=True)
class Kind:
    plot: str  # its ``Plot``, as "module.Class" within ``figures.plots``
    label: str
    help: str
    options: tuple[str, ...]


SPAN = ("first", "last")


def kind(plot: str, label: str, help: str, *options: str) -> Kind:
    """Every kind takes a title."""
    return Kind(plot, label, help, (*options, "title"))
