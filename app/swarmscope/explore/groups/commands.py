"""Menus of what can be done with two groups."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QMenu

from swarmscope.common import words
from swarmscope.common.widgets import plain_caption, swatch
from swarmscope.session import Session

if TYPE_CHECKING:
    from swarmcore.project import Project


def offer_merges(session: Session, menu: QMenu, group: int | None = None) -> None:
    """List the groups that ``group`` can be merged into, or without one, every pair."""
    _offer_pairs(session, menu, group, lambda project, keep, other: project.merge_groups(keep, other))


def offer_cuts(session: Session, menu: QMenu, group: int | None = None) -> None:
    """Likewise for cutting the neighbour edges between two groups, in the marked frames or in all."""

    def say_where() -> None:
        if (span := session.frame_span) is not None:
            menu.addSeparator()
            menu.addAction(f"Only in the marked {words.frames(span.start, span.stop)}").setEnabled(False)

    _offer_pairs(
        session, menu, group, lambda project, g, h: project.cut_between_groups(g, h, session.frame_span)
    )
    menu.aboutToShow.connect(say_where)


def _offer_pairs(
    session: Session, menu: QMenu, group: int | None, edit: Callable[[Project, int, int], object]
) -> None:
    def apply(first: int, second: int) -> None:
        session.edit(lambda project: edit(project, first, second))

    def fill() -> None:
        menu.clear()
        results = session.results and session.results.by_group
        if results is None or len(results.groups) < 2:
            menu.addAction("This needs two motion groups").setEnabled(False)
        elif group is None:
            for pair in itertools.combinations(results.groups, 2):
                menu.addAction(
                    plain_caption(" and ".join(map(results.group_name, pair))), partial(apply, *pair)
                )
        else:
            for other in results.groups:
                if other != group:
                    name = plain_caption(results.group_name(other))
                    menu.addAction(swatch(results.group_colour(other)), name, partial(apply, other, group))

    menu.aboutToShow.connect(fill)
