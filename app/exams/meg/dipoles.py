"""The review tool that fits dipoles to an average."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from PySide6.QtWidgets import QFileDialog

from ....analysis.averages.averager import peak_time, shown_unit, shown_values
from ....analysis.averages.values import Average
from ....analysis.exams.meg.comparison import ChannelComparison, compare_channels
from ....analysis.exams.meg.edits import KeptFit
from ....analysis.exams.meg.fit_maps import AverageMaps, FitMaps
from ....analysis.exams.meg.fits import MOST_DIPOLES, Fit
from ....analysis.exams.meg.values import MegExam
from ....analysis.sensors.operator import Channels, channel_choices
from ....analysis.units import screen_unit
from ....storage.opening import FILE_PATTERNS
from ....widgets.exams.meg.dipole_panel import DipolePanel
from ....widgets.plots.chart import Line
from ....widgets.plots.values import Chart
from ....widgets.report.section import Section
from ...model.console import ConsoleModel
from .controller import MegController
from .dipole_sections import comparison_section, dipole_sections, kept_title

_GROUP = "fit"
_FIT = "dipole fit"
_CURSOR = "dipole maps"
_COUNT = "dipole count"
_REPORT = "dipole sections"
_COMPARE = "dipole comparison"
_AROUND_PEAK_S = 0.02


class DipoleController(MegController):
    """The report's sections are made in the pool."""

    dock = "dipoles"
    title = "Dipoles"

    def __init__(self, model: ConsoleModel) -> None:
        super().__init__(model)
        panel = DipolePanel(model.theme)
        self.panel: DipolePanel = panel
        self.fit: Fit | None = None
        self._fitted: KeptFit | None = None
        self._source: AverageMaps | None = None
        self._exam: MegExam | None = None
        self._reported: tuple[MegExam | None, tuple[KeptFit, ...]] = (None, ())
        self._sections: list[Section] = []
        self._shown: Fit | None = None
        self._comparison: ChannelComparison | None = None
        self._compared: dict[str, Section] = {}
        panel.table.followed.connect(self._compare)
        self.exam_changed.connect(self._restart)
        self.follow(model.cursor.average_changed, self._restart)
        self.follow(model.exam.edits_changed, self._show_edits)
        self.follow(model.cursor.moved, self._follow)
        panel.shown.connect(self._follow)
        panel.shown.connect(self._suggest)
        panel.interval_changed.connect(self._interval_changed)
        panel.count.activated.connect(self._interval_changed)
        panel.fit_wanted.connect(self._fit)
        panel.keep_wanted.connect(self._keep)
        panel.reopened.connect(self._reopen)
        panel.removed.connect(self._remove)
        panel.baseline_wanted.connect(lambda: self._choose_noise(None))
        panel.noise_file_wanted.connect(self._ask_for_noise)
        panel.time_picked.connect(self._go_to)
        self._restart()

    def sections(self) -> list[Section]:
        return [*self._sections, *self._compared.values()]

    def _restart(self) -> None:
        panel = self.panel
        exam = self.exam
        average = self.model.cursor.average
        before = self._source.average if self._source else None
        if exam is not None and exam is self._exam and average is before:
            return
        self.model.pool.cancel(_CURSOR, _COUNT)
        self.model.exam.jobs.cancel(_FIT)
        self.model.exam.jobs.cancel(_COMPARE)
        if exam is not self._exam:
            self._compared.clear()
        self._shown = None
        self._comparison = None
        self._exam = exam
        self._source = None
        interval = panel.interval
        self._show_fit(None, None)
        if exam is None or average is None:
            panel.show_average(None)
            panel.show_message(
                self.model.exam.why_no_result
                if exam is None
                else "There is no average to fit. See Events."
            )
        else:
            self._source = AverageMaps(exam, average)
            panel.show_average(_overview(average))
            panel.show_message("Fitting…")
            # A new analysis of the same condition, as with other noise, keeps the interval.
            if before is None or before.condition != average.condition:
                interval = peak_time(average) - _AROUND_PEAK_S, peak_time(average) + _AROUND_PEAK_S
            panel.set_interval(*interval)
        self._show_edits()
        self._follow()
        self._suggest()

    def _show_edits(self) -> None:
        exam = self.exam
        edits = self.edits
        self.panel.show_kept([kept_title(exam, kept) for kept in edits.fits])
        self.panel.show_noise_choice(Path(edits.noise_file).name if edits.noise_file else None)
        self.panel.noise_menu.setEnabled(exam is not None)
        self.panel.keep.setEnabled(self._fitted is not None and self._fitted not in edits.fits)
        if self._reported != (exam, edits.fits):
            self._reported = (exam, edits.fits)
            self._sections = []
            self.model.pool.cancel(_REPORT)
            if exam is not None and (exam.averages or edits.fits):
                self._sections = [Section("Dipoles", "The fits had not finished.")]
                edited = replace(exam, edits=edits)
                self.model.pool.submit(_REPORT, lambda: dipole_sections(edited), self._report)

    def _report(self, sections: list[Section]) -> None:
        self._sections = sections
        self.model.exam.sections_changed.emit()

    def _follow(self) -> None:
        source = self._source
        time_s = self.model.cursor.time_s
        fit = self.fit
        panel = self.panel
        if source is not None and panel.isVisible():
            panel.set_cursor(time_s)
            self.model.pool.submit(
                _CURSOR,
                lambda: source.at(time_s, fit),
                self._show_maps,
                lambda error: panel.show_message(str(error)),
            )

    def _show_maps(self, maps: FitMaps) -> None:
        self._shown = maps.fit
        has_both = self._exam is not None and Channels.BOTH in channel_choices(self._exam.array)
        self.panel.show_maps(maps, can_compare=has_both and not maps.fit.within_noise)
        self._show_comparison()

    def _show_comparison(self) -> None:
        """Only beside the fit that it is of."""
        comparison = self._comparison
        shown = self._shown
        if comparison is not None and shown is not None:
            is_alike = len(shown.dipoles) == len(comparison.fit.dipoles)
            if not is_alike or not np.array_equal(shown.times, comparison.fit.times):
                comparison = None
        self.panel.show_comparison(comparison)

    def _compare(self, index: int) -> None:
        exam = self._exam
        source = self._source
        fit = self._shown
        if exam is None or source is None or fit is None:
            return

        def done(comparison: ChannelComparison) -> None:
            self._comparison = comparison
            self._show_comparison()
            section = comparison_section(source.average.name, comparison)
            self._compared[section.title] = section
            self.model.exam.sections_changed.emit()

        self.model.exam.jobs.run(
            _COMPARE,
            "Comparing MEG and EEG",
            lambda progress: compare_channels(exam, source.fitter, fit, index, progress),
            done,
        )

    def _suggest(self) -> None:
        source = self._source
        interval = self.panel.interval
        if source is not None and self.panel.isVisible():
            self.model.pool.submit(
                _COUNT,
                lambda: source.fitter.suggested_count(*interval),
                self._advise,
                lambda error: self.panel.show_advice(""),
            )

    def _advise(self, count: int) -> None:
        remarks = self._exam.remarks if self._exam else ()
        if refusal := next((remark for remark in remarks if "noise file" in remark), ""):
            self.panel.show_advice(refusal, warning=True)
        elif count == 0:
            self.panel.show_advice("Nothing in this interval stands clear of the noise.", True)
        else:
            many = f"more than {MOST_DIPOLES}" if count > MOST_DIPOLES else count
            self.panel.show_advice(
                f"The singular values of this interval suggest {many} "
                f"{'dipole' if count == 1 else 'dipoles'}. Synchronous sources count as one."
            )

    def _interval_changed(self) -> None:
        self.model.exam.jobs.cancel(_FIT)
        self.model.pool.cancel(_COUNT)
        self._show_fit(None, None)
        self._suggest()

    def _fit(self) -> None:
        if (source := self._source) is None:
            return
        start_s, stop_s = self.panel.interval
        count = self.panel.count.currentData()
        asked = KeptFit(
            condition=source.average.condition, start_s=start_s, stop_s=stop_s, count=count
        )

        def done(fit: Fit) -> None:
            self._show_fit(fit, asked)
            self._go_to(float(fit.times[fit.peak]))

        self.model.exam.jobs.run(
            _FIT,
            "Fitting dipoles",
            lambda progress: source.fitter.fit(start_s, stop_s, count, progress),
            done,
        )

    def _show_fit(self, fit: Fit | None, asked: KeptFit | None) -> None:
        if fit is None and self.fit is None:
            return
        self.fit = fit
        self._fitted = asked
        dipoles = fit.dipoles if fit and not fit.within_noise else ()
        self.panel.show_fit(fit)
        self.panel.keep.setEnabled(asked is not None and asked not in self.edits.fits)
        self.model.overlays.show_dipoles(_GROUP, dipoles)
        self.model.pool.cancel(_CURSOR)
        self._follow()

    def _go_to(self, time_s: float) -> None:
        if self._source is not None:
            self.model.cursor.show_average(self._source.average.condition, time_s)

    def _keep(self) -> None:
        if self._fitted is not None:
            self.edit(fits=(*self.edits.fits, self._fitted))

    def _reopen(self, index: int) -> None:
        kept = self.edits.fits[index]
        self.model.cursor.show_average(kept.condition, kept.start_s)
        if self._source is None or self._source.average.condition != kept.condition:
            self.panel.show_advice("That condition has no average now.", warning=True)
            return
        self.panel.set_interval(kept.start_s, kept.stop_s)
        self.panel.count.setCurrentIndex(max(self.panel.count.findData(kept.count), 0))
        self._interval_changed()
        self._fit()

    def _remove(self, index: int) -> None:
        fits = self.edits.fits
        self.edit(fits=fits[:index] + fits[index + 1 :])

    def _ask_for_noise(self) -> None:
        patterns = " ".join(pattern for group in FILE_PATTERNS.values() for pattern in group)
        name, _ = QFileDialog.getOpenFileName(
            self.panel,
            "Choose an empty-room recording or a noise covariance",
            str(self.model.file.path.parent),
            f"Recordings and covariances ({patterns});;All files (*)",
        )
        self._choose_noise(name or self.edits.noise_file)

    def _choose_noise(self, file: str | None) -> None:
        if file != self.edits.noise_file:
            self.edit(noise_file=file)
        self._show_edits()


def _overview(average: Average) -> Chart:
    times = 1e3 * average.times
    is_eeg = shown_unit(average.array) == "V"
    size, unit = screen_unit(1e-5 if is_eeg else 1e-13, shown_unit(average.array))
    bundle = Line(times, shown_values(average, average.values) / size, faint=True)
    label = f"{'Potential' if is_eeg else 'Field'} ({unit})"
    return Chart("Time (ms)", label, (bundle,), (float(times[0]), float(times[-1])))
