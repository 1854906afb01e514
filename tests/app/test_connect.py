import threading

import pytest
from PySide6.QtCore import QEvent, Qt
from PySide6.QtWidgets import QFileDialog, QWidget

from isofield.analysis.errors import InputError
from isofield.app.pool import AnalysisPool
from isofield.app.setup import connect
from isofield.devices.lsl.discovery import FoundStream
from isofield.storage.recording import OpenOptions


@pytest.fixture
def ask(qtbot, monkeypatch):
    monkeypatch.setattr(connect, "plugin_names", lambda: ["ramp"])
    monkeypatch.setattr(connect, "find_streams", lambda: ask.search())
    parent, pool = QWidget(), AnalysisPool()
    qtbot.addWidget(parent)

    def ask(current="simulator", **options):
        return connect.ask_source(
            parent, pool, current, OpenOptions(**options), lambda *given: ask.chosen.append(given)
        )

    ask.chosen, ask.pool = [], pool
    yield ask
    pool.close()


def test_it_neither_blocks_nor_searches_unasked(ask):
    dialog = ask(profile="meg306")
    assert dialog.isVisible() and dialog.windowModality() == Qt.WindowModality.WindowModal
    assert not ask.pool.busy("streams") and not dialog.connect_button.isEnabled()
    assert dialog.connection.profile is None
    dialog.reject()
    assert ask.chosen == []


def test_a_found_stream_is_chosen_by_its_exact_name(ask, qtbot):
    name = "<b>Bed</b>: 1 "
    ask.search = lambda: [FoundStream(n, "MEG", 36, 1000, "lab") for n in ("Other", name)]
    dialog = ask()
    dialog.search.click()
    qtbot.waitUntil(dialog.search.isEnabled)
    assert dialog.streams.item(1).text().startswith("<b>Bed</b>")
    dialog.streams.setCurrentRow(1)
    dialog.profile.setCurrentText("mcg36")
    dialog.unit.setCurrentText("pT")
    dialog.connect_button.click()
    assert ask.chosen == [(f"lsl:{name}", OpenOptions(profile="mcg36", unit="pT"))]


@pytest.mark.parametrize(
    ("error", "told"),
    [
        (None, "No stream was found"),
        (InputError("No library"), "No library"),
        (KeyError(), "failed"),
    ],
)
def test_a_fruitless_search_says_why(ask, qtbot, error, told):
    def search():
        if error:
            raise error
        return []

    ask.search, dialog = search, ask()
    dialog.search.click()
    qtbot.waitUntil(dialog.search.isEnabled)
    assert told in dialog.status.text()


def test_closing_during_a_search_is_harmless(ask, qapp):
    release = threading.Event()
    ask.search, dialog = lambda: release.wait(30) and [], ask()
    dialog.search.click()
    dialog.close()
    qapp.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    release.set()
    ask.pool.close()
    qapp.processEvents()


@pytest.mark.parametrize("name", ["fieldtrip:acq.invalid:4000", "lsl:a:b", "ramp", "ramp:500"])
def test_the_current_source_is_offered_again(ask, name):
    options = {"profile": "/site/bed.toml", "unit": "fT/cm", "sfreq": 500}
    ask(name, **options).connect_button.click()
    assert ask.chosen == [(name, OpenOptions(**options))]


def test_cards_need_a_profile_file(ask, tmp_path):
    dialog = ask("lsl:x", profile="mcg36", unit="pT", sfreq=500)
    dialog.kind.setCurrentIndex(dialog.kind.findData("nidaq"))
    assert not dialog.connect_button.isEnabled() and "profile file" in dialog.status.text()
    dialog.browse.click()
    picker = dialog.findChild(QFileDialog)
    picker.fileSelected.emit(str(tmp_path / "site.toml"))
    picker.reject()
    dialog.connect_button.click()
    assert ask.chosen == [("nidaq", OpenOptions(profile=str(tmp_path / "site.toml")))]
