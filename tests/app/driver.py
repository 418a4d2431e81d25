"""A user of the main window, who has only the mouse and the keys."""

from PySide6.QtCore import QEvent, Qt, QTimer
from PySide6.QtGui import QKeySequence, QMouseEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialog, QMessageBox

LEFT, RIGHT, NO_BUTTON = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton, Qt.MouseButton.NoButton
PLAIN, SHIFT = Qt.KeyboardModifier.NoModifier, Qt.KeyboardModifier.ShiftModifier


def answer_next(caption):
    """Press a button of the next message box, for one that blocks until it is answered."""

    def press():
        box = QApplication.activeModalWidget()
        assert isinstance(box, QMessageBox)
        QTest.mouseClick(next(b for b in box.buttons() if b.text().replace("&", "") == caption), LEFT)

    QTimer.singleShot(0, press)


class User:
    """Positions are (x, y) in the picture."""

    def __init__(self, qtbot, window):
        self.qtbot, self.window = qtbot, window
        self.session, self.canvas = window.session, window.canvas

    @property
    def project(self):
        return self.session.project

    @property
    def hint(self):
        return self.window.hints.hint.text()

    @property
    def remark(self):
        return self.window.toast.text()

    def labels(self):
        return self.project.labels(self.session.frame)

    def wait(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=120_000)

    def settle(self):
        """Wait until nothing is running."""
        quiet_rounds = 0
        while quiet_rounds < 3:  # the end of one job may start another
            self.qtbot.wait(2)
            jobs = self.session.jobs.running or self.window.documents.jobs.running
            busy = jobs or self.session._coalescing.isActive()  # a change is yet to be announced
            quiet_rounds = 0 if busy else quiet_rounds + 1

    def open(self, path):
        self.window.documents.open(path)
        self.settle()

    def seek(self, frame):
        self.session.set_frame(frame)
        self.wait(lambda: self.canvas.loader.current)

    def press(self, *keys):
        for key in keys:
            self.window.activateWindow()
            self.wait(self.window.isActiveWindow)
            combination = QKeySequence(key)[0]
            QTest.keyClick(self.window.windowHandle(), combination.key(), combination.keyboardModifiers())
            self.qtbot.wait(1)

    def mouse(self, kind, position, button=LEFT, held=LEFT, modifiers=PLAIN):
        """Send a mouse event at a position on the canvas widget."""
        event = QMouseEvent(kind, position, self.canvas.mapToGlobal(position), button, held, modifiers)
        QApplication.sendEvent(self.canvas, event)

    def hover(self, point):
        self.mouse(QEvent.Type.MouseMove, self.canvas.view.to_widget(*point), NO_BUTTON, NO_BUTTON)

    def drag(self, *points, button=LEFT, modifiers=PLAIN, release=True):
        places = [self.canvas.view.to_widget(*point) for point in points]
        self.mouse(QEvent.Type.MouseButtonPress, places[0], button, button, modifiers)
        for place in places[1:]:
            self.mouse(QEvent.Type.MouseMove, place, NO_BUTTON, button, modifiers)
        if release:
            self.mouse(QEvent.Type.MouseButtonRelease, places[-1], button, NO_BUTTON, modifiers)
        self.qtbot.wait(1)

    def click(self, *points, **how):
        for point in points:
            self.drag(point, **how)

    def double_click(self, point):
        self.click(point)
        place = self.canvas.view.to_widget(*point)
        self.mouse(QEvent.Type.MouseButtonDblClick, place)
        self.mouse(QEvent.Type.MouseButtonRelease, place, LEFT, NO_BUTTON)

    def push(self, button):
        assert button.isVisible() and button.isEnabled()
        QTest.mouseClick(button, LEFT)
        self.qtbot.wait(1)

    def dialogs(self, kind=QDialog):
        return [dialog for dialog in self.window.findChildren(kind) if dialog.isVisible()]

    def dialog(self, kind=QDialog):
        self.wait(lambda: self.dialogs(kind))
        return self.dialogs(kind)[-1]

    def answer(self, caption):
        """Press a button of the message box, and return what the box said."""
        box = self.dialog(QMessageBox)
        text = box.text()
        self.push(next(button for button in box.buttons() if button.text() == caption))
        self.settle()
        return text

    def type_into(self, field, text):
        field.selectAll()
        QTest.keyClicks(field, text)
        QTest.keyClick(field, Qt.Key.Key_Return)
        self.qtbot.wait(1)

    def colour_at(self, point):
        """The (red, green, blue) that the screen shows at a position."""
        place = self.canvas.view.to_widget(*point) * self.canvas.devicePixelRatioF()
        return self.canvas.grab().toImage().pixelColor(int(place.x()), int(place.y())).getRgb()[:3]
