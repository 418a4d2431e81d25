"""How a setting is declared. The form, the flags, the TOML reader and the reference all read this."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, Literal

# What a change makes stale. Each stage also makes those after it stale, but for "units".
Stage = Literal["layout", "features", "neighbours", "dynamics", "groups", "units"]


@dataclass(frozen=True)
class Spec:
    kind: type  # bool, int, float or str
    default: Any  # None stands for "auto": taken from the footage
    label: str
    help: str
    section: str
    stage: Stage
    low: float | None = None
    high: float | None = None
    choices: tuple[str, ...] = ()
    unit: str = ""
    symbol: str = ""  # the paper's, for tooltips
    advanced: bool = False
    more_choices: Callable[[], Iterable[str]] = tuple  # those that other packages add
    # For text that is no choice: what it must be, in words, and what tidies it or raises ValueError.
    form: str = ""
    check: Callable[[Any], str] | None = None

    @property
    def all_choices(self) -> tuple[str, ...]:
        return (*self.choices, *(name for name in self.more_choices() if name not in self.choices))


def setting(kind: type, default: Any, label: str, help: str, section: str, stage: Stage, **more: Any) -> Any:
    return field(default=default, metadata={"spec": Spec(kind, default, label, help, section, stage, **more)})
