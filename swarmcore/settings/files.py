"""Settings as TOML files, and the presets that ship with the product."""

import re
import tomllib
from os import PathLike
from pathlib import Path
from typing import Any

from swarmcore.core.errors import SettingsError
from swarmcore.runtime.files import read_text, writing
from swarmcore.runtime.folders import resource_path
from swarmcore.settings.reference import as_toml
from swarmcore.settings.values import Settings


def load_settings(path: str | PathLike[str], base: Settings | None = None) -> Settings:
    """``base``, or the defaults, with the TOML file at ``path``. A ``preset`` in it applies first."""
    text = read_text(Path(path)).replace("\u00a0", " ")  # as pasted from a web page
    try:
        values = _flattened(tomllib.loads(text))
        method = preset_method(str(values.pop("preset"))) if "preset" in values else {}
        return (base or Settings()).changed(method).changed(values)
    except tomllib.TOMLDecodeError as error:
        raise SettingsError(f"{path} is not valid TOML: {error}.{_hint(text, str(error))}") from error
    except SettingsError as error:
        raise SettingsError(f"{path}: {error}") from error


def save_settings(settings: Settings, path: str | PathLike[str], overwrite: bool = False) -> None:
    with writing(Path(path), overwrite=overwrite) as partial:
        partial.write_text(as_toml(settings), encoding="utf-8")


def preset_names() -> list[str]:
    return sorted(path.stem for path in resource_path("presets").glob("*.toml"))


def load_preset(name: str) -> Settings:
    """The settings of the preset called ``name``."""
    if name.strip().lower() not in preset_names():
        raise SettingsError(f"There is no preset called {name!r}. Choose from {', '.join(preset_names())}.")
    return load_settings(resource_path("presets", f"{name.strip().lower()}.toml"))


def preset_method(name: str) -> dict[str, Any]:
    """What choosing a preset changes. Settings on which all presets agree, such as the scale, stay."""
    chosen, presets = load_preset(name).as_dict(), [load_preset(each).as_dict() for each in preset_names()]
    return {key: value for key, value in chosen.items() if any(other[key] != value for other in presets)}


def _flattened(table: dict[str, Any]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, value in table.items():
        for name, item in (_flattened(value) if isinstance(value, dict) else {key.lower(): value}).items():
            if name in values:
                raise SettingsError(f"{name} is set twice.")
            values[name] = item
    return values


def _hint(text: str, message: str) -> str:
    """What is probably wrong with the line that the parser names."""
    lines, place = text.rstrip().split("\n"), re.search(r"line (\d+)", message)
    line = lines[min(int(place[1]), len(lines)) - 1 if place else -1].strip()
    for pattern, hint in (
        (r"=\s*-?\d+,\d", "Write decimals with a point"),
        ("[“”‘’„]", 'Use plain quotes (")'),
        (r"(?i)=\s*(true|false)\b", "Write true and false in lower case"),
        (r"=\s*[^\W\d]", 'Put text in quotes, as in motion = "shape"'),
        (r"^[^=]*$", "Each line must be name = value, or begin with #"),
    ):
        if re.search(pattern, line):
            return f" {hint}: {line[:80]}"
    return f" The line is: {line[:80]}"
