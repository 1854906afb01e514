"""A recording's stages, each averaged and measured by itself."""

from dataclasses import dataclass, replace
from functools import cached_property

from ....beats.quality import FEWEST_BEATS
from ....beats.timing import heart_rate_bpm
from ....cards import void_reasons
from ..edits import CardiacEdits
from ..exam import Study
from ..values import CardiacExam
from .part import PartStudy
from .stages import Period
from .steady import SteadyStretch, steady_stretch, usual_shape

ACROSS_STAGES = "The rhythm's figures are of all stages together, so variability has no meaning."


@dataclass(frozen=True, eq=False)
class StageExam:
    """`measured_s` are the times of the first and last beat of its steady stretch, if any."""

    period: Period
    measured_s: tuple[float, float] | None
    exam: CardiacExam


class StagedStudy:
    """A study with its `periods`. The plain measures are those of the first that has enough beats.

    Without stages or a change of the beats, `plain` is the `whole` study itself.
    """

    def __init__(self, whole: Study, periods: tuple[Period, ...]) -> None:
        self.whole = whole
        self.periods = periods
        beats = whole.beats
        self._stretches = [
            SteadyStretch(within, usual_shape(beats, within))
            if whole.signals.segments
            else steady_stretch(whole.signals, beats, within, period.stage)
            for period in periods
            for within in [(whole.times >= period.start_s) & (whole.times < period.stop_s)]
        ]
        enough = (each.within.sum() > FEWEST_BEATS for each in self._stretches)
        self.plain_index = next((place for place, is_so in enumerate(enough) if is_so), 0)
        self.is_divided = len(periods) > 1 or not self._stretches[0].within.all()
        self._kept: tuple[CardiacEdits, dict[int, CardiacExam]] | None = None

    @cached_property
    def plain(self) -> Study:
        return self._study(self.plain_index) if self.is_divided else self.whole

    def described(self, exam: CardiacExam, edits: CardiacEdits) -> CardiacExam:
        """The exam of `plain`, with remarks on what its measures are of and on a failed stage."""
        if not self.is_divided:
            return exam
        exam = self._described(exam, self.plain_index)
        failed = [
            f"The stage {other.stage} is not usable. {other.quality.reasons[0]}"
            for other in self._others(edits).values()
            if other.quality.reasons
        ]
        return replace(
            exam, quality=replace(exam.quality, remarks=(*failed, *exam.quality.remarks))
        )

    def stages(self, plain: CardiacExam, edits: CardiacEdits) -> tuple[StageExam, ...]:
        """`plain` is the exam under review."""
        exams = {self.plain_index: plain}
        for place, exam in self._others(edits).items():
            reasons = (*void_reasons(plain.info.card), *exam.quality.reasons)
            quality = replace(exam.quality, reasons=reasons)
            exams[place] = replace(exam, info=plain.info, quality=quality)
        return tuple(
            StageExam(period, self._measured_s(place), exams[place])
            for place, period in enumerate(self.periods)
        )

    def _others(self, edits: CardiacEdits) -> dict[int, CardiacExam]:
        """By their places. Moved marks belong to the plain average alone."""
        edits = edits.changed(template_like_s=None, marks_s={}, marks_from_s=0.0)
        if (kept := self._kept) is None or kept[0] != edits:
            exams = {}
            for place, period in enumerate(self.periods):
                if place != self.plain_index:
                    own = tuple(t for t in edits.kept_s if period.start_s <= t < period.stop_s)
                    exam = self._study(place).conclude(edits.changed(kept_s=own))
                    exams[place] = self._described(exam, place)
            kept = edits, exams
            self._kept = kept
        return kept[1]

    def _study(self, place: int) -> Study:
        return PartStudy(self.whole, self._stretches[place])

    def _measured_s(self, place: int) -> tuple[float, float] | None:
        times = self.whole.times[self._stretches[place].within]
        return (float(times[0]), float(times[-1])) if len(times) else None

    def _described(self, exam: CardiacExam, place: int) -> CardiacExam:
        stretch = self._stretches[place]
        stage = self.periods[place].stage
        measured_s = self._measured_s(place)
        when = f", {measured_s[0]:.0f} to {measured_s[1]:.0f} s" if measured_s else ""
        if len(self.periods) > 1:
            steady = "the steady part of " if stretch.is_cut else ""
            remarks = [f"The average and the measures are of {steady}the stage {stage}{when}."]
            if not isinstance(exam.rhythm.events, str):
                exam = replace(exam, rhythm=replace(exam.rhythm, variability=ACROSS_STAGES))
        else:
            remarks = [
                "The rate or the T wave changes during the recording, so the average is of one "
                f"steady stretch{when}. The heart rate is the whole recording's."
            ]
            rate = heart_rate_bpm(self.whole.beats)
            table = (
                replace(each, value=rate) if each.key == "heart_rate_bpm" and each.value else each
                for each in exam.measures.table
            )
            exam = replace(exam, measures=replace(exam.measures, table=tuple(table)))
        if stretch.shape:
            remarks.append("Most beats there have another shape than the recording's usual one.")
        quality = replace(exam.quality, remarks=(*remarks, *exam.quality.remarks))
        return replace(exam, quality=quality, stage=str(stage) if len(self.periods) > 1 else "")
