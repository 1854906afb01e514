"""Follows which shape of beat the operator is looking at. Looking changes no edit."""

from ....analysis.exams.cardiac.shapes import BeatShape
from ....widgets.banner import Level
from ...kinds.controller import ReviewController
from ...model.console import ConsoleModel
from ...model.value import Value
from .kind import KIND
from .result import REPORTED, CardiacResult, condition_of

_TOPIC = "shape of beat"


class ShownShape(ReviewController[CardiacResult]):
    """`analysed` is the exam's result, or what that would be if the shape in view were reported.

    It is None while that is being worked out.
    """

    def __init__(self, model: ConsoleModel) -> None:
        super().__init__(model)
        self.analysed = Value[CardiacResult | None](None)
        self.follow(model.exam.result_changed, self._update)
        self.follow(model.cursor.average_changed, self._update)
        self.follow(model.cursor.view_changed, self._tell)

    @property
    def other(self) -> BeatShape | None:
        """The chosen shape, unless it is the reported one."""
        return self.result.other_shape(self.model.cursor.average) if self.result else None

    def show(self, index: int) -> None:
        if (result := self.result) is not None:
            shape = result.exam.shapes[index]
            is_other = index != result.exam.template
            self.model.cursor.show_average(condition_of(shape) if is_other else REPORTED)

    def report(self) -> None:
        """Makes the chosen shape the one that is measured and reported."""
        if (result := self.result) is not None and (shape := self.other) is not None:
            edits = self.model.file.log.edits.own(KIND)
            study = result.study
            self.edit(**dict(edits.with_template(shape.number - 1, study.beats, study.times)))
            self.model.cursor.show_average(REPORTED)

    def close(self) -> None:
        self.model.pool.cancel(_TOPIC)
        self.model.messages.withdraw(_TOPIC)
        super().close()

    def _update(self) -> None:
        result = self.result
        shape = self.other
        self.model.pool.cancel(_TOPIC)
        self.analysed.set(result if shape is None else None)
        if result is not None and shape is not None:
            edits = self.model.file.log.edits.own(KIND)
            self.model.pool.submit(_TOPIC, lambda: result.as_shape(shape, edits), self.analysed.set)
        self._tell()

    def _tell(self) -> None:
        messages = self.model.messages
        result = self.result
        shape = self.other
        if result is None or shape is None or not self.model.cursor.shows_average:
            messages.withdraw(_TOPIC)
            return
        reported = result.exam.template
        messages.say(
            _TOPIC,
            Level.NOTE,
            f"The traces, the map and the sources show shape {shape.number}. The measures, the map "
            f"sheets and the report are of shape {reported + 1}.",
            (f"Back to shape {reported + 1}", lambda: self.show(reported)),
            lasting=True,
        )
