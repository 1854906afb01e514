"""The MEG exam, as the registry finds it."""

from typing import TYPE_CHECKING

from ....analysis.edits import ExamEdits
from ....analysis.exams.meg.edits import MegEdits
from ....analysis.progress import Progress
from ....analysis.sensors.array import Body
from ....analysis.sensors.stream import StreamInfo
from ...kinds.kind import ExamFile, ExamKind

if TYPE_CHECKING:
    from .result import MegResult

# Only review tools and the report read these.
_TOOLS_OWN = (
    "spikes_s",
    "least_spike_gof",
    "fits",
    "mri_file",
    "mri_sha256",
    "mri_fiducials_m",
    "head_to_mri",
)


class Meg(ExamKind["MegResult"]):
    name = "meg"
    title = "MEG"
    body = Body.HEAD
    Edits: type[MegEdits] = MegEdits
    ui = "isofield.app.exams.meg.ui:MegUi"
    report = "isofield.app.exams.meg.report:meg_report"
    labels = ("Rest", "Evoked", "Follow-up")
    checklist = ("Metal removed", "Coils attached")
    # Analysing more unasked would slow the scrolling for minutes, and double the memory.
    most_values_unasked = 2.5e8

    def recognises(self, info: StreamInfo) -> bool:
        return info.array.body is Body.HEAD

    def why_unsuited(self, info: StreamInfo) -> str:
        if info.array.body is None:
            return "The sensors' places are not known. Give a helmet's with --profile or --sensors."
        if info.array.body is not Body.HEAD:
            return f"Their sensors are over the {info.array.body.value}, not around the head."
        return ""

    def analyse(self, exam: ExamFile, edits: ExamEdits, progress: Progress) -> "MegResult":
        from .loading import load
        from .result import MegResult

        return MegResult.of(load(exam, edits.bads, edits.own(self), progress))

    def analysed_part(self, edits: ExamEdits) -> ExamEdits:
        blank = {name: getattr(MegEdits(), name) for name in _TOOLS_OWN}
        return edits.with_own(self, edits.own(self).changed(**blank))


KIND = Meg()
