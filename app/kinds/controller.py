"""The base of whatever joins one of a kind's panels to the console's model."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

from PySide6.QtCore import QMetaObject, QObject, SignalInstance
from PySide6.QtWidgets import QWidget

from ...widgets.report.section import Section
from ..model.console import ConsoleModel
from ..model.export import Export
from .result import Result

_Result = TypeVar("_Result", bound=Result)


class Controller(QObject):
    """It lives while its kind is that of the instrument, or of the last exam under review.

    Its `panel` goes into the dock that layouts call `dock`. The dock "exam" is the Record step's
    own, which shows the panel under its controls. Without a `dock` there is no panel.
    """

    dock = ""
    title = ""
    panel: QWidget

    def __init__(self, model: ConsoleModel) -> None:
        super().__init__()
        self.model = model
        self._connections: list[QMetaObject.Connection] = []

    def follow(self, signal: SignalInstance, slot: Callable[..., object]) -> None:
        """Connects a signal of the model, until `close`."""
        self._connections.append(signal.connect(slot))

    def sections(self) -> list[Section]:
        """What it has found in this exam, for the report. Quick, and free of widgets."""
        return []

    def exports(self) -> list[Export]:
        return []

    def close(self) -> None:
        """A subclass also stops its timers and jobs."""
        while self._connections:
            QObject.disconnect(self._connections.pop())


class ReviewController(Controller, Generic[_Result]):
    """For the exam under review. It is made, and closed, while there is no result."""

    @property
    def result(self) -> _Result | None:
        result: Any = self.model.exam.result
        return result

    def edit(self, **changes: object) -> None:
        """Changes the kind's own edits: saved, undoable, and analysed again if need be."""
        kind = self.model.exam.kind
        log = self.model.file.log
        if kind is not None:
            log.change(log.edits.with_own(kind, log.edits.own(kind).changed(**changes)))
