"""The spine exam, as the registry finds it."""

from typing import TYPE_CHECKING

from ....analysis.edits import ExamEdits
from ....analysis.exams.spine.edits import SpineEdits
from ....analysis.progress import Progress
from ....analysis.sensors.array import Body
from ....analysis.sensors.stream import StreamInfo
from ...kinds.kind import DisplayHints, ExamFile, ExamKind
from ...kinds.result import Verdict

if TYPE_CHECKING:
    from .result import SpineResult

_FEWEST_PER_POSITION = 10


class Spine(ExamKind["SpineResult"]):
    name = "spine"
    title = "Spine"
    body = Body.BACK
    Edits: type[SpineEdits] = SpineEdits
    ui = "isofield.app.exams.spine.ui:SpineUi"
    report = "isofield.app.exams.spine.report:spine_report"
    display = DisplayHints(is_fast=True)
    labels = ("Evoked", "Follow-up")
    checklist = ("Metal removed", "Stimulator attached")
    most_values_unasked = 2.5e8
    scan_landmark = "the spine"

    def recognises(self, info: StreamInfo) -> bool:
        return info.array.body is Body.BACK

    def why_unsuited(self, info: StreamInfo) -> str:
        if info.array.body is None:
            return "The sensors' places are not known. Give them with --profile or --sensors."
        if info.array.body is Body.HEAD:
            return "Their sensors are around the head, not in a flat array."
        return ""

    def analyse(self, exam: ExamFile, edits: ExamEdits, progress: Progress) -> "SpineResult":
        from .loading import load

        return load(exam, edits.bads, edits.own(self), progress)

    def completes_scan(self, verdict: Verdict) -> bool:
        """The velocity has a verdict of its own, which more recording need not change."""
        return True

    def position_problem(self, result: "SpineResult") -> str:
        """A weak field is no reason: some places have one."""
        trials = result.exam.trials
        used = sum(trial.used for trial in trials)
        if not result.problems and used < max(_FEWEST_PER_POSITION, len(trials) / 3):
            return f"Only {used} of {len(trials)} trials are clean."
        return " ".join(result.problems)


KIND = Spine()
