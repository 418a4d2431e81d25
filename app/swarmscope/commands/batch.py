"""``batch`` and ``study``."""

import argparse
from collections import Counter
from pathlib import Path
from typing import Any

from swarmcore.core import InputError
from swarmscope.commands.options import add_settings_options, chosen_settings, positive
from swarmscope.commands.terminal import print_table, terminal_control


def add_parsers(commands: Any) -> None:
    batch = commands.add_parser("batch", help="analyse many inputs, skipping those that are done")
    batch.add_argument("inputs", metavar="INPUT", type=Path, nargs="*")
    batch.add_argument(
        "--list", metavar="F.txt", type=Path, help="more inputs, one a line, relative to this file"
    )
    batch.add_argument(
        "-o", "--output", metavar="FOLDER", type=Path, required=True, help="for projects and summary.csv"
    )
    batch.set_defaults(handler=_batch)

    study = commands.add_parser("study", help="analyse an experiment's videos, and compare its conditions")
    study.add_argument(
        "design", metavar="DESIGN.csv", type=Path, nargs="?",
        help="columns input and condition; leave it out to update the study in FOLDER",
    )  # fmt: skip
    study.add_argument(
        "-o", "--output", metavar="FOLDER", type=Path, required=True, help="for projects, tables and figures"
    )
    study.add_argument("--reference", metavar="CONDITION", help="default: the control, or else the first")
    study.set_defaults(handler=_study)

    for parser in (batch, study):
        parser.add_argument(
            "--like", metavar="Q.swarm", type=Path, help="take this project's settings, regions and teaching"
        )
        parser.add_argument(
            "--same-animals", action="store_true", help="give them the ids and names that they have in --like"
        )
        parser.add_argument(
            "--regions", metavar="FILE", type=Path, help="saved regions, arenas and zones, or ImageJ ROIs"
        )
        parser.add_argument(
            "--jobs", metavar="N", type=positive, help="inputs at once (default: one for two cores)"
        )
        parser.add_argument("--scheduler", metavar="ADDRESS", help="use the Dask cluster at this address")
        parser.add_argument("--overwrite", action="store_true", help="analyse even those that are done")
        add_settings_options(parser)


def _batch(args: argparse.Namespace) -> int:
    from swarmcore.runtime import read_text
    from swarmcore.study import SUMMARY, expanded, run_batch

    inputs = list(args.inputs)
    if args.list:
        lines = (line.strip().strip('"') for line in read_text(args.list).splitlines())
        inputs += [args.list.parent / line for line in lines if line and not line.startswith("#")]
    if not inputs:
        raise InputError("Name at least one input, or a file of them with --list.")
    with terminal_control() as control:
        outcomes = run_batch(
            expanded(inputs), args.output, chosen_settings(args), control, jobs=args.jobs,
            scheduler=args.scheduler, overwrite=args.overwrite, regions=args.regions, like=args.like,
            same_animals=args.same_animals,
        )  # fmt: skip
        for verdict, count in Counter(outcome.verdict for outcome in outcomes).items():
            if verdict in ("doubtful", "poor"):
                control.warn(f"The result of {count} of {len(outcomes)} is {verdict}. {SUMMARY} says why.")
    tally = Counter(outcome.status for outcome in outcomes)
    print(f"{args.output / SUMMARY}: " + ", ".join(f"{tally[s]} {s}" for s in ("done", "skipped", "failed")))
    return 1 if tally["failed"] else 0


def _study(args: argparse.Namespace) -> int:
    from swarmcore.study import LoadedSetup, Setup, Study

    study, settings = Study(args.output, args.overwrite), chosen_settings(args).as_dict()
    if args.design:
        study.load_design(args.design)
    elif not study.plan.rows:
        raise InputError(
            f"There is no study in {args.output}. Give a design: swarmscope study DESIGN.csv ..."
        )
    flags = ("like", "same_animals", "regions", "preset", "settings", "set", "count", "clusters", "motion")
    before = study.plan.setup
    if any(getattr(args, flag) for flag in flags):  # with none, the study keeps its set-up
        base = LoadedSetup.of(Setup(like=args.like)).settings
        changes = {name: value for name, value in settings.items() if value != getattr(base, name)}
        study.set_up(changes, args.like, args.regions, args.same_animals)
    if args.reference:
        study.reference = args.reference
    with terminal_control() as control:
        for flag in ("like", "regions"):
            if (lost := getattr(before, flag)) and not getattr(study.plan.setup, flag):
                control.warn(f"The study no longer uses {lost.name}. To keep it, give --{flag} again.")
        afresh = study.plan.clips if args.overwrite else ()
        report = study.run(control, jobs=args.jobs, scheduler=args.scheduler, afresh=afresh)
    table = report.table("comparisons")
    rows = [row[:8] for row in table.rows if row[1] != report.reference]
    print_table(table.header[:8], [[None if cell != cell else cell for cell in row] for row in rows])
    tally = Counter(record.outcome.status for record in report.records.values())
    print(f"{args.output}: {tally['done']} done, {tally['skipped']} skipped, {len(study.failures)} failed")
    return 1 if report.problems else 0
