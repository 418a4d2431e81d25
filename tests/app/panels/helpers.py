import csv

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLineEdit

LEFT, NO_KEYS = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
SHIFT, CONTROL = Qt.KeyboardModifier.ShiftModifier, Qt.KeyboardModifier.ControlModifier
MARKUP = "<b>a&b</b>"


def click(widget):
    QTest.mouseClick(widget, LEFT)


def type_into(editor, text):
    editor.setFocus()
    editor.selectAll()
    QTest.keyClick(editor, Qt.Key.Key_Backspace)
    QTest.keyClicks(editor, text)
    QTest.keyClick(editor, Qt.Key.Key_Return)


def column(table, title):
    """The texts of the column whose title begins so, from the top."""
    model = table.model()
    return [model.index(row, section(table, title)).data() for row in range(model.rowCount())]


def section(table, title):
    model = table.model()
    titles = [model.headerData(place, Qt.Orientation.Horizontal) for place in range(model.columnCount())]
    return next(place for place, text in enumerate(titles) if text.startswith(title))


def click_cell(table, row, title, keys=NO_KEYS, double=False):
    index = table.model().index(row, section(table, title))
    table.scrollTo(index)
    QTest.mouseClick(table.viewport(), LEFT, keys, table.visualRect(index).center())
    if double:
        QTest.mouseDClick(table.viewport(), LEFT, keys, table.visualRect(index).center())


def edit_cell(table, row, title, text):
    click_cell(table, row, title, double=True)
    type_into(next(editor for editor in table.findChildren(QLineEdit) if editor.isVisible()), text)


def pick(menu, text):
    """Open a menu and click the last entry with this text."""
    menu.popup(menu.pos())
    action = [action for action in menu.actions() if action.text() == text][-1]
    QTest.mouseClick(menu, LEFT, NO_KEYS, menu.actionGeometry(action).center())


def read_csv(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def group_of(session, element):
    results = session.results
    return int(results.row_groups[results.tracks.row(element, session.frame)])
