"""Starts Qt, or says what it lacks. Importing this module does not import Qt."""

import atexit
import logging
import os
import sys
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from ..analysis.errors import InputError
from .log_text import without_names

if TYPE_CHECKING:
    from PySide6.QtWidgets import QApplication

log = logging.getLogger(__name__)


def require_screen() -> None:
    screens = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform == "linux" and not any(map(os.environ.get, screens)):
        raise InputError(
            "There is no display for the window. Start Isofield from a desktop, "
            'or under: xvfb-run -s "-screen 0 1920x1080x24"'
        )


def start_qt(needs_screen: bool = True) -> "QApplication":
    if needs_screen:
        require_screen()
    try:
        from PySide6.QtWidgets import QApplication
    except ImportError as error:
        raise InputError(f"Qt cannot start: {error}. The README lists the libraries.") from error

    application = QApplication.instance()
    if not isinstance(application, QApplication):
        if needs_screen:
            _log_qt_warnings()
        platform = [] if needs_screen or sys.platform != "linux" else ["-platform", "offscreen"]
        application = QApplication(["isofield", *platform])
        application.setApplicationName("Isofield")
        application.setDesktopFileName("isofield")
    return application


def _log_qt_warnings() -> None:
    from PySide6.QtCore import QtMsgType, qInstallMessageHandler

    def hear(kind: QtMsgType, _context: object, message: str) -> None:
        if kind is not QtMsgType.QtDebugMsg:
            log.warning("Qt: %s", message, extra={"for_the_file": without_names(message)})

    qInstallMessageHandler(hear)
    atexit.register(qInstallMessageHandler, None)


def wait_until(condition: Callable[[], object], seconds: float) -> bool:
    """Run Qt's event loop until the condition holds, or the time is up."""
    from PySide6.QtCore import QEvent, QEventLoop, QTimer

    application = start_qt()
    deadline = time.monotonic() + seconds
    alarm_clock = QTimer(interval=50)
    alarm_clock.start()
    while not (met := bool(condition())) and time.monotonic() < deadline:
        application.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
        application.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    return met
