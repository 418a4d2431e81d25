"""``info`` and ``settings``."""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

from swarmcore.core import duration
from swarmscope.commands.options import add_settings_options, chosen_settings

_LABELS = {"pixel_um": "Pixel size", "interval_s": "Interval", "duration_s": "Duration"}
_UNITS = {"pixel_um": " µm"}


def add_parsers(commands: Any) -> None:
    info = commands.add_parser("info", help="describe a project, or say what is read from any input")
    info.add_argument(
        "project", metavar="FILE", type=Path, help="a project, footage, tracks, masks or regions"
    )
    info.add_argument("--series", metavar="N", help="the position or series of footage that holds several")
    info.add_argument("--json", action="store_true", help="print everything, as JSON")
    info.set_defaults(handler=_info)

    settings = commands.add_parser("settings", help="print every setting, as a TOML file to start from")
    settings.add_argument("--markdown", action="store_true", help="print the reference page instead")
    add_settings_options(settings)
    settings.set_defaults(handler=_settings)


def _info(args: argparse.Namespace) -> None:
    from swarmcore.media import read_bytes

    path = args.project
    if path.suffix.lower() == ".swarm" or (path.is_file() and read_bytes(path, 6) == b"SQLite"):
        _project_info(args)
        return
    info = {"path": str(path)} | _describe_file(path, args.series)
    if args.json:
        print(json.dumps(info, indent=2))
        return
    warnings = info.pop("warnings")
    for key, value in info.items():
        if key == "series":
            value = [f"{number} ({name})" for number, name in enumerate(value)]
        if value != []:
            print(f"{_LABELS.get(key, key.replace('_', ' ').capitalize()):<15}{_worded(key, value)}")
    for warning in warnings:
        print(f"{'Warning':<15}{warning}")


def _describe_file(path: Path, series: str | None) -> dict[str, Any]:
    from swarmcore.exchange import describe_input
    from swarmcore.settings import Settings
    from swarmcore.world import is_regions_file, read_regions

    if path.is_file() and is_regions_file(path):
        return {"kind": "regions", "regions": len(read_regions(path)), "warnings": []}
    return describe_input(path, Settings().changed({"series": series}))


def _worded(key: str, value: Any) -> str:
    if key.endswith("_s") and value is not None:
        return duration(value)
    if value is None:
        return "not in the file"
    if isinstance(value, list):
        return (" to " if key.endswith("_range") else ", ").join(map(str, value))
    return f"{value:.6g}{_UNITS.get(key, '')}" if isinstance(value, float) else str(value)


def _project_info(args: argparse.Namespace) -> None:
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
        ("Model", state if info["finished"] else "unfinished"),
        ("Elements", f"{info['tracks']} tracks, {counts['min']} to {counts['max']} in a frame"),
        *_verdict_lines(info["quality"]),
        ("Accuracy", info["accuracy"]["text"] if info["accuracy"] else "not checked"),
        *([("Identities", info["identities"]["summary"])] if info["tracks"] else []),
        (
            "Teaching",
            info["taught"]
            and (f"{info['examples']} examples" if info["examples"] else "from another project"),
        ),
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


def _verdict_lines(quality: dict[str, Any] | None) -> list[tuple[str, str]]:
    if quality is None:
        return []
    advice = [("What to try", quality["advice"])] if quality["advice"] else []
    return [
        ("Verdict", quality["verdict"].replace("good", "good: no fault found")),
        *(("Reason", text) for text in quality["reasons"]),
        *advice,
    ]


def _short(value: Any) -> str:
    return f"{value:.3g}" if isinstance(value, float) else str(value)


def _settings(args: argparse.Namespace) -> None:
    from swarmcore.settings import as_markdown, as_toml

    print(as_markdown() if args.markdown else as_toml(chosen_settings(args)), end="")
