"""The flags that choose settings."""

import argparse
from pathlib import Path

from swarmcore.core import SettingsError
from swarmcore.settings import SPECS, Settings

_OWN_FLAGS = {"count": "N", "clusters": "K", "motion": "|".join(SPECS["motion"].choices)}


def add_settings_options(parser: argparse.ArgumentParser, own_flags: bool = True) -> None:
    group = parser.add_argument_group("settings", "Later ones win. `swarmscope settings` lists them all.")
    group.add_argument(
        "--preset", metavar="NAME", help="default, or paper for full matrices like the paper's"
    )
    group.add_argument("--settings", metavar="F.toml", type=Path, help="a file of settings")
    group.add_argument(
        "--set", metavar="KEY=VALUE", action="append", default=[], help="one setting; repeat for more"
    )
    for name, shown in _OWN_FLAGS.items() if own_flags else ():
        group.add_argument(f"--{name}", metavar=shown, help=SPECS[name].help)


def chosen_settings(args: argparse.Namespace) -> Settings:
    """Starting from those of the project in ``--like``, if the command has that flag."""
    from swarmcore.settings import load_settings, preset_method

    settings = _settings_of(args.like) if getattr(args, "like", None) else Settings()
    if args.preset:
        settings = settings.changed(preset_method(args.preset))
    if args.settings:
        settings = load_settings(args.settings, settings)
    if malformed := [pair for pair in args.set if "=" not in pair]:
        raise SettingsError(f"--set needs KEY=VALUE, not {malformed[0]!r}.")
    flags = {name: value for name in _OWN_FLAGS if (value := getattr(args, name, None)) is not None}
    return settings.changed(dict(pair.split("=", 1) for pair in args.set) | flags)


def _settings_of(path: Path) -> Settings:
    from swarmcore.project import Project

    with Project.open(path, read_only=True) as project:
        return project.settings.changed({"series": None})


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number from 1, not {text!r}")
    return int(text)
