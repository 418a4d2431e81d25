"""``weights``."""

import argparse
from pathlib import Path
from typing import Any

from swarmscope.commands.terminal import terminal_control


def add_parsers(commands: Any) -> None:
    parser = commands.add_parser("weights", help="download the network that outlines from a click or a box")
    parser.add_argument("--from", dest="folder", type=Path, help="take model.safetensors from this folder")
    parser.set_defaults(handler=_weights)


def _weights(args: argparse.Namespace) -> None:
    from swarmcore.segmentation import fetch_weights

    with terminal_control() as control:
        path = fetch_weights(args.folder, control)
    print(path)
