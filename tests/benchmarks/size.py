"""Bytes for each element and frame, in all and by table: python -m tests.benchmarks.size PROJECT..."""

import sqlite3
import sys
from contextlib import closing
from pathlib import Path

from swarmcore import Project

TABLES = ("masks", "geometry", "features", "neighbours", "fits", "facts")


def main(paths):
    print(f"| Project | Format | Masks in all | Bytes each | {' | '.join(TABLES)} |\n" + "|---" * 10 + "|")
    for path in map(Path, paths):
        with Project.open(path, read_only=True) as project:
            rows, version = len(project.results().tracks), project.format_version
        with closing(sqlite3.connect(path)) as file:
            sizes = [
                file.execute(f"SELECT total(length(value)) FROM {table}").fetchone()[0] for table in TABLES
            ]
        each = " | ".join(f"{size / rows:.0f}" for size in (path.stat().st_size, *sizes))
        print(f"| {path.stem} | {version} | {rows} | {each} |")


if __name__ == "__main__":
    main(sys.argv[1:])
