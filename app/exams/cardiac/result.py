"""What a cardiac exam comes to."""

from dataclasses import asdict, dataclass
from typing import Any, Self

from ....analysis.averages.values import Average
from ....analysis.exams.cardiac.exam import Study
from ....analysis.exams.cardiac.ready_study import ReadyStudy
from ....analysis.exams.cardiac.values import NO_COUNT, CardiacExam
from ....analysis.progress import Progress, unwatched
from ....analysis.wording import count
from ...kinds.result import Result


@dataclass(frozen=True, eq=False, kw_only=True)
class CardiacResult(Result):
    """An analysed cardiac exam.

    `study` holds the filtered samples, and the `times` by which edits name the beats.
    """

    exam: CardiacExam
    study: Study | ReadyStudy

    @classmethod
    def of(
        cls, exam: CardiacExam, study: Study | ReadyStudy, averages: tuple[Average, ...] = ()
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
        )

    @property
    def headline(self) -> str:
        return self.exam.count_words

    def start_time(self, average: Average) -> float:
        return self.exam.marks.qrs_peak or 0.0

    def keys(self, progress: Progress = unwatched) -> dict[str, Any]:
        reasons = {m.key: m.reason for m in self.measures if m.value is None}
        if self.exam.n_beats_used is None:
            reasons["n_beats_used"] = NO_COUNT
        return {
            **self.state_keys(),
            "n_beats_found": len(self.beat_times_s),
            "n_beats_used": self.exam.n_beats_used,
            **{measure.key: measure.value for measure in self.measures},
            "kind": "cardiac",
            "reasons": reasons,
        }
