"""What every table of results offers."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas


class Table:
    """A ``header`` of titles with their units, and ``rows`` of plain values. An undefined value is ""."""

    if TYPE_CHECKING:

        @property
        def header(self) -> Sequence[str]: ...

        @property
        def rows(self) -> Sequence[Sequence[Any]]: ...

    def each_row(self) -> Iterator[Sequence[Any]]:
        """The rows one by one. A table that would not fit in memory makes them as they are read."""
        return iter(self.rows)

    def to_pandas(self) -> "pandas.DataFrame":
        """A DataFrame with the header as its columns, and missing values where a cell is empty."""
        import pandas

        rows = [[None if isinstance(cell, str) and not cell else cell for cell in row] for row in self.rows]
        return pandas.DataFrame(rows, columns=list(self.header))
