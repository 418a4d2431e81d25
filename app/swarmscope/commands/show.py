"""``info`` and ``settings``."""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

from swarmscope.commands.options import add_settings_options, chosen_settings


def add_parsers(commands: Any) -> None:
    info = commands.add_parser("info", help="describe a project")
    info.add_argument("project", metavar="P.swarm", type=Path)
    info.add_argument("--json", action="store_true", help="print everything, as JSON")
    info.set_defaults(handler=_info)

    settings = commands.add_parser("settings", help="print every setting, as a TOML file to start from")
    settings.add_argument("--markdown", action="store_true", help="print the reference page instead")
    add_settings_options(settings)
    settings.set_defaults(handler=_settings)


def _info(args: argparse.Namespace) -> None:
    from swarmcore.project import Project
    from swarmcore.running import describe

    with Project.open(args.project, read_only=True) as project:
        info = describe(project)
    if not Path(info["footage"]).exists():
        print(f"warning: The footage is no longer at {info['footage']}.", file=sys.stderr)
    if args.json:
        print(json.dumps(info, indent=2))
        return
    counts, model = info["elements_per_frame"], info["model"]
    state = "edited since the last fit" if info["stale"] else "up to date"
    lines = [
        ("Footage", f"{info['footage']}, {info['frames']} frames of {info['width']} × {info['height']}"),
        ("Analysis", state if info["finished"] else "unfinished"),
        ("Elements", f"{info['tracks']} tracks, {counts['min']} to {counts['max']} in a frame"),
        (
            "Model",
            model
            and f"{model['kind']}, {model['sweeps']} sweeps{', not converged' * (not model['converged'])}",
        ),
        ("Motion groups", ", ".join(f"{group['name']} ({group['share']:.0%})" for group in info["groups"])),
        ("Estimated", ", ".join(f"{name} = {_short(value)}" for name, value in info["estimates"].items())),
        ("Edits", info["edits"]),
        *(("Lapsed edit", text) for text in info["lapsed_edits"]),
        *(("Warning", text) for text in info["warnings"]),
    ]
    for label, text in lines:
        print(f"{label:<15}{text or 'none'}")


def _short(value: Any) -> str:
    return f"{value:.3g}" if isinstance(value, float) else str(value)


def _settings(args: argparse.Namespace) -> None:
    from swarmcore.settings.reference import as_markdown, as_toml

    print(as_markdown() if args.markdown else as_toml(chosen_settings(args)), end="")
