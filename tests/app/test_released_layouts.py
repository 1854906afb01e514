"""Layouts that the first release saved open as the operator left them.

Its window wrote `layouts-settings-1.json`, after docks were moved and closed in every step.
`layouts-1-as-shown.json` has the area and the rectangle of each dock that was open then.
"""

import json

import pytest

from isofield.app.model.step import Step
from isofield.app.settings import SettingsFile
from isofield.storage.recording import OpenOptions
from support import CHECKOUT, simulate_file

RELEASED = CHECKOUT / "tests" / "released"
SHOWN = json.loads((RELEASED / "layouts-1-as-shown.json").read_text("utf-8"))
INSTRUMENTS = {
    "chest": "mcg36",
    "scan": "mcg4-scan",
    "helmet": "meg122",
    "spine": "spine61",
    "spine scan": "spine24",
}
FILES = [
    ("mcg36", 8, "recording", "beat"),
    ("meg122", 5, "MEG recording", "response"),
    ("spine24", 1, "spine recording", "volley"),
]
# Bars and smallest sizes depend on the computer's fonts.
SLACK_PX = 60


@pytest.fixture
def settings(tmp_path):
    stored = SettingsFile(RELEASED / "layouts-settings-1.json")
    assert stored.problem == ""
    stored.settings.recordings_folder = str(tmp_path / "recordings")
    return stored.settings


def check(console, qtbot, key):
    window = console.window
    for topic in list(window.banner.messages):
        window.banner.withdraw(topic)

    def is_as_saved():
        docks = {name: dock for name, dock in window.layouts.docks.items() if not dock.isHidden()}
        # A panel that is newer than the layout waits behind a tab.
        newer = {"Review beat": ("sources", "rhythm", "trends"), "Review recording": ("rhythm",)}
        for name in newer.get(key, ()):
            assert docks.pop(name) in window.tabifiedDockWidgets(docks["map"]), (key, name)
        assert set(docks) == set(SHOWN[key]["docks"]), key
        assert window.panels.traces.mode.value == SHOWN[key]["traces"], key
        for name, (area, *rectangle) in SHOWN[key]["docks"].items():
            assert window.dockWidgetArea(docks[name]).name == area, (key, name)
            found = docks[name].geometry().getRect()
            if rectangle[0] < 0:  # Qt parks a dock off the screen while its tab is behind.
                assert found[0] < 0, (key, name)
            else:
                assert found == pytest.approx(rectangle, abs=SLACK_PX), (key, name)

    qtbot.waitUntil(is_as_saved)


def test_the_old_protocol_keys_carry_over(settings):
    assert settings.protocols_s == {"cardiac": 30, "meg": 300, "spine": 300}
    assert not {"protocol_s", "meg_protocol_s"} & set(settings.model_dump())


def test_each_instruments_layouts_and_protocol(launch, qtbot, until, settings):
    console = launch(settings=settings, ready=False, profile="mcg36")
    for name, profile in INSTRUMENTS.items():
        console.model.connect_source("simulator", OpenOptions(profile=profile))
        until(lambda: console.model.acquisition.stream)
        for step in (Step.POSITION, Step.RECORD):
            console.workflow.go_to(step)
            check(console, qtbot, f"{step} {name} simulated")
        seconds = console.window.panels.exam.protocol.currentData()
        assert seconds == (30 if profile.startswith("mcg") else 300)


def test_each_kinds_review_layouts(launch, qtbot, until, settings, tmp_path):
    console = launch(settings=settings, ready=False, profile="mcg36")
    for profile, seconds, recording, average in FILES:
        path = simulate_file(tmp_path / f"{profile}.h5", seconds, profile)
        console.opener.open(path, OpenOptions())
        until(lambda path=path: console.model.file.path == path and console.model.exam.result)
        check(console, qtbot, f"Review {recording}")
        console.window.transport.beat_view.trigger()
        until(lambda: console.model.cursor.shows_average)
        check(console, qtbot, f"Review {average}")
    for step in (Step.REPORT, Step.PATIENT):
        console.workflow.go_to(step)
        check(console, qtbot, str(step))
