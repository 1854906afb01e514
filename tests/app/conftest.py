import json

import pytest
from PySide6.QtCore import QEvent

from isofield.app.cli import main
from isofield.app.commands.console import start_console
from isofield.app.settings import Settings
from isofield.storage.recording import OpenOptions


@pytest.fixture
def isofield(capsys):
    """Runs a command; gives its status, its JSON objects (or plain output) and its messages."""

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        as_json = "--json" in arguments
        return status, [json.loads(line) for line in out.splitlines()] if as_json else out, err

    return run


@pytest.fixture
def launch(qtbot, qapp, tmp_path):
    """Starts the real console as the command line does."""
    consoles = []

    def start(file=None, source=None, settings=None, ready=True, **options):
        settings = settings or Settings(recordings_folder=str(tmp_path / "recordings"))
        console = start_console(settings, file, source, OpenOptions(**options))
        consoles.append(console)
        with qtbot.waitActive(console.window):
            console.window.activateWindow()
        if ready:
            qtbot.waitUntil(
                lambda: console.model.view.rate is not None and console.window.panels.all_have_data,
                timeout=30_000,
            )
        return console

    yield start
    for console in consoles:
        crashed = console.window.banner.text("analysis")
        console.shut_down()
        console.window.hide()
        console.window.deleteLater()
        qapp.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        assert not crashed


@pytest.fixture
def until(qtbot):
    return lambda condition: qtbot.waitUntil(lambda: bool(condition()), timeout=30_000)
