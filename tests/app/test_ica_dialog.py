import pytest
from PySide6.QtWidgets import QWidget

from isofield.app.cleaning.ica_dialog import JOB, choose_components
from isofield.app.jobs import LongJobs
from isofield.app.model.messages import Messages
from isofield.app.pool import AnalysisPool
from isofield.storage.opening import open_for_replay
from isofield.storage.recording import OpenOptions
from isofield.widgets.cleaning.ica import ComponentsDialog
from isofield.widgets.theme import load_theme
from support import simulate_file


@pytest.fixture
def choose(qtbot, until, tmp_path):
    parent = QWidget()
    messages = Messages()
    pool = AnalysisPool()
    qtbot.addWidget(parent)
    jobs = LongJobs(pool, messages)

    def run(seconds, then):
        with open_for_replay(simulate_file(tmp_path / "a.h5", seconds), OpenOptions()) as recording:
            choose_components(parent, recording, jobs, load_theme("light"), then)
            until(lambda: not jobs.busy(JOB))
        return parent.findChild(ComponentsDialog), messages.text(JOB)

    yield run
    pool.close()


def test_the_ticked_components_are_handed_on(choose):
    chosen = []
    dialog, _ = choose(8, chosen.append)
    assert dialog.grab().width() <= 1366
    assert dialog.height() <= 700
    assert not dialog.remove.isEnabled()
    heart = next(row for row in dialog.rows if row.is_signal)
    heart.tick.click()
    assert "heart's field" in dialog.summary.text()
    heart.tick.click()
    next(row for row in dialog.rows if row.hint.text() == "Mains hum").tick.click()
    assert dialog.summary.text() == "1 of 20 ticked"
    dialog.remove.click()
    [(pattern,)] = chosen
    assert pattern.origin == "ICA"
    measured = sum(pattern.unmixing[name] * value for name, value in pattern.values.items())
    assert measured == pytest.approx(1)


def test_a_short_recording_is_refused_in_the_banner(choose):
    dialog, message = choose(3, pytest.fail)
    assert dialog is None
    assert "5 s or more" in message
