"""``measure`` and ``recognise``: the analyses, printed or saved as tables."""

import argparse
import json
import sys
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from swarmcore.analysis import TABLES
from swarmcore.core import SettingsError
from swarmcore.runtime import refuse_to_replace
from swarmscope.commands.options import add_settings_options, chosen_settings, positive
from swarmscope.commands.terminal import current_project, print_table, terminal_control


def add_parsers(commands: Any) -> None:
    measure = commands.add_parser("measure", help="tables of elements, groups, collective motion and more")
    measure.add_argument("project", metavar="P.swarm", type=Path)
    measure.add_argument(
        "table",
        metavar="TABLE",
        help=f"{', '.join(TABLES)} or similar",
    )
    measure.add_argument("--by-arena", action="store_true", help="split the table by arena")
    measure.add_argument("--tidy", action="store_true", help="headers in lower snake case, with no units")
    measure.add_argument(
        "--leave-out", metavar="ROWS", help="touching, at_edge, edited, two of them with a comma, or all"
    )
    measure.add_argument("--element", type=int, help="for similar: whose motion to look for")
    measure.add_argument("--frame", type=int, help="for similar: at which frame")
    measure.set_defaults(handler=_measure)

    recognise = commands.add_parser("recognise", help="tell classes of motion apart by their nearest example")
    recognise.add_argument(
        "folder", metavar="FOLDER", type=Path, help="a subfolder of projects or masks per class"
    )
    recognise.add_argument("--json", action="store_true", help="print everything, as JSON")
    recognise.add_argument(
        "--descriptor", default="model", help="model, posture, transformations or features"
    )
    recognise.add_argument(
        "--draws", type=positive, default=200, help="random choices of the training examples"
    )
    recognise.add_argument("--seed", type=int, default=0)
    add_settings_options(recognise, own_flags=False)
    recognise.set_defaults(handler=_recognise)

    for parser in (measure, recognise):
        parser.add_argument("-o", "--output", metavar="OUT", type=Path, help="save the table as .csv or .tex")
        parser.add_argument("--overwrite", action="store_true", help="replace OUT if it exists")


def _measure(args: argparse.Namespace) -> None:
    from swarmcore.exchange import tidy_header

    check_output(args)
    if args.table == "similar" and None in (args.element, args.frame):
        raise SettingsError("The table similar needs --element and --frame.")
    with terminal_control() as control, current_project(args.project, control) as project:
        if args.table == "similar":
            table: Any = project.find_similar(args.element, args.frame)
        else:
            table = project.measure(args.table, args.by_arena, args.leave_out, control)
        verdict = getattr(table, "verdict", "")
        header = tidy_header(table.header) if args.tidy else table.header
        table = SimpleNamespace(header=header, rows=table.each_row())
        if args.output:
            save_table(table, args)
            print(args.output)
        else:
            print_table(table.header, table.rows)
        if verdict:
            print(verdict, file=sys.stderr)


def _recognise(args: argparse.Namespace) -> None:
    from swarmcore.study import recognise

    check_output(args)
    with terminal_control() as control:
        found = recognise(
            args.folder,
            chosen_settings(args),
            control,
            descriptor=args.descriptor,
            draws=args.draws,
            seed=args.seed,
        )
    if args.output:
        save_table(found, args)
    if args.json:
        print(json.dumps(found.as_json(), indent=2))
        return
    print_table(found.header, found.rows)
    print("\nEach example against all others (rows: true class, columns: recognised as)")
    shares = [
        [name, *(f"{share:.0%}" for share in row)]
        for name, row in zip(found.classes, found.confusion, strict=True)
    ]
    print_table(["", *found.classes], shares)


def check_output(args: argparse.Namespace) -> None:
    """Before the slow work, whose result would otherwise be lost."""
    if args.output is None:
        return
    if args.output.suffix.lower() not in (".csv", ".tex"):
        raise SettingsError(f"A table is saved as .csv or .tex, and {args.output} is neither.")
    refuse_to_replace(args.output, args.overwrite)


def save_table(table: Any, args: argparse.Namespace) -> None:
    from swarmcore.exchange import write_csv, write_latex

    write = write_latex if args.output.suffix.lower() == ".tex" else write_csv
    write(args.output, table.header, table.rows, overwrite=args.overwrite)
