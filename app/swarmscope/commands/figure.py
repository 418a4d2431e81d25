"""``swarmscope figure``, ``redraw`` and ``video``."""

import argparse
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from swarmcore.core import ExportError, SettingsError
from swarmcore.figures import KINDS, OPTIONS, STYLES, Recipe, make_recipe, planned_files
from swarmcore.runtime import refuse_to_replace, writing
from swarmscope.commands.terminal import current_project, print_table, terminal_control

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
    parser.add_argument("--caption", type=Path, metavar="TXT", help="also save a draft of the caption")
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
        "-o", "--output", type=Path, metavar="FOLDER", help="default: the project's own folder"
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
    parser.add_argument("--no-names", dest="names", action="store_false", help="leave out the ids and names")
    parser.add_argument("--no-midlines", dest="midlines", action="store_false", help="and midlines and heads")
    parser.add_argument("--first", metavar="N", help="the first frame (default: the first analysed)")
    parser.add_argument("--last", metavar="N", help="the last frame (default: the last analysed)")
    parser.add_argument("--overwrite", action="store_true", help="replace the file")
    parser.set_defaults(handler=_video)


def _figure(args: argparse.Namespace) -> None:
    from swarmcore.project import Project

    examples = Path(args.recognition) if args.recognition and Path(args.recognition).is_dir() else None
    # Mistakes are found before any slow work.
    recipe = _recipe(args, None if examples else args.recognition)
    files = planned_files(recipe, args.out, args.data, args.overwrite)
    if args.caption:
        if args.caption.suffix.lower() != ".txt":
            raise ExportError(f"The caption's name must end in .txt, which {args.caption} does not.")
        refuse_to_replace(args.caption, args.overwrite)
        files.append(args.caption)
    if args.save is not None and not args.save.strip():
        raise SettingsError("--save needs a name for the figure.")
    with ExitStack() as stack:
        control = stack.enter_context(terminal_control())
        keeper = None if args.save is None else stack.enter_context(Project.open(args.project))
        if keeper and args.save in keeper.recipes and not args.overwrite:
            raise ExportError(
                f"{args.project} has a figure called {args.save!r}. Replace it with --overwrite."
            )
        project = stack.enter_context(current_project(args.project, control))
        if examples:
            from swarmcore.study import recognise

            recipe = _recipe(args, recognise(examples, control=control))
        project.draw_recipe(recipe, args.out, args.data, args.overwrite, control)
        if args.caption:
            from swarmcore.figures import draft_caption

            with writing(args.caption, args.overwrite) as path:
                path.write_text(draft_caption(project.current_results(control), recipe) + "\n", "utf-8")
        if keeper:
            keeper.save_recipe(args.save, recipe.saved_as(args.save, args.out, args.data or "").to_json())
    print(*files, sep="\n")


def _recipe(args: argparse.Namespace, recognition: object) -> Recipe:
    options = {name: getattr(args, name) for name in (*OPTIONS, "columns", "per_row")}
    return make_recipe(args.kinds, args.style, **options | {"recognition": recognition})


def _redraw(args: argparse.Namespace) -> None:
    from swarmcore.project import Project

    if args.forget and not args.names:
        raise SettingsError("--forget needs the names of the figures to remove.")
    if args.forget:
        with Project.open(args.project) as project:
            for name in _chosen(project.recipes, args):
                project.delete_recipe(name)
    elif args.list:
        with Project.open(args.project, read_only=True) as project:
            recipes = {name: Recipe.from_json(kept) for name, kept in _chosen(project.recipes, args).items()}
        rows = [(name, r.file, r.style, ",".join(p.kind for p in r.panels)) for name, r in recipes.items()]
        print_table(("Name", "File", "Style", "Panels"), rows)
    else:
        folder = args.output or args.project.parent
        with terminal_control() as control, current_project(args.project, control) as project:
            files = project.redraw_figures(folder, args.overwrite, control, [*_chosen(project.recipes, args)])
        print(*files, sep="\n")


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
    wanted = "colour_by", "trails", "captions", "names", "midlines", "first", "last", "frame_rate"
    options = {name: getattr(args, name) for name in (*wanted, "overwrite")}
    with terminal_control() as control, current_project(args.project, control) as project:
        project.overlay_video(args.out, control=control, **options)
    print(args.out)
