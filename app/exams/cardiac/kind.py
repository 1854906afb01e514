"""The cardiac exam, as the registry finds it."""

from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from ....analysis.clock import local_time
from ....analysis.conductors.choice import ConductorChoice, OwnSurfaces, TemplateTorso, Usual
from ....analysis.edits import ExamEdits
from ....analysis.exams.cardiac.edits import CardiacEdits
from ....analysis.exams.cardiac.stress.stages import PROMPTS
from ....analysis.progress import Progress
from ....analysis.sensors.array import Body, Kind
from ....analysis.sensors.stream import StreamInfo
from ...kinds.kind import DisplayHints, ExamFile, ExamKind

if TYPE_CHECKING:
    from .result import CardiacResult

# The age at which a chest is nearer in size to the adult template than to the child's.
_ADULT_YEARS = 13


class Cardiac(ExamKind["CardiacResult"]):
    name = "cardiac"
    title = "Cardiac"
    body = Body.CHEST
    Edits: type[CardiacEdits] = CardiacEdits
    ui = "isofield.app.exams.cardiac.ui:CardiacUi"
    report = "isofield.app.exams.cardiac.report:cardiac_report"
    display = DisplayHints(follows_heartbeats=True, average_title="Averaged beat")
    labels = ("Rest", "Stress", "Recovery", "Follow-up")
    checklist = ("Metal removed", "ECG attached")
    protocol_s = 90.0
    stages = PROMPTS
    scan_landmark = "the heart"
    conductors = (Usual, TemplateTorso, OwnSurfaces)

    def recognises(self, info: StreamInfo) -> bool:
        """Also an ECG alone, and fields without geometry."""
        return not self.why_unsuited(info)

    def why_unsuited(self, info: StreamInfo) -> str:
        if info.array.body not in (None, Body.CHEST):
            return f"Their sensors are over the {info.array.body.value}, not the chest."
        if not len(info.array.picks(Kind.FIELD, Kind.ECG)):
            return "They have no field channel and no ECG."
        return ""

    def analyse(self, exam: ExamFile, edits: ExamEdits, progress: Progress) -> "CardiacResult":
        from .loading import load

        return load(exam, edits, edits.own(self))

    def default_conductor(self, info: StreamInfo, started: datetime | None) -> ConductorChoice:
        """By the patient's age at the recording. One of unknown age is taken for an adult."""
        from ....analysis.bodies.template_torso import ADULT, CHILD, DEFAULT_GAP_M

        size = ADULT
        card = info.card
        if card and card.patient and card.patient.born:
            born = card.patient.born
            day = local_time(started).date() if started else date.today()
            # A start before the birth is an anonymised or a wrong date, and gives no age.
            comes_of_age = (born.year + _ADULT_YEARS, born.month, born.day)
            if born <= day and (day.year, day.month, day.day) < comes_of_age:
                size = CHILD
        return TemplateTorso(
            width_m=size.width_m, depth_m=size.depth_m, gap_m=DEFAULT_GAP_M, assumed=True
        )

    def analysed_part(self, edits: ExamEdits) -> ExamEdits:
        return edits.changed(conductor=None)

    def limits_problem(self, path: Path | None) -> str:
        from .limits_file import limits_in_force

        return limits_in_force(path).problem

    def position_problem(self, result: "CardiacResult") -> str:
        """A weak field is no reason: some places have one."""
        from ....analysis.exams.cardiac.exam import FEWEST_PER_POSITION

        exam = result.exam
        if exam.beat is None or exam.beats.timed_by != "ECG":
            return "The ECG shows no beats, and a scan is aligned by it."
        if not len(exam.beat.array.good_picks(Kind.FIELD)):
            return "No field channel works."
        needed = max(FEWEST_PER_POSITION, -(-len(exam.used) // 3))
        if (count := exam.beat.n_beats) < needed:
            return f"Only {count} of {len(exam.used)} beats are clean, and {needed} are needed."
        return ""

    def misplaced_positions(self, result: "CardiacResult") -> dict[int, tuple[str, int | None]]:
        return {each.index: (each.words, each.like) for each in result.exam.misplaced}


KIND = Cardiac()
