"""A sortable table over columns of values, quick at any length."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from PySide6.QtCore import (
    QAbstractTableModel,
    QItemSelection,
    QItemSelectionModel,
    QModelIndex,
    QPersistentModelIndex,
    Qt,
    Signal,
)
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QTableView, QWidget

from swarmcore.core import Array
from swarmscope.common import theme, words
from swarmscope.common.widgets import plain_tooltip, swatch

Index = QModelIndex | QPersistentModelIndex
Role = Qt.ItemDataRole
_TOP = QModelIndex()
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
# Looking up an enum's member is slow, and Qt asks for every role of every cell.
_DISPLAY, _EDIT, _TOOLTIP, _ALIGNMENT = (
    Role.DisplayRole,
    Role.EditRole,
    Role.ToolTipRole,
    Role.TextAlignmentRole,
)
_DECORATION, _FOREGROUND = Role.DecorationRole, Role.ForegroundRole
_MEASURED_ROWS = 20


@dataclass(frozen=True, eq=False)
class Column:
    title: str
    values: Sequence[Any] | Array  # an array of numbers is set to the right
    tip: str = ""
    colours: Sequence[str] | None = None  # of a swatch in each cell
    on_edit: Callable[[Any, str], object] | None = None  # gets the row's key and what was typed
    stretch: bool = False
    widest: int = 150  # pixels, until the user drags it wider

    def text(self, record: int) -> str:
        value = self.values[record]
        return words.number(float(value)) if isinstance(value, float | np.floating) else str(value)

    @property
    def alignment(self) -> Qt.AlignmentFlag:
        return _RIGHT if isinstance(self.values, np.ndarray) else _LEFT

    def ranking(self, descending: bool) -> Array:
        """The records in order, with undefined values last either way."""
        if isinstance(self.values, np.ndarray):
            return np.argsort(-self.values if descending else self.values, kind="stable")
        # Padding puts "9" before "10".
        keys = [text.zfill(12) if text.isdigit() else text.casefold() for text in map(str, self.values)]
        return np.array(sorted(range(len(keys)), key=keys.__getitem__, reverse=descending), int)


class _Model(QAbstractTableModel):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.columns: Sequence[Column] = ()
        self.keys: Sequence[Any] = ()
        self.tones: Sequence[str] | None = None
        self.order: Array = np.empty(0, int)  # the record in each row

    def rowCount(self, parent: Index = _TOP) -> int:
        return 0 if parent.isValid() else len(self.order)

    def columnCount(self, parent: Index = _TOP) -> int:
        return len(self.columns)

    def data(self, index: Index, role: int = _DISPLAY) -> Any:
        column, record = self.columns[index.column()], self.order[index.row()]
        if role in (_DISPLAY, _EDIT):
            return column.text(record)
        if role == _ALIGNMENT:
            return column.alignment
        if role == _DECORATION and column.colours is not None:
            return swatch(column.colours[record])
        if role == _FOREGROUND and self.tones is not None and self.tones[record]:
            return QColor(getattr(theme.colours(), self.tones[record]))
        if role == _TOOLTIP and column.alignment == _LEFT:
            return plain_tooltip(column.text(record))
        return None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _DISPLAY) -> Any:
        if orientation != Qt.Orientation.Horizontal or section >= len(self.columns):
            return None
        column = self.columns[section]
        if role == _TOOLTIP:
            return plain_tooltip(column.tip)
        return column.title if role == _DISPLAY else column.alignment if role == _ALIGNMENT else None

    def flags(self, index: Index) -> Qt.ItemFlag:
        editable = index.isValid() and self.columns[index.column()].on_edit
        return super().flags(index) | Qt.ItemFlag.ItemIsEditable if editable else super().flags(index)

    def setData(self, index: Index, value: Any, role: int = _EDIT) -> bool:
        column, record = self.columns[index.column()], self.order[index.row()]
        if column.on_edit is None or value == column.text(record):
            return False
        column.on_edit(self.keys[record], str(value).strip())
        return True


class Table(QTableView):
    """Each row has a key, by which it is picked, marked and edited. Text is always shown as it is."""

    picked = Signal(list)  # the keys that the user has selected, the latest last
    opened = Signal(object)  # the key of a row that was double-clicked

    def __init__(self, sortable: bool = True, several: bool = False) -> None:
        super().__init__()
        self._model = _Model(self)
        self._rows: dict[Hashable, int] = {}
        self._marked: list[Any] = []
        self._held: tuple[Any, ...] | None = None  # what arrived while a cell was being edited
        self._quiet = False
        self.setModel(self._model)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setMinimumHeight(60)
        self.setSelectionBehavior(self.SelectionBehavior.SelectRows)
        self.setSelectionMode(
            self.SelectionMode.ExtendedSelection if several else self.SelectionMode.SingleSelection
        )
        self.setEditTriggers(self.EditTrigger.DoubleClicked)
        self.setHorizontalScrollMode(self.ScrollMode.ScrollPerPixel)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        header = self.horizontalHeader()
        header.setHighlightSections(False)
        header.setSectionsClickable(sortable)
        header.setSortIndicatorShown(sortable)
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        if sortable:
            header.sortIndicatorChanged.connect(self._sort)
        self.doubleClicked.connect(self._open)

    def fill(
        self, keys: Sequence[Any], columns: Sequence[Column], tones: Sequence[str] | None = None
    ) -> None:
        """Show other records, keeping the order and the place. ``tones`` names a theme colour for each."""
        if self.state() == QAbstractItemView.State.EditingState:
            self._held = (keys, columns, tones)
            return
        model = self._model
        reshaped = [c.title for c in columns] != [c.title for c in model.columns] or not len(model.keys)
        place = self.verticalScrollBar().value(), self.horizontalScrollBar().value()
        model.beginResetModel()
        model.keys, model.columns, model.tones = keys, columns, tones
        self._rank()
        widths = [self.columnWidth(section) for section in range(self.horizontalHeader().count())]
        model.endResetModel()
        self._size_columns([0] * len(columns) if reshaped else widths)
        self._select_marked()
        self.verticalScrollBar().setValue(place[0])
        self.horizontalScrollBar().setValue(place[1])

    def mark(self, keys: Iterable[Any]) -> None:
        """Select rows without announcing it, and bring the last into view."""
        if (keys := list(keys)) != self._marked:
            self._marked = keys
            self._select_marked()
            if keys and keys[-1] in self._rows:
                across = self.horizontalScrollBar().value()
                self.scrollTo(self._model.index(self._rows[keys[-1]], 0))
                self.horizontalScrollBar().setValue(across)

    def on_visit(self, visit: Callable[[Any], object]) -> None:
        """Call ``visit(key)`` when a row is chosen, and again if it is double-clicked."""
        self.picked.connect(lambda keys: keys and visit(keys[-1]))
        self.opened.connect(visit)

    def key_at(self, row: int) -> Any:
        return self._model.keys[self._model.order[row]]

    def selectionChanged(self, selected: QItemSelection, deselected: QItemSelection) -> None:
        super().selectionChanged(selected, deselected)
        if not self._quiet:
            now = dict.fromkeys(self.key_at(index.row()) for index in self.selectionModel().selectedRows())
            self._marked = list(dict.fromkeys([*(key for key in self._marked if key in now), *now]))
            self.picked.emit(self._marked)

    def closeEditor(self, editor: QWidget, hint: Any) -> None:
        super().closeEditor(editor, hint)
        held, self._held = self._held, None
        if held:
            self.fill(*held)

    def _open(self, index: QModelIndex) -> None:
        if self._model.columns[index.column()].on_edit is None:
            self.opened.emit(self.key_at(index.row()))

    def _sort(self) -> None:
        self.fill(self._model.keys, self._model.columns, self._model.tones)
        self.scrollToTop()

    def _rank(self) -> None:
        model, header = self._model, self.horizontalHeader()
        if 0 <= header.sortIndicatorSection() < len(model.columns):
            descending = header.sortIndicatorOrder() == Qt.SortOrder.DescendingOrder
            model.order = model.columns[header.sortIndicatorSection()].ranking(descending)
        else:
            model.order = np.arange(len(model.keys))
        self._rows = {model.keys[record]: row for row, record in enumerate(model.order.tolist())}

    def _select_marked(self) -> None:
        rows = [self._rows[key] for key in self._marked if key in self._rows]
        selection, last = QItemSelection(), len(self._model.columns) - 1
        for row in rows:
            selection.select(self._model.index(row, 0), self._model.index(row, last))
        flag, scrolls = QItemSelectionModel.SelectionFlag, self.hasAutoScroll()
        self._quiet = True
        self.setAutoScroll(False)
        if rows:
            self.selectionModel().setCurrentIndex(self._model.index(rows[-1], 0), flag.NoUpdate)
        self.selectionModel().select(selection, flag.ClearAndSelect)
        self.setAutoScroll(scrolls)
        self._quiet = False

    def _size_columns(self, least: Sequence[int]) -> None:
        """Qt's own sizing would ask Python for every role of a thousand rows."""
        measure, header, count = (
            self.fontMetrics().horizontalAdvance,
            self.horizontalHeader(),
            len(self._rows),
        )
        records = range(count - 1, -1, -max(1, count // _MEASURED_ROWS))
        for section, (column, floor) in enumerate(zip(self._model.columns, least, strict=True)):
            mode = QHeaderView.ResizeMode
            header.setSectionResizeMode(section, mode.Stretch if column.stretch else mode.Interactive)
            cells = max((measure(column.text(record)) for record in records), default=0)
            cells = min(cells + (14 if column.colours is None else 38), column.widest)
            title = max(map(measure, column.title.split("\n"))) + 20
            if not column.stretch:
                header.resizeSection(section, max(cells, title, floor))
