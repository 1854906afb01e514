"""Long work in the pool, with its progress and a way to cancel it in a message."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from functools import partial

from PySide6.QtCore import QObject, Signal

from ..analysis.errors import InputError
from ..analysis.progress import Progress
from ..widgets.banner import Level
from .model.messages import Messages
from .pool import AnalysisPool, Result

# Quick work never shows, so that the window does not jump for nothing.
_QUIET_S = 0.7
_EVERY_S = 0.2


class LongJobs(QObject):
    """A new job replaces the running one of its kind. `finished` follows each result."""

    finished = Signal()
    _progressed = Signal(str, object, str)

    def __init__(self, pool: AnalysisPool, messages: Messages) -> None:
        super().__init__(messages)
        self._pool = pool
        self._messages = messages
        self._jobs: dict[str, tuple[threading.Event, Callable[[InputError], object]]] = {}
        self._progressed.connect(self._show)

    def run(
        self,
        kind: str,
        title: str,
        work: Callable[[Progress], Result],
        done: Callable[[Result], object],
        refused: Callable[[InputError], object] | None = None,
    ) -> None:
        """`refused` also hears of a crash or the operator's cancelling. By default it warns."""
        self.cancel(kind)
        stop = threading.Event()
        due = time.monotonic() + _QUIET_S
        self._jobs[kind] = (
            stop,
            refused or (lambda error: self._messages.say(kind, Level.WARNING, f"{title}: {error}")),
        )

        def progress(share: float) -> None:
            nonlocal due
            if stop.is_set():
                raise CancelledError
            if time.monotonic() >= due:
                due = time.monotonic() + _EVERY_S
                self._progressed.emit(kind, stop, f"{title}… {100 * share:.0f} %")

        def finished(result: Result) -> None:
            self.cancel(kind)
            done(result)
            self.finished.emit()

        end = partial(self._end, kind)
        crashed = partial(end, "It failed unexpectedly.")
        self._pool.submit(kind, partial(work, progress), finished, end, crashed)

    def busy(self, kind: str) -> bool:
        return kind in self._jobs

    def cancel(self, *kinds: str) -> None:
        """Silently, and along with any message of these kinds."""
        for kind in kinds:
            self._messages.withdraw(kind)
            if kind in self._jobs:
                self._jobs.pop(kind)[0].set()
                self._pool.cancel(kind)

    def close(self) -> None:
        self.cancel(*self._jobs)

    def _end(self, kind: str, cause: InputError | str) -> None:
        if kind in self._jobs:
            refused = self._jobs[kind][1]
            self.cancel(kind)
            refused(InputError(cause) if isinstance(cause, str) else cause)

    def _show(self, kind: str, stop: threading.Event, text: str) -> None:
        if not stop.is_set():
            cancel = ("Cancel", lambda: self._end(kind, "It was cancelled."))
            self._messages.say(kind, Level.NOTE, text, cancel, lasting=True)
