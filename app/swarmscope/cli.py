"""The ``swarmscope`` command: a subcommand, or else the window."""

import argparse
import atexit
import difflib
import gc
import io
import os
import sys
import traceback
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from swarmcore import __version__
from swarmcore.core import Cancelled, SwarmError
from swarmcore.runtime import user_folder

INTERRUPTED = 130  # as shells report Ctrl+C
# The module of each in ``commands``. Only the one that is named is loaded, and only once ``main`` has begun.
COMMANDS = {
    "run": "analyse", "batch": "batch", "study": "batch", "info": "show", "settings": "show",
    "export": "export", "figure": "figure", "redraw": "figure", "video": "figure", "measure": "measure",
    "recognise": "measure", "evaluate": "model", "synthesise": "model", "sample": "sample",
    "label": "label",
    "weights": "weights",
}  # fmt: skip


def main(arguments: Sequence[str] | None = None) -> int:
    # The engine runs its own threads over small arrays, where those of BLAS only get in the way.
    # BLAS reads this as NumPy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    atexit.register(gc.freeze)  # or Python walks through all of numba and SciPy on the way out
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Results sent to a file are UTF-8 on every system, and a narrow console must not choke on a name.
            redirected = stream is sys.stdout and not stream.isatty()
            stream.reconfigure(encoding="utf-8" if redirected else None, errors="backslashreplace")
    try:
        args = _parse(list(sys.argv[1:] if arguments is None else arguments))
        return args.handler(args) or 0
    except (KeyboardInterrupt, Cancelled):
        print("\nStopped. An analysis resumes when the same command is run again.", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains again on exit
    except (SwarmError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
    except MemoryError:
        print(
            "error: Out of memory. Analyse fewer frames at a time with first_frame and last_frame.",
            file=sys.stderr,
        )
    except Exception as error:
        log = user_folder("logs") / "command.log"
        log.write_text(f"Swarmscope {__version__}\n{traceback.format_exc()}", encoding="utf-8")
        print(
            f"error: Something unexpected went wrong: {error!r}. The details are in {log}.", file=sys.stderr
        )
    return 1


def _parse(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="swarmscope",
        usage="swarmscope [INPUT | PROJECT | --sample]\n       swarmscope COMMAND ...",
        description="Find, correct, model and group the elements of a swarm on video. "
        "With no command, the window opens: on footage, on a project or on the generated sample.",
    )
    parser.add_argument("--version", action="version", version=f"Swarmscope {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", prog="swarmscope", required=True)
    first = arguments[0] if arguments else ""
    if first in COMMANDS or first in ("-h", "--help", "--version"):
        for module in [COMMANDS[first]] if first in COMMANDS else dict.fromkeys(COMMANDS.values()):
            import_module(f"swarmscope.commands.{module}").add_parsers(commands)
        return parser.parse_args(arguments)
    close = difflib.get_close_matches(first, COMMANDS, n=1, cutoff=0.7)
    if close and first.isalpha() and not Path(first).exists():
        parser.error(f"there is no command or file {first!r}. Did you mean {close[0]}?")
    return _window_parser(parser.usage).parse_args(arguments)


def _window_parser(usage: str | None) -> argparse.ArgumentParser:
    from swarmscope.launch import open_window

    parser = argparse.ArgumentParser(prog="swarmscope", usage=usage)
    what = parser.add_mutually_exclusive_group()
    what.add_argument("path", nargs="?", type=Path, help="a video, TIFF stack, folder of images or project")
    what.add_argument(
        "--sample", action="store_true", help="open a generated flock, with two errors to correct"
    )
    parser.set_defaults(handler=lambda args: open_window(args.path, args.sample))
    return parser
