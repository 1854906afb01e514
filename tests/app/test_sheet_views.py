import pytest
from analysed import result_of
from made_exams import beatless, made_exam
from PySide6.QtCore import Qt

from isofield.analysis.errors import InputError
from isofield.app.exams.cardiac.sheets import SheetsController
from isofield.app.model.console import ConsoleModel
from isofield.app.model.value import Value
from isofield.app.settings import Settings
from isofield.widgets.exams.cardiac.sheets.panel import SheetKind


@pytest.fixture(scope="module")
def exam():
    return made_exam()


class Views:
    """Changes what the sheets' controller follows."""

    def __init__(self):
        self.model = ConsoleModel(Settings())
        self.other = Value(None)
        self.controller = SheetsController(self.model, self.other)

    def show_exam(self, exam):
        self.model.exam.result = exam and result_of(exam)
        self.model.exam.result_changed.emit()

    def compare_with(self, exam):
        self.other.set(exam)

    def set_cursor(self, time_s):
        self.model.cursor.shows_average = True
        self.model.cursor.move(time_s)


@pytest.fixture
def shown(qtbot, until, exam):
    """The panel, what it follows, and a function that waits for the sheet."""
    views = Views()
    panel = views.controller.panel
    pool = views.model.pool
    qtbot.addWidget(panel)
    panel.resize(600, 400)
    panel.show()
    views.show_exam(exam)

    def settled():
        until(lambda: not pool.busy("sheets"))
        panel.grab()
        return panel.sheet

    yield panel, views, settled
    views.controller.close()
    pool.close()


def choose(box, value):
    box.setCurrentIndex(box.findData(value))


def test_a_click_on_a_map_moves_the_cursor_without_new_work(shown, qtbot):
    panel, _, settled = shown
    sheet = settled()
    time_s, box = panel.maps.boxes[8]
    with qtbot.waitSignal(panel.cursor_moved) as moved:
        qtbot.mouseClick(panel.maps, Qt.MouseButton.LeftButton, pos=box.center().toPoint())
    assert moved.args == [time_s] == [pytest.approx(0.016)]
    assert panel.maps.current_box == box and settled() is sheet


def test_every_choice_of_series_stays_legible_in_a_small_dock(shown):
    panel, _, settled = shown
    for span in range(panel.span_box.count()):
        panel.span_box.setCurrentIndex(span)
        panel.step_box.setCurrentIndex(0)
        assert len(settled().tiles) > 40
        for _, box in panel.maps.boxes:
            assert box.width() >= 56 and panel.maps.rect().contains(box.toRect())
    assert panel.size().toTuple() == (600, 400)


def test_the_density_ends_at_the_last_cursor_and_rests_while_hidden(shown):
    panel, views, settled = shown
    choose(panel.view_box, SheetKind.DENSITY)
    for ms in range(0, 101, 2):
        views.set_cursor(ms / 1e3)
    assert settled().tiles[0].title == "At 100 ms"
    panel.hide()
    views.set_cursor(0.28)
    assert settled() is None
    panel.show()
    assert settled().tiles[0].title == "At 280 ms"


def test_the_comparison_asks_for_an_exam_and_warns_of_another_patient(shown, qtbot, exam):
    panel, views, settled = shown
    panel.show_comparison()
    assert settled() is None and panel.compare_button.isVisible()
    with qtbot.waitSignal(panel.compare_wanted):
        panel.compare_button.click()
    views.compare_with(made_exam(patient=None))
    assert len(settled().tiles) == 3
    assert panel.warning.isVisible() and "different people" in panel.warning.text()
    panel.compared_box.setCurrentIndex(2)
    assert settled().title == "Comparison of ST-T integrals"
    views.compare_with(beatless(exam))
    assert settled() is None and panel.compare_button.isVisible()


def test_pictures_are_light_and_need_maps(shown, exam):
    panel, views, settled = shown
    views.compare_with(exam)
    for view in SheetKind:
        choose(panel.view_box, view)
        settled()
        assert panel.picture().pixelColor(2, 2).name() == "#ffffff"
    views.show_exam(beatless(exam))
    settled()
    with pytest.raises(InputError, match="no averaged beat"):
        panel.picture()


def test_another_exam_never_shows_the_maps_of_the_last(shown):
    panel, views, settled = shown
    settled()
    views.show_exam(made_exam(gain=2))
    assert panel.sheet is None
    views.show_exam(None)
    assert settled() is None
