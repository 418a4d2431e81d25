"""The declarations of the settings, written out for people."""

import json
from typing import Any

from swarmcore.settings.declare import Spec
from swarmcore.settings.values import SPECS, Settings, allowed_values

_INTRODUCTION = """# Settings

<!-- Made by: swarmscope settings --markdown -->

The defaults suit most footage: "auto" takes a value from the footage itself, and the window and
`swarmscope info` show what it came to. Set one in the Settings panel, with `--set KEY=VALUE`, in a TOML file
given to `--settings`, or with `project.configure(KEY=VALUE)`. `swarmscope settings` prints a file to
start from. The preset `paper` has the paper's full matrices, with [some departures](model.md).
"""


def as_toml(settings: Settings) -> str:
    lines = []
    for section, specs in _by_section().items():
        lines.append(f"# --- {section} ---\n")
        for name, spec in specs.items():
            lines.append(
                f"# {spec.help}\n# Takes {_values(spec)}.\n{name} = {_literal(getattr(settings, name))}\n"
            )
    return "\n".join(lines)


def as_markdown() -> str:
    lines = [_INTRODUCTION]
    for section, specs in _by_section().items():
        lines += [
            f"## {section}",
            "",
            "| Key | In the window | Default | Takes | Meaning |",
            "|---|---|---|---|---|",
        ]
        for name, spec in specs.items():
            meaning = spec.help + (f" In the paper: {spec.symbol}." if spec.symbol else "")
            lines.append(
                f"| `{name}` | {spec.label} | `{_literal(spec.default)}` | {_values(spec)} | {meaning} |"
            )
        lines.append("")
    return "\n".join(lines)


def _by_section() -> dict[str, dict[str, Spec]]:
    sections: dict[str, dict[str, Spec]] = {}
    for name, spec in SPECS.items():
        sections.setdefault(spec.section, {})[name] = spec
    return sections


def _values(spec: Spec) -> str:
    return allowed_values(spec) + (f" ({spec.unit})" if spec.unit else "")


def _literal(value: Any) -> str:
    return json.dumps("auto" if value is None else value, ensure_ascii=False)
