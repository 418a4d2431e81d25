"""``run``."""

import argparse
import gc
from pathlib import Path
from typing import Any

from swarmscope.commands.options import add_settings_options, chosen_settings
from swarmscope.commands.terminal import terminal_control


def add_parsers(commands: Any) -> None:
    run = commands.add_parser("run", help="analyse footage into a project; resumes if it was interrupted")
    run.add_argument("input", metavar="INPUT", type=Path, help="footage, or another tracker's tracks alone")
    run.add_argument(
        "-o", "--output", metavar="P.swarm", type=Path, required=True, help="the project to write"
    )
    run.add_argument(
        "--masks", "--tracks", metavar="PATH", type=Path,
        help="another tool's label images, COCO JSON, MOT file or tracks, to analyse as they are",
    )  # fmt: skip
    run.add_argument(
        "--points", metavar="FILE", type=Path, help="another tool's tracks, to take identities from"
    )
    run.add_argument(
        "--regions", metavar="FILE", type=Path, help="saved regions, arenas and zones, or ImageJ ROIs"
    )
    run.add_argument(
        "--examples",
        metavar="F.csv",
        type=Path,
        help="marked elements to learn from: frame,kind,x,y,width,height",
    )
    run.add_argument(
        "--like", metavar="Q.swarm", type=Path, help="take this project's settings, regions and teaching"
    )
    run.add_argument(
        "--same-animals", action="store_true", help="give them the ids and names that they have in --like"
    )
    run.add_argument("--overwrite", action="store_true", help="replace an existing project, edits and all")
    add_settings_options(run)
    run.set_defaults(handler=_run)


def _run(args: argparse.Namespace) -> None:
    gc.set_threshold(50_000)  # the libraries about to load make many objects, and none is garbage
    from swarmcore.running import run

    settings = chosen_settings(args)
    files = {name: getattr(args, name) for name in ("points", "regions", "examples", "like")}
    with terminal_control() as control:
        summary = run(
            args.input, args.output, settings, control, args.masks, args.overwrite, args.same_animals, **files
        )
    counts = (
        (summary["frames"], "frame"),
        (summary["tracks"], "track"),
        (len(summary["groups"]), "motion group"),
    )
    print(f"{args.output}: " + ", ".join(f"{number} {noun}{'s' * (number != 1)}" for number, noun in counts))
    if matches := summary["identities"]["matches"]:
        print(
            f"As in {args.like}: " + ", ".join(f"{element} ({sure:.0%})" for element, sure in matches.items())
        )
    if "points" in summary:
        print(summary["points"])
