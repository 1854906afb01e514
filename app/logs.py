"""The log files. Failing to write them never stops anything. Nothing here imports Qt."""

import faulthandler
import logging
import os
import platform
import sys
import threading
import traceback
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import TextIO

import platformdirs

from ..storage.files import make_private_folder
from .log_text import PrivateFormatter, error_of, without_folders

log = logging.getLogger(__name__)
_LARGEST_BYTES = 1 << 20
_OLDER_FILES = 4
_LOGGED_REPEATS = (1, 100, 10_000)


def log_folder() -> Path:
    return platformdirs.user_log_path("isofield", False)


def make_log_folder() -> Path:
    folder = log_folder()
    make_private_folder(folder)
    return folder


def in_one_line(error: BaseException) -> str:
    """For the screen only: the message may name a patient."""
    return f"{type(error).__name__}: {error}".partition("\n")[0][:200].rstrip(".: ")


def identity(record: logging.LogRecord) -> tuple[object, ...]:
    """The same for each repetition of one error or message."""
    if (error := error_of(record)) is None:
        return record.name, str(record.msg), str(record.args)
    places = [(frame.f_code, line) for frame, line in traceback.walk_tb(error.__traceback__)]
    return type(error), *places[-1:]


def _open_private(name: str) -> TextIO:
    return open(
        make_log_folder() / name,
        "a",
        encoding="utf-8",
        errors="replace",
        opener=lambda path, flags: os.open(path, flags, 0o600),
    )


class LogFile(logging.Handler):
    """Made by the first entry, and open only during each: Windows cannot rename an open file,
    so the usual rotating handler fails there as soon as two consoles run."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.setFormatter(PrivateFormatter())
        self.written = False
        self.has_unexpected = False
        self._counts: Counter[tuple[object, ...]] = Counter()

    def emit(self, record: logging.LogRecord) -> None:
        self.has_unexpected |= record.name == __name__ and record.levelno >= logging.ERROR
        self._counts[key := identity(record)] += 1
        if (count := self._counts[key]) in _LOGGED_REPEATS:
            self.write(self.format(record) + (f"\n  {count} times so far" if count > 1 else ""))

    def write(self, text: str) -> None:
        with suppress(OSError):  # If another console is writing just now, the next entry rotates.
            self._rotate(log_folder() / "isofield.log")
        try:
            with _open_private("isofield.log") as file:
                file.write(f"{text}\n")
        except OSError:
            self.written = False
        else:
            self.written = True

    def _rotate(self, path: Path) -> None:
        if path.stat().st_size >= _LARGEST_BYTES:
            stamp = f"{datetime.now(UTC):%Y-%m-%d_%H-%M-%S-%f}"
            path.rename(path.with_name(f"isofield-{stamp}.log"))
            for old in sorted(path.parent.glob("isofield-*.log"))[:-_OLDER_FILES]:
                old.unlink()


class _Terminal(logging.Handler):
    """One line for each thing that went wrong, and no tracebacks."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self._logged: set[tuple[object, ...]] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (key := identity(record)) in self._logged:
            return
        self._logged.add(key)
        with suppress(OSError, ValueError, TypeError):
            text = record.getMessage()
            if (error := error_of(record)) is not None:
                text += f": {in_one_line(error)}. {log_whereabouts()}"
            print(f"isofield: {text}", file=sys.stderr)


def log_whereabouts() -> str:
    files = [each for each in logging.getLogger().handlers if isinstance(each, LogFile)]
    if any(file.written for file in files):
        return f"The log is in {log_folder()}"
    return f"The log could not be written in {log_folder()}"


@contextmanager
def keeping_log() -> Iterator[LogFile]:
    """Meanwhile all warnings are logged, and so are errors that nothing caught, in any thread."""
    root = logging.getLogger()
    file = LogFile()
    handlers = file, _Terminal()
    hooks = sys.excepthook, threading.excepthook, sys.unraisablehook
    for handler in handlers:
        root.addHandler(handler)
    # Qt for Python gives the errors of slots and event handlers to the first of these.
    sys.excepthook = lambda _kind, error, _trace: log_unexpected(error)
    threading.excepthook = lambda failure: log_unexpected(failure.exc_value)
    sys.unraisablehook = lambda failure: _log_unraisable(failure.exc_value)
    try:
        yield file
    finally:
        sys.excepthook, threading.excepthook, sys.unraisablehook = hooks
        for handler in handlers:
            root.removeHandler(handler)


def _log_unraisable(error: BaseException | None) -> None:
    if not isinstance(error, KeyboardInterrupt):  # That one is raised again.
        log.warning("Tidying failed", exc_info=error)


def log_unexpected(error: BaseException | None) -> None:
    if isinstance(error, Exception):
        log.error("Unexpected error", exc_info=error)


@contextmanager
def watching_for_crashes(file: LogFile) -> Iterator[None]:
    """A crash in compiled code leaves each thread's place in a file, for the next start to log."""
    system = f"Python {platform.python_version()}, {platform.system()} {platform.release()}"
    started = f"{datetime.now():%Y-%m-%d %H:%M:%S,000} [{os.getpid()}] INFO"
    _collect_crashes(file)
    file.write(f"{started} Isofield {version('isofield')} started on {system}")
    with ExitStack() as undo:
        # Whoever turned it on already, such as a developer, keeps its output.
        if not faulthandler.is_enabled():
            with suppress(OSError):
                report = _open_private(f"crash-{os.getpid()}.txt")
                undo.callback(_remove, Path(report.name))
                faulthandler.enable(undo.enter_context(report))
                undo.callback(faulthandler.disable)
        yield


def _collect_crashes(file: LogFile) -> None:
    with suppress(OSError):
        for path in log_folder().glob("crash-*.txt"):
            import psutil

            pid = path.stem.removeprefix("crash-")
            if pid.isdecimal() and not psutil.pid_exists(int(pid)):
                report = without_folders(path.read_text(encoding="utf-8", errors="replace"))
                when = f"{datetime.fromtimestamp(path.stat().st_mtime):%Y-%m-%d %H:%M:%S,000}"
                event = f"crashed\n{report}" if report else "started now, and was later killed"
                file.write(f"{when} [{pid}] CRITICAL The console {event}")
                _remove(path)


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
