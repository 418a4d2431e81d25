"""Looking at the footage: drawing, zooming, panning and playing."""

import threading

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QImage, QPainter, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication
from scipy.ndimage import map_coordinates
from scipy.spatial import cKDTree

from swarmcore.core.colours import to_rgb
from swarmcore.core.masks import FrameMasks
from swarmscope.canvas import backdrop
from swarmscope.canvas.backdrop import lay_picture
from swarmscope.canvas.kernels import draw_paths
from swarmscope.canvas.pointer import Pointer
from swarmscope.canvas.raster import Ink, draw_masks, lay_masks
from swarmscope.canvas.scene import find_territories
from swarmscope.canvas.viewport import Viewport
from swarmscope.common.widgets import pixels_of
from tests.app.driver import LEFT, NO_BUTTON, PLAIN
from tests.app.scene import FRAMES, centre, true_labels


@pytest.mark.parametrize(("zoom", "ratio"), [(0.37, 1.0), (1.0, 1.0), (2.3, 1.5), (7.0, 2.0)])
def test_every_screen_pixel_shows_the_mask_that_a_click_there_would_hit(qapp, zoom, ratio):
    labels = np.random.default_rng(0).integers(0, 4, (18, 24)).repeat(3, axis=0).repeat(3, axis=1)
    colours = ("#000000", "#ff0000", "#00ff00", "#0000ff")
    view = Viewport(labels.shape, (60, 40), ratio, zoom, (20.21, 10.63))
    image = QImage(*view.device_size, QImage.Format.Format_RGB32)
    image.setDevicePixelRatio(ratio)
    image.fill(0)
    with QPainter(image) as painter:
        draw_masks(painter, view, FrameMasks.from_labels(labels), [Ink(c, 255, c) for c in colours[1:]])
    for x, y in np.ndindex(view.device_size):
        pointer = Pointer(*view.to_picture(QPointF(x + 0.5, y + 0.5) / ratio))
        under = labels[pointer.pixel[::-1]] if pointer.inside(labels.shape) else 0
        assert image.pixelColor(x, y).name() == colours[under]


@pytest.mark.parametrize("planes", [(), (3,)])
@pytest.mark.parametrize(("zoom", "ratio"), [(0.5, 1.0), (0.71, 1.0), (1.0, 1.0), (1.3, 1.5), (1.9, 2.0)])
def test_the_picture_is_interpolated_in_place_and_left_sharp_at_its_own_size(qapp, zoom, ratio, planes):
    picture = np.random.default_rng(0).integers(0, 256, (54, 72, *planes), np.uint8)
    view = Viewport(picture.shape[:2], (60, 40), ratio, zoom, (10.21, 50.63))
    image = QImage(*view.device_size, QImage.Format.Format_RGB32)
    image.setDevicePixelRatio(ratio)
    image.fill(0xFF000000)
    lay_picture(image, view, picture, kernels_loaded=True)
    rows, columns = np.indices(view.device_size[::-1])
    x, y = ((columns + 0.5) / ratio - 30) / zoom + 10.21, ((rows + 0.5) / ratio - 20) / zoom + 50.63
    inside = (abs(x - 35.5) < 36) & (abs(y - 26.5) < 27)
    for plane, shift in enumerate((16, 8, 0)):
        values = (picture[..., plane] if planes else picture).astype(float)
        expected = inside * map_coordinates(values, [y, x], order=int(zoom != 1), mode="nearest")
        assert np.abs((pixels_of(image) >> shift & 255) - expected).max() < 2


@pytest.mark.parametrize("steep", [False, True])
@pytest.mark.parametrize("width", [1, 3])
def test_a_line_lies_where_it_should_is_cut_at_the_border_and_breaks_at_a_gap(steep, width):
    corners = np.array([[[-1e6, 10.3 - 2.5e5], [50, 22.8], [np.nan, np.nan], [58, 2]]])
    image = np.zeros((60, 60), np.uint32)
    draw_paths(image, corners[..., ::-1].copy() if steep else corners, np.array([[0x0000FF, 255, width]]))
    ink = ((image.T if steep else image) & 255) / 255
    middles = np.arange(60) + 0.5
    assert ink[:, :50].sum(axis=0) == pytest.approx(width, abs=0.02) and not ink[:, 51:].any()
    assert middles @ ink[:, :50] / ink[:, :50].sum(axis=0) == pytest.approx(10.3 + middles[:50] / 4, abs=0.02)


@pytest.mark.parametrize("step", [1, 3])
def test_each_cell_is_in_the_territory_of_the_nearest_mask(step):
    labels = true_labels(5)
    owners = find_territories(FrameMasks.from_labels(labels), step).owners
    cells = np.indices(owners.shape).reshape(2, -1).T
    distances = np.array([cKDTree(np.argwhere(labels == e) // step).query(cells)[0] for e in range(1, 7)])
    assert (distances[owners.ravel() - 1, np.arange(len(cells))] <= 1.04 * distances.min(axis=0)).all()


def test_frames_that_were_read_ahead_give_way_to_an_edit_and_to_a_turn(user):
    for frame in (1, 2, 3):
        user.seek(frame)
    user.settle()
    user.session.edit(lambda project: project.delete(6, 1))
    user.settle()
    for frame in (4, 5, 6, 7, 8, 7, 6, 5, 15, 16):
        user.seek(frame)
        scene = user.canvas.scene
        assert np.array_equal(scene.masks.to_labels(), user.project.labels(frame))
        x, y = centre(2, frame)
        assert scene.picture[y, x] == user.project.footage.frame(frame)[y, x]


def test_an_edit_reaches_the_furthest_frame_that_was_read_ahead(user):
    for frame in (0, 4, 8):
        user.seek(frame)
        user.settle()
    user.session.updater.set_automatic(False)
    user.session.edit(lambda project: project.delete(20, 1))
    user.settle()
    for frame in (12, 16, 20):
        user.seek(frame)
    assert 1 not in user.canvas.scene.masks.ids


def test_the_wheel_zooms_about_the_pointer(user):
    place, zoom = QPointF(200, 150), user.canvas.view.zoom
    under = user.canvas.view.to_picture(place)
    wheel = QWheelEvent(
        place, place, QPoint(), QPoint(0, 360), NO_BUTTON, PLAIN, Qt.ScrollPhase.NoScrollPhase, False
    )
    QApplication.sendEvent(user.canvas, wheel)
    assert user.canvas.view.zoom > 1.5 * zoom
    assert user.canvas.view.to_picture(place) == pytest.approx(under)
    user.press("0")
    assert user.canvas.view.zoom == zoom


def test_holding_space_pans_and_tapping_it_plays(user):
    user.press("P")
    before = user.canvas.view.centre
    QTest.keyPress(user.window.windowHandle(), Qt.Key.Key_Space)
    user.drag((100, 70), (120, 80))
    QTest.keyRelease(user.window.windowHandle(), Qt.Key.Key_Space)
    assert user.canvas.view.centre == pytest.approx((before[0] - 20, before[1] - 10))
    assert not user.project.history and not user.window.transport.playing
    user.press("Space")
    user.wait(lambda: user.session.frame >= 2)
    user.press("Space")
    assert not user.window.transport.playing


def test_stepping_and_scrubbing_show_the_right_picture(user):
    for layer in ("masks", "trails", "labels"):
        user.canvas.layers.choose(layer, False)
    user.press("Shift+Right", "Right", "Right", "Left")
    assert user.session.frame == user.window.transport.number.value() == 11
    slider = user.window.transport.slider
    QTest.mouseClick(slider, LEFT, pos=QPoint(slider.width() - 1, slider.height() // 2))
    user.settle()
    assert user.canvas.scene.frame == FRAMES - 1
    assert user.colour_at(centre(1, FRAMES - 1))[0] > 180 > 60 > user.colour_at(centre(1, 0))[0]


def test_a_step_shows_masks_that_a_worker_drew_and_they_follow_the_selection(user, monkeypatch):
    threads = set()

    def noted(*given, **named):
        threads.add(threading.current_thread())
        lay_masks(*given, **named)

    for layer in ("trails", "midlines"):
        user.canvas.layers.choose(layer, False)
    user.settle()
    user.canvas.grab()
    monkeypatch.setattr(backdrop, "lay_masks", noted)
    user.seek(1)
    plain = user.colour_at(centre(1, 1))
    user.settle()  # the next frame is ready, and knows nothing of the selection to come
    assert threads and threading.main_thread() not in threads
    user.session.select(1)
    user.seek(2)
    assert user.colour_at(centre(1, 2)) != pytest.approx(plain, abs=12)


def test_hints_fit_a_narrow_window(start_page, project_path):
    user, label = start_page, start_page.window.hints.hint
    user.window.add_panels()
    user.open(project_path)
    user.window.resize(1200, 640)
    user.session.select(1)
    for name, tool in user.window.toolbox.tools.items():
        user.window.toolbox.choose(name)
        user.qtbot.wait(1)
        assert label.text() == tool.hint() and label.heightForWidth(label.width()) <= label.height()


def test_going_to_an_element_zooms_in_on_it(user):
    zoom = user.canvas.view.zoom
    user.session.go_to(7, [5])
    assert user.canvas.view.centre == pytest.approx(centre(5, 7), abs=6) and user.canvas.view.zoom > zoom


def test_masks_take_the_colour_of_their_group_or_identity(user):
    def tint(element):
        return np.array(user.colour_at(centre(element, 0)))

    def blended(colour):
        return pytest.approx(200 * 2 / 3 + np.array(to_rgb(colour)) / 3, abs=7)

    results = user.session.results
    user.canvas.layers.choose("midlines", False)
    user.press("Alt+4")
    for element in (3, 6):
        group = results.row_groups[results.tracks.row(element, 0)]
        assert tint(element) == blended(results.group_colour(group))
    user.press("Shift+G")
    assert tint(3) == blended(results.colour(3)) and tint(6) == blended(results.colour(6))


@pytest.mark.parametrize("key", ["H", "Shift+L", "T", "Shift+V", "Shift+W", "G"])
def test_each_overlay_comes_and_goes(user, key):
    def picture():
        user.settle()
        return user.canvas.grab().toImage()

    user.seek(FRAMES - 1)
    before = picture()
    user.press(key)
    assert picture() != before
    user.press(key)
    assert picture() == before
