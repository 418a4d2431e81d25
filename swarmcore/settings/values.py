"""The settings as one checked value."""

import difflib
import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from swarmcore.core.errors import InputError, SettingsError
from swarmcore.core.wording import parse_duration
from swarmcore.settings.declare import Spec, Stage
from swarmcore.settings.footage import FootageSettings
from swarmcore.settings.foreground import ArenaSettings, ForegroundSettings
from swarmcore.settings.grouping import GroupingSettings
from swarmcore.settings.model import ModelSettings
from swarmcore.settings.tracking import TrackingSettings

BOOLEANS = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(("false", "no", "off", "0"), False)


class StoredChoice(str):
    """Taken even if the package that offered it is gone, so that its project still opens."""


@dataclass(frozen=True, kw_only=True)
class Settings(
    GroupingSettings, ModelSettings, TrackingSettings, ArenaSettings, ForegroundSettings, FootageSettings
):
    """Every setting of an analysis. Values may be text; ``None`` or "auto" leaves one to the footage."""

    def __post_init__(self) -> None:
        faults = []
        for name, spec in SPECS.items():
            value = getattr(self, name)
            try:
                object.__setattr__(self, name, _checked(spec, value))
            except (ValueError, KeyError, ArithmeticError):
                faults.append(f"The setting {name} must be {allowed_values(spec)}, not {value!r}.")
            except InputError as error:
                faults.append(f"The setting {name} takes numbers or a file. {error}")
        if not faults and self.last_frame is not None and self.last_frame < self.first_frame:
            faults.append(f"last_frame ({self.last_frame}) is before first_frame ({self.first_frame}).")
        if (
            not faults
            and self.neighbourhood == "learned"
            and not (self.learned_weights and self.neighbour_range)
        ):
            faults.append(
                "No weights have been learned yet. Choose them in Explore › Who reacts to whom, "
                "or with `swarmscope evaluate --use learned`."
            )
        if faults:
            raise SettingsError(" ".join(faults))

    @classmethod
    def stored(cls, values: Mapping[str, Any]) -> "Settings":
        """From a project file."""
        kept: dict[str, Any] = {name: StoredChoice(v) for name, v in values.items() if isinstance(v, str)}
        return cls(**{**values, **kept})

    def changed(self, changes: Mapping[str, Any]) -> "Settings":
        """A copy with ``changes``, by name. Letter case, hyphens and spaces in a name do not matter."""
        named = {"_".join(key.lower().replace("-", " ").split()): value for key, value in changes.items()}
        if unknown := [name for name in named if name not in SPECS]:
            raise SettingsError(" ".join(map(_unknown_setting, unknown)))
        return replace(self, **named)

    def as_dict(self, stage: Stage | None = None) -> dict[str, Any]:
        """Every value by name, or only those of one ``stage``."""
        return {name: getattr(self, name) for name, spec in SPECS.items() if stage in (None, spec.stage)}

    def frame_range(self, frame_count: int) -> range:
        """The frames to analyse in footage of this length."""
        if self.first_frame >= frame_count:
            raise SettingsError(
                f"first_frame is {self.first_frame}, but the last frame is {frame_count - 1}."
            )
        return range(
            self.first_frame,
            frame_count if self.last_frame is None else min(self.last_frame + 1, frame_count),
        )


SPECS: dict[str, Spec] = {entry.name: entry.metadata["spec"] for entry in fields(Settings)}


def allowed_values(spec: Spec) -> str:
    """The values that a setting takes, in words."""
    if spec.choices:
        return "one of " + ", ".join(spec.all_choices)
    words = {bool: "true or false", int: "a whole number", float: "a number", str: spec.form}[spec.kind]
    if spec.low is not None:
        words += f" from {spec.low:g}" + ("" if spec.high is None else f" to {spec.high:g}")
    if spec.unit == "frames/s":
        words += ', an interval such as "10 min"'
    return words + (", or auto" if spec.default is None else "")


def _checked(spec: Spec, value: Any) -> Any:
    text = str(value).strip().casefold()
    if spec.default is None and (value is None or text == "auto"):
        return None
    if spec.check is not None:
        return spec.check(value)
    if spec.kind is bool:
        return BOOLEANS[text]
    if spec.kind is str:
        spellings = {choice.casefold(): choice for choice in spec.choices}
        if text not in spellings:
            spellings |= {choice.casefold(): choice for choice in spec.more_choices()}
        if isinstance(value, StoredChoice) and text not in spellings:
            return value
        return spellings["µm".casefold() if text == "um" else text]
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
        raise ValueError(value)
    if spec.unit == "frames/s" and text[-1:].isalpha():  # an interval, such as "10 min"
        value = 1 / parse_duration(text)
    number = float(value)
    low, high = -math.inf if spec.low is None else spec.low, 2**31 if spec.high is None else spec.high
    if not low <= number <= high or (spec.kind is int and number != int(number)):
        raise ValueError(value)
    return spec.kind(number)


def _unknown_setting(name: str) -> str:
    close = difflib.get_close_matches(name, SPECS, n=1, cutoff=0.55)
    hint = f"Did you mean {close[0]}?" if close else "`swarmscope settings` lists them."
    return f"There is no setting called {name!r}. {hint}"
