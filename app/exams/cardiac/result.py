"""What a cardiac exam comes to."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

from ....analysis.averages.values import Average
from ....analysis.conductors.choice import ConductorChoice
from ....analysis.edits import ExamEdits
from ....analysis.exams.cardiac.edits import CardiacEdits
from ....analysis.exams.cardiac.exam import Study
from ....analysis.exams.cardiac.ready_study import ReadyStudy
from ....analysis.exams.cardiac.rhythm.traces import RhythmTraces
from ....analysis.exams.cardiac.shapes import BeatShape
from ....analysis.exams.cardiac.sources.words import model_words
from ....analysis.exams.cardiac.stress.course import CourseFinder, StressCourse
from ....analysis.exams.cardiac.stress.tables import stage_keys, stage_notes, stage_table
from ....analysis.exams.cardiac.stress.trends import TITLES
from ....analysis.exams.cardiac.values import NO_COUNT, CardiacExam
from ....analysis.measures import Measure
from ....analysis.progress import Progress, unwatched
from ....analysis.wording import count
from ...kinds.columns import columns
from ...kinds.result import Result, Verdict
from .rhythm_keys import rhythm_keys, rhythm_lines, with_alert
from .source_finder import SourceFinder
from .source_keys import DIPOLE_KEYS, KEYS, source_keys, source_lines

REPORTED = "beat"


def condition_of(shape: BeatShape) -> str:
    """Names the average of a shape that is not the `REPORTED` one."""
    return f"shape {shape.number}"


@dataclass(frozen=True, eq=False, kw_only=True)
class CardiacResult(Result):
    """An analysed cardiac exam.

    `study` holds the filtered samples, and the `times` by which edits name the beats. `finder`
    places its sources in a torso. `asked_conductor` is one that a command or the API has named:
    only then do `keys` have those sources. `edits` are the newest, for their body model.
    `shape_averages` are those of all shapes of beat, the reported one first, if there are several.
    """

    exam: CardiacExam
    study: Study | ReadyStudy
    finder: SourceFinder
    course: CourseFinder | None = None
    asked_conductor: ConductorChoice | None = None
    edits: ExamEdits = field(default_factory=ExamEdits)
    shape_averages: tuple[Average, ...] = ()

    @classmethod
    def of(
        cls,
        exam: CardiacExam,
        study: Study | ReadyStudy,
        averages: tuple[Average, ...] = (),
        own: CardiacEdits | None = None,
    ) -> Self:
        return cls(
            info=exam.info,
            started=exam.started,
            duration_s=exam.duration_s,
            summary=f"{count(int(exam.used.sum()), 'beat')} averaged",
            problems=exam.quality.reasons,
            remarks=exam.quality.remarks,
            edited=exam.edited,
            measures=exam.measures.table,
            averages=averages,
            averaged_elsewhere=exam.averaged_elsewhere,
            beat_times_s=tuple(map(exam.info.time_of, exam.beats.samples.tolist())),
            marks_s=asdict(exam.marks),
            exam=exam,
            study=study,
            finder=SourceFinder(exam, study, own or CardiacEdits()),
        )

    @property
    def headline(self) -> str:
        return self.exam.count_words

    @property
    def viewable(self) -> tuple[Average, ...]:
        return self.shape_averages or self.averages

    def other_shape(self, average: Average | None) -> BeatShape | None:
        """The shape of one of the `viewable`, unless it is the reported one."""
        condition = average.condition if average else None
        return next((s for s in self.exam.other_shapes if condition_of(s) == condition), None)

    def marks_of(self, average: Average) -> tuple[Mapping[str, float | None], bool]:
        shape = self.other_shape(average)
        return (self.marks_s, True) if shape is None else (asdict(shape.marks), False)

    def verdict(self) -> Verdict:
        return with_alert(super().verdict(), self.exam.rhythm)

    def rhythm_traces(self) -> RhythmTraces | None:
        """Too slow for the window's thread."""
        if not isinstance(self.study, Study):
            return None
        return self.study.rhythm_reader.traces(self.exam.rhythm)

    def start_time(self, average: Average) -> float:
        return self.marks_of(average)[0]["qrs_peak"] or 0.0

    def as_shape(self, shape: BeatShape, own: CardiacEdits) -> Self:
        """For looking at: the result if another shape were reported. Too slow for the window."""
        study = self.study
        assert isinstance(study, Study)
        own = own.with_template(shape.number - 1, study.beats, study.times)
        exam = study.conclude(own, (self.edits.bads or ()) if study.signals.segments else ())
        return self.of(exam, study, (), own)

    def with_edits(self, edits: ExamEdits) -> Self:
        return replace(self, edits=edits, edited=edits.with_body_model(self.edited))

    def with_measures(self, measures: tuple[Measure, ...]) -> Self:
        exam = replace(self.exam, measures=replace(self.exam.measures, table=measures))
        return replace(self, measures=measures, exam=exam)

    def keys(self, progress: Progress = unwatched) -> dict[str, Any]:
        reasons = {m.key: m.reason for m in self.measures if m.value is None}
        if self.exam.n_beats_used is None:
            reasons["n_beats_used"] = NO_COUNT
        if self.averaged_elsewhere:
            reasons["paced"] = "The file holds one averaged beat, and pacing shows only in several."
        rhythm, withheld = rhythm_keys(self.exam.rhythm)
        reasons |= withheld
        in_torso = self._source_keys(progress)
        reasons |= {key: why for key, why in in_torso.items() if isinstance(why, str)}
        return {
            **self.state_keys(),
            "n_beats_found": len(self.beat_times_s),
            "n_beats_used": self.exam.n_beats_used,
            "suspect_channels": list(self.exam.suspicion.names),
            "paced": None if self.averaged_elsewhere else bool(self.exam.beats.spikes.size),
            **{measure.key: measure.value for measure in self.measures},
            **rhythm,
            **{key: None if key in reasons else value for key, value in in_torso.items()},
            "stages": stage_keys(self._stages) if self._stages else [],
            "kind": "cardiac",
            "reasons": reasons,
        }

    def details(self, keys: dict[str, Any]) -> list[str]:
        lines = [*super().details(keys), *rhythm_lines(self.exam.rhythm)]
        if (course := self._stages) and len(course.stages) > 1:
            lines.append("Stages, with the change from rest")
            for title, *cells in stage_table(course):
                lines.append(f"  {title:38} {''.join(f'{cell:18}' for cell in cells)}".rstrip())
            lines += [f"  {note}" for note in stage_notes(course)]
        if (choice := self.asked_conductor) is None:
            return lines
        if reason := self.finder.why_not(choice):
            return [*lines, f"No source is placed in a torso. {reason}"]
        found = [model_words(choice), *source_lines(self.finder.find(choice))]
        return [*lines, "Sources in the torso", *(f"  {line}" for line in found)]

    def table_row(self, keys: dict[str, Any]) -> dict[str, object]:
        flat = {key: value for key, value in keys.items() if key not in (*KEYS, "stages")}
        for stage in keys.get("stages") or ():
            flat |= {f"{stage['stage']}_{key}": stage[key] for key in TITLES}
        for key in DIPOLE_KEYS:
            flat |= columns(key, keys.get(key) or {})
        for origin in keys.get("ectopic_origins") or ():
            flat |= columns(f"origin_of_shape_{origin['shape']}", origin | {"shape": None})
        return super().table_row(flat)

    @property
    def _stages(self) -> StressCourse | None:
        """None unless markers, edits or the label name a stage."""
        if self.course is None or self.course.staged.periods[0].stage is None:
            return None
        return self.course.without_trends

    def _source_keys(self, progress: Progress) -> dict[str, Any]:
        if (choice := self.asked_conductor) is None:
            return {}
        if reason := self.finder.why_not(choice):
            return dict.fromkeys(KEYS, reason)
        return source_keys(self.finder.find(choice, progress), self.exam.marks)
