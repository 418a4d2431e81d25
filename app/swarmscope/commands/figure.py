"""``swarmscope figure``, ``redraw`` and ``video``."""

import argparse
from pathlib import Path
from typing import Any

from swarmcore.errors import ExportError, SettingsError
from swarmcore.figures.files import format_of, number_files
from swarmcore.figures.kinds import KINDS, OPTIONS
from swarmcore.figures.recipe import STYLES, Recipe, make_recipe
from swarmcore.output import refuse_to_replace
from swarmscope.commands.terminal import terminal_control

_PLACEHOLDERS = {int: "N", str: "TEXT", list: "A,B", dict: "JSON|FOLDER"}


def add_parsers(subparsers: Any) -> None:
    _add_figure(subparsers)
    _add_redraw(subparsers)
    _add_video(subparsers)


def _add_figure(subparsers: Any) -> None:
    kinds = "\n".join(f"  {name:<16}{kind.help}" for name, kind in KINDS.items())
    parser = subparsers.add_parser(
        "figure",
        help="draw a figure for a paper or a slide",
        description="Draw a figure. Several kinds, joined by commas, become lettered panels, and a\n"
        "panel's own options follow its kind:  overlay:frame=40:show=voronoi,residuals",
        epilog=f"kinds:\n{kinds}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("project", type=Path, metavar="PROJECT")
    parser.add_argument("kinds", nargs="+", metavar="KIND", help="see below")
    parser.add_argument("out", type=Path, metavar="OUT", help="a .pdf, .svg, .png or .tif file")
    parser.add_argument(
        "--style", default="nature", metavar="NAME", help=f"{', '.join(STYLES)} (default: nature)"
    )
    parser.add_argument(
        "--columns", default=1, metavar="1|2", help="the width, in the page's columns (default: 1)"
    )
    parser.add_argument("--per-row", metavar="N", help="panels side by side")
    parser.add_argument(
        "--data", type=Path, metavar="CSV", help="also save the numbers, in a file for each panel"
    )
    parser.add_argument(
        "--save", metavar="NAME", help="keep the recipe in the project, for `swarmscope redraw`"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace files, and a recipe of that name")
    group = parser.add_argument_group("options for every panel that takes them")
    for name, option in OPTIONS.items():
        flag = "--" + name.replace("_", "-")
        if option.type is bool:
            group.add_argument(flag, action=argparse.BooleanOptionalAction, help=option.help)
        else:
            choices = f" From: {', '.join(option.choices)}." if option.choices else ""
            placeholder = "NAME" if option.choices and option.type is str else _PLACEHOLDERS[option.type]
            group.add_argument(flag, metavar=placeholder, help=option.help + choices)
    parser.set_defaults(handler=_figure)


def _add_redraw(subparsers: Any) -> None:
    parser = subparsers.add_parser("redraw", help="draw the figures saved in a project again")
    parser.add_argument("project", type=Path, metavar="PROJECT")
    parser.add_argument("names", nargs="*", metavar="NAME", help="only these figures")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FOLDER", help="default: PROJECT-figures, beside the project"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace the earlier files")
    instead = parser.add_mutually_exclusive_group()
    instead.add_argument("--list", action="store_true", help="only list the saved figures")
    instead.add_argument("--forget", action="store_true", help="remove the named figures from the project")
    parser.set_defaults(handler=_redraw)


def _add_video(subparsers: Any) -> None:
    parser = subparsers.add_parser("video", help="write the footage with its masks and trails as H.264 MP4")
    parser.add_argument("project", type=Path, metavar="PROJECT")
    parser.add_argument("out", type=Path, metavar="OUT.mp4")
    parser.add_argument("--colour-by", default="group", metavar="group|identity", help="default: group")
    parser.add_argument(
        "--trails", default=25, metavar="N", help="frames of path behind each element (default: 25)"
    )
    parser.add_argument(
        "--frame-rate", type=float, metavar="R", help="frames a second, instead of the real times"
    )
    parser.add_argument(
        "--no-captions", dest="captions", action="store_false", help="leave out the time, key and scale bar"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace the file")
    parser.set_defaults(handler=_video)


def _figure(args: argparse.Namespace) -> None:
    from swarmcore.project import Project

    format_of(args.out)
    options = {name: value for name in OPTIONS if (value := getattr(args, name)) is not None}
    examples = options.pop("recognition") if args.recognition and Path(args.recognition).is_dir() else None

    def recipe_with(**more: Any) -> Recipe:
        page = {"columns": args.columns, "per_row": args.per_row}
        return make_recipe(",".join(args.kinds), args.style, **page, **options, **more)

    recipe = recipe_with()  # mistakes are found before any slow work
    numbers = number_files(recipe, args.data) if args.data else []
    if args.out.resolve() in [path.resolve() for path in numbers]:
        raise SettingsError(f"The figure and its numbers cannot both be written to {args.out}.")
    for path in (args.out, *numbers):
        refuse_to_replace(path, args.overwrite)
    with Project.open(args.project, read_only=args.save is None) as project, terminal_control() as control:
        from swarmcore.figures.render import save_figure, save_numbers

        if args.save in project.recipes and not args.overwrite:
            raise ExportError(
                f"{args.project} already has a figure called {args.save!r}. --overwrite replaces it."
            )
        if examples:
            from swarmcore import recognise

            recipe = recipe_with(recognition=recognise(Path(examples), control=control))
        results = project.results()
        save_figure(results, recipe, args.out, overwrite=args.overwrite, control=control)
        if args.data:
            save_numbers(results, recipe, args.data, overwrite=args.overwrite)
        if args.save is not None:
            project.save_recipe(args.save, recipe.saved_as(args.save, args.out, args.data or "").to_json())
    print(args.out, *numbers, sep="\n")


def _redraw(args: argparse.Namespace) -> None:
    from swarmcore.project import Project

    if args.forget and not args.names:
        raise SettingsError("--forget needs the names of the figures to remove.")
    with Project.open(args.project, read_only=not args.forget) as project:
        recipes = _chosen(project.recipes, args)
        if args.forget:
            for name in recipes:
                project.delete_recipe(name)
        elif args.list:
            for name, stored in recipes.items():
                recipe = Recipe.from_json(stored)
                print(
                    name, recipe.file, recipe.style, ",".join(panel.kind for panel in recipe.panels), sep="\t"
                )
        else:
            from swarmcore.figures.render import redraw

            folder = args.output or args.project.with_name(f"{args.project.stem}-figures")
            with terminal_control() as control:
                written = redraw(project.results(), recipes, folder, args.overwrite, control)
            print(*written, sep="\n")


def _chosen(recipes: dict[str, Any], args: argparse.Namespace) -> dict[str, Any]:
    if not recipes and not args.list:
        raise ExportError(
            f"{args.project} has no saved figures. Keep one with `swarmscope figure ... --save NAME`."
        )
    for name in args.names:
        if name not in recipes:
            raise SettingsError(
                f"{args.project} has no figure called {name!r}. `--list` shows those that it has."
            )
    return {name: recipes[name] for name in args.names or recipes}


def _video(args: argparse.Namespace) -> None:
    from swarmcore.figures.video import write_overlay_video
    from swarmcore.project import Project

    options = {
        name: getattr(args, name) for name in ("colour_by", "trails", "captions", "frame_rate", "overwrite")
    }
    with Project.open(args.project, read_only=True) as project, terminal_control() as control:
        write_overlay_video(project.results(), args.out, control=control, **options)
    print(args.out)
