"""``label``."""

import argparse
from pathlib import Path
from typing import Any

from swarmcore.core import ProjectError, SettingsError
from swarmscope.commands.terminal import print_table, terminal_control


def add_parsers(commands: Any) -> None:
    parser = commands.add_parser("label", help="learn behaviours from labelled bouts, and label all the rest")
    parser.add_argument("project", metavar="P.swarm", type=Path)
    parser.add_argument(
        "bouts", metavar="BOUTS.csv", type=Path, nargs="?",
        help="replaces the labelled bouts: id,first_frame,last_frame,behaviour, or events exported by BORIS",
    )  # fmt: skip
    parser.add_argument(
        "--show", choices=("behaviours", "groups"), help="which of the two its tables and figures go by"
    )
    parser.set_defaults(handler=_label)


def _label(args: argparse.Namespace) -> None:
    from swarmcore.project import Project

    if not (args.bouts or args.show):
        raise SettingsError("Give a file of bouts, or --show.")
    with terminal_control() as control, Project.open(args.project) as project:
        if not project.analysed:
            raise ProjectError(f"{args.project} has not been analysed yet. Run its `swarmscope run` again.")
        for warning in project.load_bouts(args.bouts) if args.bouts else ():
            control.warn(warning)
        if args.show:
            project.show_behaviours(args.show == "behaviours")
        behaviours = project.current_results(control).behaviours
        for problem in behaviours.problems if behaviours else ():
            control.warn(problem)
        if args.bouts and behaviours and behaviours.samples:
            table = project.measure("accuracy")
            print_table(table.header, table.rows)
