"""Adding, removing, moving and sizing a recipe's panels. Each function returns a new recipe.

Those that take ``rows`` start from the rows as they were drawn, which the recipe then keeps.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

from swarmcore.core.errors import SettingsError
from swarmcore.figures.recipe import MOST_IN_ROW, ROW_HEIGHTS_MM, ROW_PARTS, Panel, Recipe, Row

_STEP, _NARROWEST = 5, 15  # in ``ROW_PARTS``


def row_of(rows: Sequence[Row], place: int) -> tuple[int, int]:
    """The row of a panel, and its place in that row."""
    return [(number, column) for number, row in enumerate(rows) for column in range(len(row.widths))][place]


def with_panel(recipe: Recipe, place: int, panel: Panel) -> Recipe:
    return replace(recipe, panels=(*recipe.panels[:place], panel, *recipe.panels[place + 1 :]))


def with_new_panel(recipe: Recipe, panel: Panel) -> Recipe:
    """At the end: in the room that the last row has left, or else in a row of its own."""
    rows = recipe.rows
    if rows and ROW_PARTS - sum(rows[-1].widths) >= (width := rows[-1].widths[-1]) >= ROW_PARTS / MOST_IN_ROW:
        rows = (*rows[:-1], replace(rows[-1], widths=(*rows[-1].widths, width)))
    elif rows:
        rows = (*rows, Row(rows[-1].widths[:1]))
    return replace(recipe, panels=(*recipe.panels, panel), rows=rows)


def without_panel(recipe: Recipe, place: int) -> Recipe:
    rows = list(recipe.rows)
    if rows:
        number = row_of(rows, place)[0]
        count = len(rows[number].widths) - 1
        rows[number : number + 1] = [_even(count, rows[number].height_mm)] if count else []
    return replace(recipe, panels=recipe.panels[:place] + recipe.panels[place + 1 :], rows=tuple(rows))


def with_panel_moved(recipe: Recipe, rows: Sequence[Row], place: int, target: int, side: str) -> Recipe:
    """With a panel "left" or "right" of another, in a new row "above" or "below", or swapped "onto" it."""
    panels = list(recipe.panels)
    if side == "onto":
        panels[place], panels[target] = panels[target], panels[place]
        return replace(recipe, panels=tuple(panels))
    firsts = accumulate((len(row.widths) for row in rows), initial=0)
    grid = [(row, list(range(*span))) for row, span in zip(rows, pairwise(firsts), strict=True)]
    (source, column), number = row_of(rows, place), row_of(rows, target)[0]
    if side in ("left", "right") and place == target:
        return recipe
    del grid[source][1][column]
    if side in ("left", "right"):
        members = grid[number][1]
        members.insert(members.index(target) + (side == "right"), place)
    else:
        grid.insert(number + (side == "below"), (Row((ROW_PARTS,)), [place]))
    moved = [
        row if len(row.widths) == len(own) else _even(len(own), row.height_mm) for row, own in grid if own
    ]
    return replace(recipe, panels=tuple(panels[each] for _, own in grid for each in own), rows=tuple(moved))


def with_width(recipe: Recipe, rows: Sequence[Row], place: int, width: float) -> Recipe:
    """With a panel's right side moved, at the cost of the next. ``width`` is in ``ROW_PARTS``, and snaps."""
    number, column = row_of(rows, place)
    lines = list(accumulate(rows[number].widths, initial=0))
    low = lines[column] + _NARROWEST
    high = lines[column + 2] - _NARROWEST if column + 2 < len(lines) else ROW_PARTS
    stops = {*range(0, ROW_PARTS + 1, _STEP), *(line for row in rows for line in accumulate(row.widths))}
    allowed = [stop for stop in sorted(stops) if low <= stop <= high] or [lines[column + 1]]
    lines[column + 1] = min(allowed, key=lambda stop: abs(stop - lines[column] - width))
    row = replace(rows[number], widths=tuple(stop - start for start, stop in pairwise(lines)))
    return replace(recipe, rows=(*rows[:number], row, *rows[number + 1 :]))


def with_height(recipe: Recipe, rows: Sequence[Row], place: int, height_mm: float | None) -> Recipe:
    """With the plots of a panel's row that tall; None leaves it to them."""
    number, (low, high) = row_of(rows, place)[0], ROW_HEIGHTS_MM
    row = replace(
        rows[number], height_mm=None if height_mm is None else min(max(round(height_mm), low), high)
    )
    return replace(recipe, rows=(*rows[:number], row, *rows[number + 1 :]))


def _even(count: int, height_mm: int | None) -> Row:
    if count > MOST_IN_ROW:
        raise SettingsError(f"A row holds at most {MOST_IN_ROW} panels.")
    return Row((ROW_PARTS // count,) * count, height_mm)
