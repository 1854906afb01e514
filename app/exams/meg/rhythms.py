"""The Rhythms tool: computes on request, and keeps its findings until the exam changes."""

from dataclasses import replace

from ....analysis.errors import InputError
from ....analysis.rhythms.request import RhythmAnalysis, RhythmRequest
from ....analysis.rhythms.study import RhythmStudy, condition_names, why_not
from ....analysis.sensors.array import Kind
from ....widgets.exams.meg.rhythm_finding import RhythmResult
from ....widgets.exams.meg.rhythm_panel import RhythmPanel
from ....widgets.report.section import Section
from ...model.console import ConsoleModel
from .controller import ComputingController
from .rhythm_findings import find

_JOB = "rhythms"
_INVITATIONS = {
    RhythmAnalysis.SPECTRUM: "a channel's spectrum and a map of the band's amplitude",
    RhythmAnalysis.ERD: (
        "the band's power about the stimulus. Then click the curve to map another time"
    ),
    RhythmAnalysis.COHERENCE: "the coherence of the channel with the seed, and the seed's map",
    RhythmAnalysis.SYNCHRONY: "how steady the phase between the channel and the seed is",
    RhythmAnalysis.STEADY: "the phase lag at each stimulus rate, and the latencies",
}


class RhythmController(ComputingController):
    """The report gets the newest finding for each analysis, band and condition."""

    dock = "rhythms"
    title = "Rhythms"

    def __init__(self, model: ConsoleModel) -> None:
        super().__init__(model)
        self.panel: RhythmPanel = RhythmPanel(model.theme)
        self._study: RhythmStudy | None = None
        self._findings: dict[RhythmRequest, tuple[RhythmRequest, RhythmResult]] = {}
        self.panel.changed.connect(self._show)
        self.panel.compute_wanted.connect(self._compute)
        self.exam_changed.connect(self._take_exam)
        self.follow(model.cursor.average_changed, self._follow_average)
        self._take_exam()

    def computed_sections(self) -> list[Section]:
        order = list(RhythmAnalysis)
        found = sorted(self._findings.values(), key=lambda kept: order.index(kept[0].analysis))
        return [finding.section() for _, finding in found]

    def _take_exam(self) -> None:
        exam = self.exam
        self._findings.clear()
        self._study = RhythmStudy(exam, exam.signals) if exam and exam.signals else None
        if self._study is None:
            self.panel.offer((), {})
        else:
            array = self._study.array
            fields, others = (
                [array.names[row] for row in array.good_picks(*kinds)]
                for kinds in ([Kind.FIELD], set(Kind) - {Kind.FIELD})
            )
            self.panel.offer(fields, condition_names(self._study.exam), others)
            self._follow_average()
        self._show()

    def _follow_average(self) -> None:
        if (average := self.model.cursor.average) is not None:
            self.panel.follow(average.condition)

    def _show(self) -> None:
        """Whatever is on screen belongs to the settings above it."""
        self.model.exam.jobs.cancel(_JOB)
        exam = self.exam
        request = self.panel.request
        kept = self._findings.get(_topic(request))
        if exam is None:
            self.panel.show_message(self.model.exam.why_no_result, False)
        elif reason := why_not(exam, request):
            self.panel.show_message(reason, False)
        elif kept and replace(kept[0], time_s=None) == request:
            self.panel.show_finding(kept[1])
        else:
            self.panel.show_message(f"Press Compute for {_INVITATIONS[request.analysis]}.", True)

    def _compute(self) -> None:
        study = self._study
        request = self.panel.request
        if study is None:
            return

        def done(finding: RhythmResult) -> None:
            self._findings[_topic(request)] = request, finding
            self.panel.show_finding(finding)

        def refused(error: InputError) -> None:
            self.panel.show_message(str(error), True)

        # The chart stays while the operator drags over it.
        if request.time_s is None:
            self.panel.show_message("Computing…", False)
        self.model.exam.jobs.run(
            _JOB, request.analysis, lambda progress: find(study, request, progress), done, refused
        )


def _topic(request: RhythmRequest) -> RhythmRequest:
    return replace(request, channel=None, seed=None, time_s=None)
