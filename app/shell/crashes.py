"""Tells the operator of unexpected errors, without getting in the way of a recording."""

import logging
import os
import sys
import time
from collections.abc import Callable

from PySide6.QtCore import QObject, Qt, QTimer, QUrl, Signal
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QMessageBox, QWidget

from ...widgets.error_dialog import ErrorDialog
from ..kinds.registry import plugin_behind
from ..log_text import error_of
from ..logs import identity, in_one_line, log_folder, log_whereabouts, make_log_folder
from ..model.console import ConsoleModel

# An error that keeps coming is shown again only after it has stayed away for this long.
_QUIET_S = 60.0
_REFRESH_MS = 500


class _Listener(logging.Handler):
    def __init__(self, on_error: Callable[[str, bool], object]) -> None:
        super().__init__(logging.ERROR)
        self._on_error = on_error
        self._last_seen: dict[tuple[object, ...], float] = {}

    def emit(self, record: logging.LogRecord) -> None:
        if (error := error_of(record)) is not None:
            key = identity(record)
            now = time.monotonic()
            is_news = key not in self._last_seen or now - self._last_seen[key] > _QUIET_S
            self._last_seen[key] = now
            what = in_one_line(error)
            if plugin := plugin_behind(error):
                what = f"In the exam plug-in {plugin}: {what}"
            self._on_error(what, is_news)


class ErrorNotice(QObject):
    """While entered, shows the errors that any thread logs with a traceback, in one dialog."""

    _error_logged = Signal(str, bool)

    def __init__(self, model: ConsoleModel, window: QWidget) -> None:
        super().__init__(window)
        self._model = model
        self._window = window
        self.dialog: ErrorDialog | None = None
        self._listener = _Listener(self._error_logged.emit)
        self._error_logged.connect(self._show, Qt.ConnectionType.QueuedConnection)
        # Its own timer, because the display's may be what fails.
        self._timer = QTimer(self, interval=_REFRESH_MS)
        self._timer.timeout.connect(self._refresh)

    def __enter__(self) -> "ErrorNotice":
        logging.getLogger().addHandler(self._listener)
        return self

    def __exit__(self, *_: object) -> None:
        logging.getLogger().removeHandler(self._listener)
        self._timer.stop()

    def _show(self, what: str, is_news: bool) -> None:
        window = self._window
        if self.dialog is not None and self.dialog.isVisible():
            self.dialog.count_another()
        elif is_news:
            if self.dialog is None:
                self.dialog = ErrorDialog(window)
                self.dialog.log_wanted.connect(lambda: open_log_folder(window))
                self.dialog.finished.connect(self._timer.stop)
            self._refresh()
            self.dialog.tell(what, log_whereabouts())
            self._timer.start()

    def _refresh(self) -> None:
        if self.dialog is not None:
            self.dialog.show_recording(*self._recording_state())

    def _recording_state(self) -> tuple[str, bool]:
        """In words, and whether all is well."""
        recorder = self._model.acquisition.recorder
        stream = self._model.acquisition.stream
        if self._model.acquisition.unsaved:
            return "Part of a recording is only in memory. Save it before you close.", False
        if recorder is None:
            return "No recording is running now. What was saved is not affected.", True
        if trouble := recorder.trouble or (stream.manager.alarm if stream else ""):
            return f"The recording is affected. {trouble}", False
        if recorder.done.is_set():
            return "The recording has ended. Check it before the patient leaves.", False
        return "The recording is still running and is being saved.", True


def open_log_folder(window: QWidget) -> None:
    """In the file manager; where there is none, says where the folder is."""
    try:
        opened = _open_outside(QUrl.fromLocalFile(str(make_log_folder())))
    except OSError:
        opened = False
    if not opened:
        text = f"The log's folder could not be opened. It is {log_folder()}"
        box = QMessageBox(QMessageBox.Icon.Information, "Isofield", text, parent=window)
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        box.setModal(False)
        box.show()


def _open_outside(url: QUrl) -> bool:
    """The bundle's libraries are kept from the file manager, which needs the system's."""
    ours = os.environ.get("LD_LIBRARY_PATH")
    if ours is None or not getattr(sys, "frozen", False):
        return QDesktopServices.openUrl(url)
    os.environ["LD_LIBRARY_PATH"] = os.environ.get("LD_LIBRARY_PATH_ORIG", "")
    try:
        return QDesktopServices.openUrl(url)
    finally:
        os.environ["LD_LIBRARY_PATH"] = ours
