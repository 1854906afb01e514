"""How a heart's measures ran through one recording, or through several that make one protocol."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cached_property

import numpy as np

from ....progress import Progress, unwatched
from ..comparison import Comparison, patient_warning
from ..edits import CardiacEdits
from ..values import CardiacExam
from .protocol import StagedStudy, StageExam
from .stages import Stage
from .trends import Trends, find_trends

_SAME_VISIT = timedelta(hours=6)


@dataclass(frozen=True, eq=False)
class StressCourse:
    """The `stages` in time order. `trends` is None for a scan, whose positions differ."""

    stages: tuple[StageExam, ...]
    trends: Trends | None = None

    @property
    def rest(self) -> StageExam | None:
        return next((each for each in self.stages if each.period.stage is Stage.REST), None)

    @cached_property
    def against_rest(self) -> dict[Stage | None, Comparison]:
        """For each other stage. Their shifts are found at first use."""
        if (rest := self.rest) is None:
            return {}
        others = (each for each in self.stages if each is not rest)
        return {each.period.stage: Comparison(rest.exam, each.exam) for each in others}


class CourseFinder:
    """Works a result's course out when it is first asked for. Any thread may ask."""

    def __init__(self, staged: StagedStudy, exam: CardiacExam, edits: CardiacEdits) -> None:
        self.staged = staged
        self._exam = exam
        self._edits = edits
        self._with_trends: StressCourse | None = None

    @cached_property
    def without_trends(self) -> StressCourse:
        return StressCourse(self.staged.stages(self._exam, self._edits))

    def find(self, progress: Progress = unwatched) -> StressCourse:
        if self._with_trends is None:
            whole = self.staged.whole
            course = self.without_trends
            if not whole.signals.segments:
                bads = tuple(self._exam.beat.array.bads) if self._exam.beat else ()
                trends = find_trends(whole, self.staged.periods, self._edits, bads, progress)
                # What spoils every stage, such as clipping, spoils the short averages too.
                if not any(each.exam.quality.usable for each in course.stages):
                    trends = trends.with_rate_alone()
                course = replace(course, trends=trends)
            self._with_trends = course
        return self._with_trends


def why_apart(first: CardiacExam, second: CardiacExam) -> str:
    """Why two recordings are not of one protocol, or nothing."""
    if warning := patient_warning(first, second):
        return warning
    if first.started is None or second.started is None:
        return "A recording does not say when it was made."
    if abs(_seconds_between(first, second)) > _SAME_VISIT.total_seconds():
        return f"They were recorded more than {_SAME_VISIT.seconds // 3600} hours apart."
    return ""


def joined(courses: Sequence[StressCourse]) -> StressCourse:
    """Of recordings that `why_apart` has passed, on one axis from the start of the earliest."""
    first = courses[0].stages[0].exam
    offsets = [_seconds_between(first, each.stages[0].exam) for each in courses]
    stages: list[StageExam] = []
    trends = []
    for place in np.argsort(offsets, kind="stable"):
        course = courses[place]
        offset_s = offsets[place] - min(offsets) - course.stages[0].exam.info.start_s
        stages += [_later(each, offset_s) for each in course.stages]
        if course.trends is not None:
            trends.append(replace(course.trends, times=course.trends.times + offset_s))
    if not trends:
        return StressCourse(tuple(stages))
    # A gap follows each recording, so that no line joins it to the next.
    times = np.concatenate([np.append(each.times, each.times[-1]) for each in trends])
    curves = {
        key: replace(
            curve, values=np.concatenate([np.append(t.curves[key].values, np.nan) for t in trends])
        )
        for key, curve in trends[0].curves.items()
    }
    return StressCourse(tuple(stages), Trends(times, curves))


def _seconds_between(first: CardiacExam, second: CardiacExam) -> float:
    assert first.started is not None and second.started is not None
    return second.started.timestamp() - first.started.timestamp()


def _later(stage: StageExam, by_s: float) -> StageExam:
    period = stage.period
    period = replace(period, start_s=period.start_s + by_s, stop_s=period.stop_s + by_s)
    measured_s = stage.measured_s and (stage.measured_s[0] + by_s, stage.measured_s[1] + by_s)
    return StageExam(period, measured_s, stage.exam)
