"""``evaluate`` and ``synthesise``: how well the model predicts, and what it can make."""

import argparse
import json
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from swarmcore.settings import SPECS
from swarmscope.commands.measure import check_output, save_table
from swarmscope.commands.options import positive
from swarmscope.commands.terminal import current_project, print_table, terminal_control


def add_parsers(commands: Any) -> None:
    _add_evaluate(commands)
    _add_synthesise(commands)


def _add_evaluate(commands: Any) -> None:
    evaluate = commands.add_parser(
        "evaluate",
        help="hide frames and elements, and see how well the model and the neighbours predict them",
    )
    evaluate.add_argument("project", metavar="P.swarm", type=Path)
    evaluate.add_argument("--repeats", type=positive, help="how many times to hide frames")
    evaluate.add_argument("--seed", type=int, default=0)
    evaluate.add_argument("--horizon", metavar="T", help="how far ahead to predict: 1s, 250ms, or frames (8)")
    shown = evaluate.add_mutually_exclusive_group()
    shown.add_argument("--json", action="store_true", help="print everything, as JSON")
    shown.add_argument(
        "--table", choices=("frames", "neighbours", "links", "rules"),
        help="only this: hidden frames (which -o saves by default), hidden elements, who predicts whom, "
        "or the neighbourhood rules in rank",
    )  # fmt: skip
    shown.add_argument(
        "--use", choices=("best", *SPECS["neighbourhood"].choices),
        help="rank the rules, and give the project this one at its best size",
    )  # fmt: skip
    evaluate.add_argument("-o", "--output", metavar="OUT", type=Path, help="save the table as .csv or .tex")
    evaluate.add_argument("--overwrite", action="store_true", help="replace OUT if it exists")
    evaluate.set_defaults(handler=_evaluate)


def _add_synthesise(commands: Any) -> None:
    synthesise = commands.add_parser("synthesise", help="make a new video in which the elements move anew")
    synthesise.add_argument("project", metavar="P.swarm", type=Path, help="gives the elements and the scene")
    synthesise.add_argument(
        "-o", "--output", metavar="FOLDER", type=Path, required=True,
        help="for the video, its masks, its project and its statistics",
    )  # fmt: skip
    synthesise.add_argument("--dynamics", metavar="Q.swarm", type=Path, help="move as this project's do")
    synthesise.add_argument("--group", metavar="NAME|N", help="move as this motion group does")
    synthesise.add_argument("--frames", type=positive, help="default: as many as the source, up to 300")
    synthesise.add_argument("--seed", type=int, default=0, help="another seed gives other motion")
    synthesise.add_argument("--overwrite", action="store_true", help="replace an earlier synthesis")
    synthesise.set_defaults(handler=_synthesise)


def _evaluate(args: argparse.Namespace) -> None:
    from swarmcore.project import Project

    check_output(args)
    table: Any
    with terminal_control() as control, current_project(args.project, control) as project:
        if args.use or args.table == "rules":
            args.table, table = "rules", project.compare_rules(args.horizon, control)
        elif args.table == "neighbours":
            table = project.neighbour_gain(control, args.horizon)
        elif args.table == "links":
            table = project.links(control=control)
        else:
            table = project.evaluate(args.repeats, args.seed, control, args.horizon)
    if args.use:
        with terminal_control() as control, Project.open(args.project) as project:
            project.configure(**table.rule(args.use).as_settings())
            project.refit(control)
    if args.output:
        save_table(table, args)
    if args.json:
        print(json.dumps(table.as_json(), indent=2))
    elif args.output:
        print(args.output)
    else:
        print_table(table.header, table.rows)
        if args.table is None:
            print(f"\n{table.verdict}\n")
            table = table.neighbour_gain
            print_table(table.header, table.rows)
        if args.table in (None, "neighbours", "rules"):
            print(f"\n{table.verdict}")


def _synthesise(args: argparse.Namespace) -> None:
    with terminal_control() as control, ExitStack() as stack:
        project = stack.enter_context(current_project(args.project, control))
        dynamics = args.dynamics and stack.enter_context(current_project(args.dynamics, control))
        options = {name: getattr(args, name) for name in ("group", "frames", "seed", "overwrite")}
        made = project.synthesise(args.output, dynamics, control=control, **options)
    print_table(made.header, made.rows)
    print("", made.video, made.masks, made.project, made.statistics, sep="\n")
