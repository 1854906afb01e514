"""The analysis workers. Each kind of job has one slot, so that work never piles up."""

import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Qt, Signal

from ..analysis.errors import InputError
from ..widgets.gui_thread import serve_workers

log = logging.getLogger(__name__)
Result = TypeVar("Result")
# Enough that long jobs, such as a verification and an exam, leave workers for the live map.
_WORKERS = 6


@dataclass(eq=False)
class _Job:
    kind: str
    work: Callable[[], Any]
    done: Callable[[Any], object]
    refused: Callable[[InputError], object] | None
    crashed: Callable[[], object] | None
    wanted: bool = True
    future: Future[None] | None = None


class AnalysisPool(QObject):
    """Use from the GUI thread; `done`, `refused` and `crashed` are called on it too.

    While a job runs, only the newest further request of its kind is kept. A job has crashed if
    it raised anything but an `InputError` that it has a `refused` for. The signal gives its kind.
    """

    crashed = Signal(str)
    _finished = Signal(object, object, object)

    def __init__(self) -> None:
        super().__init__()
        self._executor = ThreadPoolExecutor(_WORKERS, thread_name_prefix="analysis")
        # The executor would start its threads one by one, whenever jobs first happen to overlap.
        all_started = threading.Barrier(_WORKERS)
        for _ in range(_WORKERS):
            self._executor.submit(all_started.wait)
        self._running: dict[str, _Job] = {}
        self._waiting: dict[str, _Job] = {}
        self._closed = False
        self._finished.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    def submit(
        self,
        kind: str,
        work: Callable[[], Result],
        done: Callable[[Result], object],
        refused: Callable[[InputError], object] | None = None,
        crashed: Callable[[], object] | None = None,
    ) -> None:
        if not self._closed:
            self._waiting[kind] = _Job(kind, work, done, refused, crashed)
            self._start(kind)

    def busy(self, kind: str) -> bool:
        return kind in self._waiting or (kind in self._running and self._running[kind].wanted)

    def cancel(self, *kinds: str) -> None:
        """Drop the waiting requests of these kinds, and the results of the running ones."""
        for kind in kinds:
            self._waiting.pop(kind, None)
            if kind in self._running:
                self._running[kind].wanted = False

    def close(self) -> None:
        self._closed = True
        self.cancel(*self._running)
        # A report that is being saved needs this thread for its charts.
        while any(job.future and not job.future.done() for job in self._running.values()):
            serve_workers(wait_s=0.005)
        self._executor.shutdown()

    def _start(self, kind: str) -> None:
        if kind not in self._running and kind in self._waiting:
            job = self._waiting.pop(kind)
            self._running[kind] = job
            job.future = self._executor.submit(self._run, job)

    def _run(self, job: _Job) -> None:
        try:
            self._finished.emit(job, job.work(), None)
        except Exception as error:
            self._finished.emit(job, None, error)

    def _deliver(self, job: _Job, result: Any, error: Exception | None) -> None:
        del self._running[job.kind]
        self._start(job.kind)
        if not job.wanted:
            return
        if error is None:
            job.done(result)
        elif isinstance(error, InputError) and job.refused is not None:
            job.refused(error)
        else:
            log.error("The %s job failed", job.kind, exc_info=error)
            self.crashed.emit(job.kind)
            if job.crashed is not None:
                job.crashed()
