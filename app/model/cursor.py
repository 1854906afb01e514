"""Where the review stands: in the recording or in an average, and at which time."""

from PySide6.QtCore import QObject, Signal

from ...analysis.averages.values import Average
from .open_exam import OpenExam
from .open_file import OpenFile


class Cursor(QObject):
    """The chosen average and time in review.

    `time_s` lies on the chosen `average`, and `recording_time_s` on the recording. `shows_average`
    says which of the two the traces and the map show. `expects_average` says that an average is
    sure to follow, so that the panels can take their places already.
    """

    average_changed = Signal()
    moved = Signal()
    view_changed = Signal()
    mark_moved = Signal(str, float)  # The operator dragged one of the result's marks to this time.
    average_wanted = Signal(object)  # At this time, or with None where the cursor is.
    recording_wanted = Signal(float)

    def __init__(self, file: OpenFile, exam: OpenExam) -> None:
        super().__init__()
        self._file = file
        self._exam = exam
        self.average: Average | None = None
        self.time_s = 0.0
        self.recording_time_s = 0.0
        self.shows_average = False
        self.expects_average = False
        self._wanted = ""
        self._timed: str | None = None
        exam.kind_changed.connect(self._begin)
        exam.result_changed.connect(self._pick_average)

    def show_average(self, condition: str | None = None, time_s: float | None = None) -> None:
        """That of the `condition`, or else the chosen one."""
        if condition is not None:
            self._wanted = condition
            self._pick_average()
        self.average_wanted.emit(time_s)

    def show_recording(self, time_s: float) -> None:
        self.recording_wanted.emit(time_s)

    def move(self, time_s: float) -> None:
        """The traces' cursor has moved."""
        if self.shows_average:
            self.time_s = time_s
        else:
            self.recording_time_s = time_s
        self.moved.emit()

    def _begin(self) -> None:
        self._wanted = self._file.options.condition or ""
        self._timed = None

    def _pick_average(self) -> None:
        result = self._exam.result
        averages = result.viewable if result else ()
        named = [average for average in averages if average.condition == self._wanted]
        numbered = [a for number, a in enumerate(averages, 1) if str(number) == self._wanted]
        before = self.average
        self.average = next(iter([*named, *numbered, *averages]), None)
        # The cursor stays while the same condition is averaged again.
        if result and self.average and self.average.condition != self._timed:
            self._timed = self.average.condition
            self.time_s = result.start_time(self.average)
        if self.average is not before:
            self.average_changed.emit()
