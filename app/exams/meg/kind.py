"""The MEG exam, as the registry finds it."""

from datetime import datetime
from typing import TYPE_CHECKING

from ....analysis.conductors.choice import ConductorChoice, OwnSurfaces, TemplateHead, Usual
from ....analysis.conductors.interface import Conductor
from ....analysis.edits import ExamEdits
from ....analysis.errors import InputError
from ....analysis.exams.meg.edits import MegEdits
from ....analysis.progress import Progress, part_of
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
    conductors = (Usual, TemplateHead, OwnSurfaces)

    def recognises(self, info: StreamInfo) -> bool:
        return info.array.body is Body.HEAD

    def why_unsuited(self, info: StreamInfo) -> str:
        if info.array.body is None:
            return "The sensors' places are not known. Give a helmet's with --profile or --sensors."
        if info.array.body is not Body.HEAD:
            return f"Their sensors are over the {info.array.body.value}, not around the head."
        return ""

    def default_conductor(self, info: StreamInfo, started: datetime | None) -> ConductorChoice:
        # The sphere gives no potentials.
        has_only_eeg = len(info.array.electrodes) and not len(info.array.placed)
        return TemplateHead() if has_only_eeg else Usual()

    def prepare_conductor(
        self, choice: ConductorChoice, info: StreamInfo, edits: ExamEdits, progress: Progress
    ) -> Conductor:
        from .chosen_head import conductor_for_views

        return conductor_for_views(choice, info, edits.own(self), progress)

    def conductor_inputs(self, edits: ExamEdits) -> object:
        return edits.kinds.get(self.name, {}).get("digitisation")

    def analyse(self, exam: ExamFile, edits: ExamEdits, progress: Progress) -> "MegResult":
        from .chosen_head import with_head
        from .loading import load
        from .result import MegResult

        recording = exam.recording
        choice = exam.conductor or self.conductor_choice(recording.info, edits, recording.started)
        reading = 1.0 if isinstance(choice, Usual) else 0.7
        loaded = load(exam, edits.bads, edits.own(self), part_of(progress, 0, reading))
        is_asked = exam.conductor is not None
        # Stored channels wait for a model that can use them: the sphere has only MEG.
        stored = None if isinstance(choice, Usual) else loaded.edits.channels
        channels = exam.channels if is_asked else stored
        found = with_head(loaded, choice, channels, part_of(progress, reading, 1))
        if is_asked and found.head.refusal:
            raise InputError(found.head.refusal)
        return MegResult.of(found, has_conductor_keys=is_asked)

    def analysed_part(self, edits: ExamEdits) -> ExamEdits:
        blank = {name: getattr(MegEdits(), name) for name in _TOOLS_OWN}
        return edits.with_own(self, edits.own(self).changed(**blank))


KIND = Meg()
