"""The dialog for brightness, contrast and gamma."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from PySide6.QtCore import QPoint, QSignalBlocker, Qt
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QDialog, QFormLayout, QSlider, QVBoxLayout

from swarmcore.core import Array, InputError
from swarmcore.media import Level, Levels, pixels_of, stretched_levels
from swarmscope.actions import Actions
from swarmscope.canvas.histogram import Histogram
from swarmscope.canvas.view import Canvas
from swarmscope.common.widgets import Choice, Entry, button, named, row
from swarmscope.jobs import LatestJob

if TYPE_CHECKING:
    from swarmcore.project import Project

_STEPS = 100  # of a slider, either way from the usual
_MOST_CONTRAST, _MOST_GAMMA = 16, 5  # times the usual
_COUNTED_PIXELS = 200_000


class _Channel(NamedTuple):
    name: str
    planes: tuple[int, ...]
    colour: str


class _Sample(NamedTuple):
    pixels: Array  # (n, planes)
    usual: Level
    stretched: Levels


def _sample(project: Project, frame: int) -> _Sample | None:
    try:
        image, regions = project.footage.frame(frame), project.regions
    except InputError:  # the canvas says why
        return None
    pixels, usual = pixels_of(image, regions), project.usual_levels[0]
    pixels = pixels[:: len(pixels) // _COUNTED_PIXELS + 1]
    return _Sample(pixels, usual, stretched_levels(pixels, usual))


def _channels(planes: int, names: tuple[str, ...]) -> list[_Channel]:
    if planes == 1:
        return [_Channel("", (0,), "")]
    if len(names) == 2:  # shown as magenta and green
        return [_Channel(names[0], (0, 2), "#d040d0"), _Channel(names[1], (1,), "#30b050")]
    names = names if len(names) == 3 else ("red", "green", "blue")
    return [_Channel(names[plane], (plane,), c) for plane, c in enumerate(("#e04040", "#30b050", "#4070f0"))]


class BrightnessDialog(QDialog):
    """The picture follows a drag at once, and the project hears of it when the drag ends."""

    def __init__(self, canvas: Canvas) -> None:
        super().__init__(canvas.window(), Qt.WindowType.Tool)
        self.setWindowTitle("Brightness and contrast")
        self._canvas, self._session = canvas, canvas.session
        self._job = LatestJob(self._session.jobs, "Counting pixels")
        self._sample: _Sample | None = None
        self._levels: Levels = ()  # one for each plane
        self._channels: list[_Channel] = []
        self.channel = named(Choice(), "Channel")
        self.channel.activated.connect(self._show)
        self.histogram = Histogram()
        self.histogram.dragged.connect(self._try)
        self.histogram.released.connect(self._keep)
        self.entries = {part: named(Entry(partial(self._enter, part)), part) for part in Level._fields}
        self.sliders = {name: self._slider(name) for name in ("Brightness", "Contrast", "Gamma")}
        self.auto = button(
            "Auto", self._stretch, "Spread this frame's values, within the regions, over all greys."
        )
        self.reset = button("Reset", self._reset, "Show the footage as it was at first.")
        form = QFormLayout()
        for name, slider in self.sliders.items():
            form.addRow(name, slider)
        column = QVBoxLayout(self)
        column.addWidget(self.channel)
        column.addWidget(self.histogram, 1)
        column.addLayout(
            row(*(each for part, entry in self.entries.items() for each in (part.capitalize(), entry)))
        )
        column.addLayout(form)
        column.addLayout(row(self.auto, self.reset, None, button("Close", self.close)))
        self.resize(380, 300)
        self.move(canvas.window().geometry().topRight() + QPoint(-400, 120))  # off the picture
        self._session.project_opened.connect(self.close)
        canvas.loader.loaded.connect(self._read)

    def showEvent(self, event: QShowEvent) -> None:
        self._sample = None
        self._read()

    def hideEvent(self, event: QHideEvent) -> None:
        self._canvas.loader.try_levels(None)

    def _slider(self, name: str) -> QSlider:
        slider = named(QSlider(Qt.Orientation.Horizontal), name)
        slider.setRange(-_STEPS, _STEPS)
        slider.valueChanged.connect(lambda step: self._slide(name, step / _STEPS))
        slider.sliderReleased.connect(self._keep)
        return slider

    def _read(self) -> None:
        if self.isVisible() and self._session.project and self._canvas.loader.trial is None:
            self._job.request(partial(_sample, self._session.project, self._session.frame), self._receive)

    def _receive(self, sample: _Sample | None) -> None:
        if sample is None or (project := self._session.project) is None or self._canvas.loader.trial:
            return
        self._sample, planes = sample, sample.pixels.shape[1]
        self._levels = (project.levels * planes)[:planes]
        if (channels := _channels(planes, project.footage.channel_names)) != self._channels:
            self._channels = channels
            self.channel.clear()
            self.channel.addItems(["All channels", *(name[:1].upper() + name[1:] for name, *_ in channels)])
        self.channel.setVisible(planes > 1)
        self._show()

    @property
    def _chosen(self) -> list[_Channel]:
        place = self.channel.currentIndex()
        return self._channels[place - 1 : place] if place > 0 else self._channels

    @property
    def _level(self) -> Level:
        return self._levels[self._chosen[0].planes[0]]

    def _show(self) -> None:
        if (sample := self._sample) is None:
            return
        level, usual = self._level, sample.usual
        self.histogram.show_values(
            [(c.colour, sample.pixels[:, c.planes[0]]) for c in self._chosen], level, usual
        )
        for part, entry in self.entries.items():
            entry.show_text(f"{getattr(level, part):.{3 if part == 'gamma' else 5}g}")
        width = usual.white - usual.black
        for name, share in (
            ("Brightness", (usual.black + usual.white - level.black - level.white) / width),
            ("Contrast", math.log(width / (level.white - level.black), _MOST_CONTRAST)),
            ("Gamma", math.log(level.gamma, _MOST_GAMMA)),
        ):
            with QSignalBlocker(self.sliders[name]):
                self.sliders[name].setValue(round(_STEPS * min(max(share, -1), 1)))

    def _slide(self, name: str, share: float) -> None:
        if self._sample is None:
            return
        (black, white, gamma), usual = self._level, self._sample.usual
        middle, half, usual_half = (black + white) / 2, (white - black) / 2, (usual.white - usual.black) / 2
        if name == "Brightness":
            middle = usual.black + usual_half * (1 - share)
        elif name == "Contrast":
            half = usual_half / _MOST_CONTRAST**share
        else:
            gamma = _MOST_GAMMA**share
        self._try(Level(middle - half, middle + half, gamma))
        if not self.sliders[name].isSliderDown():
            self._keep()

    def _enter(self, part: str, text: str) -> None:
        if self._sample is None:
            return
        try:
            self._levels = self._with(self._level._replace(**{part: float(text.replace(",", "."))}))
        except ValueError:
            self._session.message.emit(f"{part.capitalize()} must be a number, not “{text}”.")
        self._keep()

    def _with(self, level: Level) -> Levels:
        """What changed is given to each chosen channel, and the rest of theirs stays, if it can."""
        changes = {
            part: new for part, old, new in zip(Level._fields, self._level, level, strict=True) if old != new
        }
        planes = {plane for channel in self._chosen for plane in channel.planes}
        moved = (
            own._replace(**changes) if plane in planes else own for plane, own in enumerate(self._levels)
        )
        return tuple(own if own.black < own.white else level for own in moved)

    def _try(self, level: Level) -> None:
        if self._sample is not None:
            self._levels = self._with(level)
            self._canvas.loader.try_levels(self._levels)
            self._show()

    def _stretch(self) -> None:
        """Colour footage keeps its balance, unless one channel is chosen."""
        if self._sample is not None:
            found = [self._sample.stretched[channel.planes[0]] for channel in self._chosen]
            self._levels = self._with(Level(min(f.black for f in found), max(f.white for f in found)))
            self._keep()

    def _reset(self) -> None:
        self._levels = ()
        self._keep()

    def _keep(self) -> None:
        levels, project = self._levels or None, self._session.project
        if self._sample is not None and project is not None:
            self._session.edit(lambda project: project.set_levels(levels))
            self._canvas.loader.try_levels(None)
            self._receive(self._sample)


def add_brightness_action(canvas: Canvas, actions: Actions) -> None:
    def show() -> None:
        dialog = canvas.window().findChild(BrightnessDialog) or BrightnessDialog(canvas)
        dialog.show()
        dialog.raise_()

    actions.add("view.levels", "Brightness and contrast…", show, "Ctrl+Shift+C", "contrast-circle", "View",
                needs=lambda: canvas.session.project and canvas.session.project.footage_found,
                tip="For the window and the figures. The analysis is not affected.")  # fmt: skip
