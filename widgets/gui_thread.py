"""Lets a worker have something done by the GUI thread, to which Qt's scenes belong."""

from collections.abc import Callable
from concurrent.futures import Future
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from PySide6.QtCore import QCoreApplication, QThread, QTimer

from ..analysis.errors import InputError

Result = TypeVar("Result")
# Only a GUI thread that has stopped for good takes this long; the worker must still end.
_PATIENCE_S = 60
_requests: SimpleQueue[tuple[Callable[[], Any], Future[Any]]] = SimpleQueue()


def on_gui_thread(work: Callable[[], Result]) -> Result:
    """Waits for the result. A GUI thread that waits for workers must call `serve_workers`."""
    application = QCoreApplication.instance()
    assert application is not None
    if QThread.isMainThread():
        return work()
    answer: Future[Result] = Future()
    _requests.put((work, answer))
    QTimer.singleShot(0, application, serve_workers)
    try:
        return answer.result(_PATIENCE_S)
    except TimeoutError:
        answer.cancel()
        raise InputError(f"The window did not answer within {_PATIENCE_S} s.") from None


def serve_workers(wait_s: float = 0.0) -> None:
    """On the GUI thread: does one worker's request, if there is one within `wait_s`."""
    try:
        work, answer = _requests.get(timeout=wait_s)
    except Empty:
        return
    if answer.set_running_or_notify_cancel():
        try:
            answer.set_result(work())
        except Exception as error:
            answer.set_exception(error)
