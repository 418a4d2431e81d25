"""``export``."""

import argparse
from pathlib import Path
from typing import Any

from swarmscope.commands.terminal import current_project, terminal_control


def add_parsers(commands: Any) -> None:
    parser = commands.add_parser("export", help="write tracks, masks or the model for other tools")
    parser.add_argument("project", metavar="P.swarm", type=Path)
    parser.add_argument(
        "format",
        metavar="FORMAT",
        type=str.lower,
        help="csv, mot, coco, coco-whole, ctc, dlc, geff, trackmate, npz, bouts or boris",
    )
    parser.add_argument("output", metavar="OUT", type=Path, help="a file; for ctc and geff, a folder")
    parser.add_argument("--overwrite", action="store_true", help="replace OUT if it exists")
    parser.set_defaults(handler=_export)


def _export(args: argparse.Namespace) -> None:
    with terminal_control() as control, current_project(args.project, control) as project:
        project.export(args.format, args.output, args.overwrite, control)
    print(args.output)
