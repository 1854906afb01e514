"""The live averages and the review of trials, through their panels."""

from types import SimpleNamespace

import numpy as np
import pytest
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QImage, QPainter
from PySide6.QtWidgets import QDialogButtonBox

from isofield.analysis.averages.edits import EpochPlan
from isofield.analysis.averages.evoked import analyse
from isofield.analysis.exams.meg.edits import MegEdits
from isofield.analysis.exams.meg.values import MegExam
from isofield.analysis.sensors.array import Body, Channel, Kind, SensorArray
from isofield.analysis.sensors.stream import StreamInfo
from isofield.analysis.signal.display import DisplayRate, Stretch
from isofield.analysis.signal.filters import Filters, StreamFilter
from isofield.analysis.signal.signals import signals_in_memory
from isofield.app.averages.epochs import EpochController
from isofield.app.exams.meg.kind import KIND
from isofield.app.exams.meg.live_averages import MegLiveAverages
from isofield.devices.ring import RingBuffer
from isofield.widgets.averages.plan_dialog import PlanDialog
from isofield.widgets.theme import load_theme

pytest_plugins = ["made_review"]
CHANNELS = [Channel(f"M{i}", Kind.FIELD, "T") for i in range(8)]
ARRAY = SensorArray((*CHANNELS, Channel("STI", Kind.TRIGGER, "a.u.")), Body.HEAD)
INFO = StreamInfo(ARRAY, 1000.0, np.ones(9), "test")


@pytest.fixture
def values():
    """A stimulus each second from 1 to 8 s, codes 1 and 2 in turn. The third has an artefact."""
    values = 1e-14 * np.random.default_rng(0).standard_normal((9, 12_000))
    values[8] = 0
    for index, onset in enumerate(range(1000, 9000, 1000)):
        values[8, onset : onset + 10] = 1 + index % 2
        values[:8, onset + 80 : onset + 121] += 5e-13 * np.hanning(41)
    values[0, 3200:3220] += 1.2e-11
    return values


def test_trials_are_dropped_kept_opened_and_reported(qtbot, until, model, review, values):
    controller = EpochController(model, KIND)
    qtbot.addWidget(panel := controller.panel)
    panel.resize(460, 250)
    panel.show()

    def analysed(edits):
        signals = signals_in_memory(ARRAY, 1000.0, values)
        return MegExam(**vars(analyse(INFO, signals, (), edits, None)))

    def first_reads(words):
        until(lambda: panel.conditions.count() and words in panel.conditions.item(0).text())

    review.open(analysed(MegEdits()), analysed)
    first_reads("3 averaged, 1 left out")
    assert panel.model.rows[1].state.startswith("too large on M0")
    panel.table.selectRow(1)
    panel.keep.trigger()
    first_reads("4 averaged, 0 left out")
    panel.model.setData(panel.model.index(0, 0), Qt.CheckState.Unchecked.value)
    assert (review.edits.dropped_s, review.edits.kept_s) == ((1.0,), (3.0,))
    panel.reset_all.trigger()
    first_reads("3 averaged, 1 left out")
    until(lambda: panel.chart.chart)
    with qtbot.waitSignal(model.cursor.average_wanted) as wanted:
        panel.conditions.setCurrentRow(1)
    assert wanted.args == [pytest.approx(0.1, abs=0.0011)]
    assert model.cursor.average.condition == "2"
    with qtbot.waitSignal(model.cursor.recording_wanted) as wanted:
        panel.table.activated.emit(panel.model.index(2, 0))
    assert wanted.args == [6.0]

    panel.edit_plan.trigger()
    dialog = panel.findChild(PlanDialog)
    assert dialog.plan == EpochPlan()
    dialog.numbers["high_pass_hz"].setValue(200)
    assert not dialog.buttons.button(QDialogButtonBox.StandardButton.Ok).isEnabled()
    dialog.numbers["high_pass_hz"].setValue(0)
    dialog.numbers["reject_t"].setValue(50)
    dialog.names.item(0, 1).setText("<b>Nerve")
    dialog.accept()
    first_reads("<b>Nerve\n4 averaged")
    assert review.edits.plan.high_pass_hz is None
    table, chart, _ = controller.sections()
    assert table.table[2][:3] == ("Trigger 2", "4", "0")
    image = QImage(700, 170, QImage.Format.Format_RGB32)
    with QPainter(image) as painter:
        chart.paint(painter, QRectF(image.rect()), load_theme("light"))
    model.file.close()
    assert (controller.sections(), panel.conditions.count(), panel.model.rows) == ([], 0, [])


def test_the_live_average_follows_the_recording_and_outlasts_it(qtbot, until, model, values):
    feed = SimpleNamespace(ring=RingBuffer(9, 24_000), rate=DisplayRate(INFO), filters=Filters())
    acquisition = model.acquisition
    held = model.overlays.held_map
    live = MegLiveAverages(model)
    qtbot.addWidget(panel := live.panel)
    model.view.begin(ARRAY)
    model.view.rate = feed.rate
    acquisition.stream = SimpleNamespace(feed=feed, info=INFO)
    model.link.connected.emit(INFO)
    done = SimpleNamespace(is_set=lambda: True)
    acquisition.recorder = SimpleNamespace(info=INFO, received=7500, done=done)
    acquisition.started.emit()
    values[:8] = StreamFilter(feed.filters, 1000.0, 8)(values[:8])
    feed.ring.write(Stretch(0, values))
    acquisition.recorder = None
    until(lambda: panel.conditions.count() == 2)
    assert "3 averaged, 0 left out" in panel.conditions.item(1).text()
    panel.show()
    panel.on_map.trigger()
    # The display's low-pass has delayed the fields by 4 ms.
    assert held.value.time_s == pytest.approx(0.1, abs=0.0011)
    assert held.value.caption == "Trigger 1, average of 3"
    panel.chart.picked.emit(250.0)
    assert held.value.time_s == pytest.approx(0.25)
    panel.edit_plan.trigger()
    dialog = panel.findChild(PlanDialog)
    dialog.names.item(0, 1).setText("Nerve")
    dialog.accept()
    assert held.value.caption == "Nerve, average of 3"
    assert model.settings.epochs == live.plan == EpochPlan(names={"1": "Nerve"})
    panel.restart.trigger()
    assert (held.value, panel.conditions.count()) == (None, 0)
    live.close()
