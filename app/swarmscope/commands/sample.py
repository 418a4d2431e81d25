"""``sample``."""

import argparse
from pathlib import Path
from typing import Any

from swarmcore.samples import SAMPLES, write_sample


def add_parsers(commands: Any) -> None:
    parser = commands.add_parser("sample", help="write a generated clip with its truth")
    parser.add_argument("name", metavar="NAME", help=f"{', '.join(SAMPLES)}, or study")
    parser.add_argument("-o", "--output", metavar="FOLDER", type=Path, required=True)
    parser.add_argument(
        "--seed", type=int, default=0, help="another seed gives another clip of the same kind"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace the files if they exist")
    parser.set_defaults(handler=_sample)


def _sample(args: argparse.Namespace) -> None:
    if args.name == "study":
        from swarmcore.samples import write_experiment

        print(write_experiment(args.output, args.seed, args.overwrite))
    else:
        print(write_sample(args.name, args.output, args.seed, args.overwrite))
