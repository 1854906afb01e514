"""`isofield`: the console."""

import signal
import time
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from ...analysis.errors import InputError
from ...storage.files import new_file, refuse_to_overwrite
from ...storage.opening import open_for_replay
from ...storage.preview import open_if_complete
from ...storage.recording import OpenOptions
from ..interrupts import STOP_SIGNALS
from ..kinds.registry import kind_named, required_kind
from ..process import loading, tune_process
from ..qt import start_qt, wait_until
from ..settings import Settings, SettingsFile
from .common import file_options, tell

if TYPE_CHECKING:
    from ...widgets.fieldmap.panel import MapCanvas
    from ..shell.console import Console

_SCREENSHOT_PATIENCE_S = 60.0
# Long enough for the gain to be fitted to a whole beat.
_SCREENSHOT_SETTLING_S = 2.7
_SCREENSHOT_PATTERN_S = 2.0


def run(arguments: Namespace) -> None:
    if arguments.file is not None and arguments.source is not None:
        raise InputError("Give a file to review or a --source, not both.")
    if arguments.screenshot is not None:
        if arguments.screenshot.suffix.lower() != ".png":
            raise InputError("--screenshot must end in .png.")
        refuse_to_overwrite(arguments.screenshot, arguments.force)
    stored = SettingsFile()
    options = file_options(arguments)
    may_ask = arguments.screenshot is None
    console = start_console(stored.settings, arguments.file, arguments.source, options, may_ask)
    try:
        if stored.problem:
            console.model.warn("settings", stored.problem)
        if arguments.screenshot is not None:
            _save_screenshot(console, arguments.screenshot, arguments.force)
            return
        # Not only at the end: after a crash, the next start needs the instrument and the folder.
        console.model.settings_changed.connect(lambda: _save(stored))
        _save(stored)
        application = start_qt()
        for number in STOP_SIGNALS:
            if signal.getsignal(number) is not signal.SIG_IGN:
                signal.signal(number, lambda *_: application.exit())
        from ..shell.crashes import ErrorNotice

        with ErrorNotice(console.model, console.window):
            application.exec()
    finally:
        console.shut_down()
    _save(stored)


def _save(stored: SettingsFile) -> None:
    try:
        stored.save()
    except (InputError, OSError) as error:
        tell(f"The settings were not saved: {error}")


def start_console(
    settings: Settings,
    file: Path | None,
    source_name: str | None,
    options: OpenOptions,
    may_ask: bool = False,
) -> "Console":
    """What the command line names is opened first, so that a mistake in it shows no window.

    With `may_ask`, what the file leaves unsaid is no mistake: the import dialog asks for it.
    """
    start_qt()
    with loading():
        from ..model.link import open_connection
        from ..model.step import Step
        from ..shell.console import Console

    tune_process()
    recording = None
    opened = None
    if file is not None:
        recording = (open_if_complete if may_ask else open_for_replay)(file, options)
    elif source_name is not None or options != OpenOptions():
        opened = open_connection(source_name := source_name or "simulator", options)

    if options.exam is not None and recording is not None:
        required_kind(recording.info, options.exam)
    elif options.exam is not None:
        kind_named(options.exam)

    console = Console(settings)
    if recording is not None and file is not None:
        console.workflow.show_file(recording, file, options)
    elif file is not None:
        console.workflow.go_to(Step.PATIENT)
        console.opener.open_anew(file, options)
    elif opened is not None and source_name is not None:
        console.model.link.name = source_name
        console.model.link.options = options
        console.model.link.go_live(opened)
    else:
        console.workflow.go_to(Step.POSITION)
    console.window.show()
    return console


def _save_screenshot(console: "Console", path: Path, overwrite: bool) -> None:
    earliest = time.monotonic() + _SCREENSHOT_SETTLING_S
    panels = console.window.panels
    if not wait_until(
        lambda: panels.all_have_data and time.monotonic() > earliest, _SCREENSHOT_PATIENCE_S
    ):
        raise InputError(f"The panels had no data after {_SCREENSHOT_PATIENCE_S:g} s.")
    # Prefer a map with a pattern to the quiet between two beats.
    wait_until(lambda: _is_telling(panels.map.canvas), _SCREENSHOT_PATTERN_S)
    console.viewer.close()
    console.model.pool.cancel("map")
    frames = panels.body.frames_painted
    wait_until(lambda: panels.body.frames_painted > frames + 1, 0.2)
    with new_file(path, overwrite) as draft:
        if not console.window.grab().save(str(draft)):
            raise InputError(f"{path} could not be written. Is the disk full?")


def _is_telling(canvas: "MapCanvas") -> bool:
    frame = canvas.frame
    dipole = canvas.dipole
    return frame is None or bool(
        dipole and dipole.credible and abs(frame.field).max() > frame.limit / 2
    )
