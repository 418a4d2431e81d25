"""A study's findings as tables, figures and a methods paragraph."""

import re
from collections.abc import Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path

from swarmcore.analysis.measures.base import PlainTable
from swarmcore.exchange.tables import write_csv
from swarmcore.runtime.control import Control
from swarmcore.runtime.files import writing
from swarmcore.study import tables
from swarmcore.study.findings import Findings
from swarmcore.study.methods import cautions, methods_text
from swarmcore.study.plan import FIGURES

# Those in the figures that every run writes. They do not depend on which differences were found.
_MAIN_MEASURES = re.compile(
    r"speed|moving|wall_distance|nearest_neighbour|zone_.*_share|time_in_(group_\d+|behaviour_.*)"
)
_MOST_PANELS = 8


class Report(Findings):
    """Made by ``Study.run``."""

    @cached_property
    def warnings(self) -> list[str]:
        """What was left out, and what else could mislead."""
        return cautions(self)

    @property
    def methods(self) -> str:
        """A paragraph for a paper."""
        return methods_text(self)

    def table(self, name: str) -> PlainTable:
        """A table by its ``name``, one of ``TABLES``. Its header gives the units."""
        header, rows = tables.make(self, name)
        return PlainTable(header, list(rows))

    def figure(
        self,
        kind: str,
        path: str | PathLike[str],
        measures: Sequence[str] | None = None,
        style: str = "nature",
        overwrite: bool = False,
    ) -> None:
        """Draw a ``kind`` of ``FIGURES``, such as "comparisons", to a ``path``.

        It shows these ``measures`` in a journal's ``style``, and replaces a file only with ``overwrite``.
        """
        from swarmcore.study.figures import save_study_figure

        save_study_figure(self, kind, Path(path), measures, style, overwrite)

    def write(self, folder: Path, control: Control) -> None:
        for name in tables.TABLES:
            write_csv(folder / f"{name}.csv", *tables.make(self, name), overwrite=True)
        with writing(folder / "methods.txt", overwrite=True) as draft:
            draft.write_text(self.methods, encoding="utf-8")
        for warning in self.warnings:
            control.warn(warning)
        kinds = [kind for kind in FIGURES if self.measures_for(kind)]
        for done, kind in enumerate(kinds):
            control.progress("Drawing figures", done, len(kinds))
            main = [key for key in self.measures_for(kind) if _MAIN_MEASURES.fullmatch(key)][:_MOST_PANELS]
            self.figure(kind, folder / f"{kind}.pdf", main, overwrite=True)
