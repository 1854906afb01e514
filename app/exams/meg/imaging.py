"""The review tool for source images: minimum norm, RAP-MUSIC and SAM."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from ....analysis.arrays import Floats
from ....analysis.errors import InputError
from ....analysis.exams.meg.imaging import LeadStore, Solution, compute, head_radius, obstacle
from ....analysis.inverse.dipole import Dipole
from ....analysis.inverse.imaging import ImagingMethod, ImagingResult, Waveform
from ....analysis.inverse.minimum_norm import MinimumNorm
from ....analysis.inverse.rap_music import RapMusic
from ....analysis.inverse.sam import Sam
from ....analysis.progress import Progress
from ....widgets.exams.meg.imaging_panel import ImagingPanel, peak_table
from ....widgets.exams.meg.slices import SlicesView
from ....widgets.report.section import Section
from ...model.console import ConsoleModel
from .controller import ComputingController
from .mri import MriController

_JOB = "source image"
_IMAGE = "minimum norm at the cursor"
_WAVEFORM = "source waveform"
_PAGE_S = 4.0
_PURPOSES = {
    ImagingMethod.MINIMUM_NORM: (
        "Press Compute for the currents of the average. They follow the cursor."
    ),
    ImagingMethod.RAP_MUSIC: (
        "Press Compute to find the average's separate sources and their waveforms."
    ),
    ImagingMethod.PSEUDO_Z: (
        "Choose a band and press Compute to see where the recording is active in it."
    ),
    ImagingMethod.PSEUDO_T: (
        "Press Compute to see where the band's power differs between the active and "
        "the control window of this condition's trials."
    ),
}


class ImagingController(ComputingController):
    """Keeps the last result of each method until the exam changes."""

    dock = "imaging"
    title = "Imaging"

    def __init__(self, model: ConsoleModel) -> None:
        super().__init__(model)
        self._cursor = model.cursor
        self._store = LeadStore()
        self._solutions: dict[ImagingMethod, Solution] = {}
        self._findings: dict[ImagingMethod, ImagingResult] = {}
        self._refusals: dict[ImagingMethod, str] = {}
        self._computing: ImagingMethod | None = None
        self._no_head = ""
        # What the image and the waveform were last asked for, so that neither is made twice.
        self._imaged: object = None
        self._charted: object = None
        self.slices = SlicesView(model.theme)
        self.mri = MriController(model, self.slices)
        panel = ImagingPanel(model.theme, self.slices, self.mri.menu)
        self.panel: ImagingPanel = panel
        panel.compute_wanted.connect(self._compute)
        panel.settings.method.currentIndexChanged.connect(self._method_changed)
        panel.threshold.valueChanged.connect(self._show)
        panel.span.currentIndexChanged.connect(self._follow)
        panel.peak_picked.connect(self._go_to_peak)
        panel.time_picked.connect(self._go_to_time)
        panel.visibility_changed.connect(self._show)
        self.slices.point_moved.connect(self._follow)
        self.follow(model.cursor.moved, self._follow)
        self.follow(model.cursor.average_changed, self._show)
        self.exam_changed.connect(self._reset)
        self.follow(model.overlays.dipoles.changed, self._show_dipoles)
        self._reset()

    def close(self) -> None:
        self.mri.close()
        super().close()

    def _show_dipoles(self, groups: dict[str, Sequence[Dipole]]) -> None:
        for group, dipoles in groups.items():
            self.slices.show_dipoles(group, dipoles)

    @property
    def finding(self) -> ImagingResult | None:
        """That of the chosen method."""
        return self._findings.get(self._method)

    @property
    def _method(self) -> ImagingMethod:
        return self.panel.settings.request().method

    def computed_sections(self) -> list[Section]:
        point = self.slices.point
        shown = self.finding
        share = self.panel.share
        sections = []
        for finding in (
            self._findings[method] for method in ImagingMethod if method in self._findings
        ):
            image = finding.image
            self.slices.show_image(image, share)
            self.slices.set_point(image.peaks[0] if len(image.peaks) else point)
            words = (
                f"{finding.subject}.",
                f"In {self.exam.head.words}." if self.exam else "",
                finding.notes,
                finding.warning,
                f"The slices show values above {100 * share:.0f} % of the largest.",
                "Places are in the head frame.",
                self.mri.description,
            )
            text = " ".join(filter(None, words))
            table = peak_table(finding)
            paint = self.slices.snapshot()
            sections.append(Section(image.title, text, table, paint, height=0.36))
        if sections:
            self.slices.show_image(shown.image if shown else None, share)
            self.slices.set_point(point)
        return sections

    def _reset(self) -> None:
        self.model.exam.jobs.cancel(_JOB)
        self.model.pool.cancel(_IMAGE, _WAVEFORM)
        for results in (self._solutions, self._findings, self._refusals):
            results.clear()
        self._computing = None
        self._imaged = None
        self._charted = None
        self._store = LeadStore()
        self._no_head = self.model.exam.why_no_result
        if (exam := self.exam) is not None:
            try:
                radius = head_radius(exam.array, exam.placed_digitisation)
                self.slices.set_head(exam.array.origin, radius)
                self._no_head = ""
            except InputError as error:
                self._no_head = str(error)
            if obstacle(self._method, exam, self._cursor.average):
                usable = ImagingMethod.MINIMUM_NORM if exam.averages else ImagingMethod.PSEUDO_Z
                self.panel.settings.method.setCurrentText(usable.value)
        self.slices.set_point(self.slices.shown.origin)
        self._show()

    def _compute(self) -> None:
        request = self.panel.settings.request()
        store = self._store
        exam = self.exam
        average = self._cursor.average
        time_s = self._cursor.time_s
        method = request.method
        if exam is None:
            return

        def work(progress: Progress) -> tuple[Solution, ImagingResult]:
            solution = compute(request, exam, average, store, progress)
            if isinstance(solution, MinimumNorm):
                assert average is not None
                return solution, solution.image(average, time_s)
            return solution, solution.finding

        def done(result: tuple[Solution, ImagingResult]) -> None:
            self._computing = None
            self._solutions[method], self._findings[method] = result
            self._method_changed()

        def refused(error: InputError) -> None:
            self._computing = None
            self._refusals[method] = str(error)
            self._show()

        self._forget(method)
        self._computing = method
        self.model.exam.jobs.run(_JOB, method.value, work, done, refused)
        self._show()

    def _forget(self, method: ImagingMethod) -> None:
        if method is ImagingMethod.MINIMUM_NORM:
            self.model.pool.cancel(_IMAGE)
        for results in (self._solutions, self._findings, self._refusals):
            results.pop(method, None)

    def _method_changed(self) -> None:
        self._show()
        self._go_to_peak(0)

    def _show(self) -> None:
        panel = self.panel
        method = self._method
        finding = self.finding
        average = self._cursor.average
        reason = self._no_head or (self.exam and obstacle(method, self.exam, average))
        panel.compute.setEnabled(not reason)
        panel.offer_spans(isinstance(self._solutions.get(method), Sam), average is not None)
        # In 3D it hides the field, and only this panel says what it is an image of.
        image = finding.image if finding and panel.isVisible() else None
        self.model.overlays.image.set((image, panel.share))
        if finding is not None:
            model = f"In {self.exam.head.words}. " if self.exam else ""
            panel.show_finding(replace(finding, notes=model + finding.notes))
            self._follow()
            return
        self.model.pool.cancel(_WAVEFORM)
        self._charted = None
        if self._computing is method:
            panel.show_nothing("Computing…", "")
        else:
            panel.show_nothing("No image", reason or self._refusals.get(method, _PURPOSES[method]))

    def _follow(self) -> None:
        """Bring the image and the waveform up to the cursor and the crosshair."""
        method = self._method
        average = self._cursor.average
        solution = self._solutions.get(method)
        if solution is None or not self.panel.isVisible():
            return
        if isinstance(solution, MinimumNorm) and average is not None:
            instant = (solution, average, average.index(self._cursor.time_s))
            if instant != self._imaged:
                self._imaged = instant
                work = partial(solution.image, average, self._cursor.time_s)
                self.model.pool.submit(_IMAGE, work, self._followed, self._not_followed)
        continuous = self.panel.is_continuous
        point = self.slices.point
        time_s = self._cursor.recording_time_s if continuous else self._cursor.time_s
        self.panel.set_cursor(time_s)
        page = time_s // _PAGE_S if continuous else None
        wanted = (solution, average, page, tuple(point))
        if wanted != self._charted and (trace := self._waveform_work(solution, point, page)):
            if not isinstance(self._charted, tuple) or self._charted[:2] != wanted[:2]:
                self.panel.chart.show_chart(None)
            self._charted = wanted

            def chart(waveform: Waveform) -> None:
                if continuous == self.panel.is_continuous and solution in self._solutions.values():
                    self.panel.show_waveform(waveform)

            self.model.pool.submit(
                _WAVEFORM, trace, chart, lambda why: self.panel.chart.show_chart(None, str(why))
            )

    def _waveform_work(
        self, solution: Solution, point: Floats, page: float | None
    ) -> Callable[[], Waveform] | None:
        average = self._cursor.average
        if isinstance(solution, RapMusic):
            return partial(solution.waveform, point)
        if isinstance(solution, Sam) and page is not None:
            return partial(solution.virtual_channel, point, page * _PAGE_S, (page + 1) * _PAGE_S)
        if average is None:
            return None
        of_average = solution.virtual_average if isinstance(solution, Sam) else solution.waveform
        return partial(of_average, point, average)

    def _followed(self, finding: ImagingResult) -> None:
        self._findings[ImagingMethod.MINIMUM_NORM] = finding
        self._show()

    def _not_followed(self, error: InputError) -> None:
        self._forget(ImagingMethod.MINIMUM_NORM)
        self._refusals[ImagingMethod.MINIMUM_NORM] = str(error)
        self._show()

    def _go_to_peak(self, index: int) -> None:
        if self.finding is not None and index < len(self.finding.image.peaks):
            self.slices.set_point(self.finding.image.peaks[index])
            self._follow()

    def _go_to_time(self, time_s: float) -> None:
        solution = self._solutions.get(self._method)
        average = solution.average if isinstance(solution, RapMusic) else self._cursor.average
        if self.panel.is_continuous:
            self._cursor.show_recording(time_s)
        elif average is not None:
            self._cursor.show_average(average.condition, time_s)
