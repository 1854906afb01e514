"""What the review's MEG controllers share."""

from PySide6.QtCore import Signal

from ....analysis.exams.meg.edits import MegEdits
from ....analysis.exams.meg.values import MegExam
from ....widgets.banner import Level
from ....widgets.report.section import Section
from ...kinds.controller import ReviewController
from ...model.console import ConsoleModel
from .kind import KIND
from .result import MegResult


class MegController(ReviewController[MegResult]):
    """The base of the review tools for MEG.

    `exam` stays the same object until it is analysed again; `edits` are always the newest.
    `exam_changed` comes before the cursor's `average_changed`, and not for a corrected card.
    """

    exam_changed = Signal()

    def __init__(self, model: ConsoleModel) -> None:
        super().__init__(model)
        self.exam: MegExam | None = None
        self._is_outdated = True
        self.follow(model.exam.outdating, self._outdate)
        self.follow(model.exam.result_changed, self._take_result)
        self.follow(model.cursor.average_changed, self._take_result)

    @property
    def edits(self) -> MegEdits:
        return self.model.file.log.edits.own(KIND)

    def _outdate(self) -> None:
        self._is_outdated = True

    def _take_result(self) -> None:
        result = self.result
        if result is None or (self._is_outdated and not self.model.exam.is_working):
            self.exam = result.exam if result else None
            self._is_outdated = result is None
            self.exam_changed.emit()


class ComputingController(MegController):
    """For results that no edit holds. They outlast a visit to another step, but not an edit."""

    def __init__(self, model: ConsoleModel) -> None:
        super().__init__(model)
        self._identity: object = None
        self._kept_for: object = None
        self._kept: list[Section] = []
        self.exam_changed.connect(self._identify)
        self.follow(model.exam.outdating, self._keep_sections)

    def computed_sections(self) -> list[Section]:
        raise NotImplementedError

    def sections(self) -> list[Section]:
        earlier = self._kept if self._kept_for == self._identity else []
        return list({each.title: each for each in (*earlier, *self.computed_sections())}.values())

    def _identify(self) -> None:
        self._identity = self.model.exam.identity

    def _keep_sections(self) -> None:
        if self.exam is not None:
            self._kept = self.sections()
            self._kept_for = self._identity
            if self._kept:
                text = "This edit outdates the source images and rhythms. Compute them again."
                self.model.messages.say("outdated", Level.NOTE, text)
