"""The review tool for the head's movement and its digitisation."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from ....analysis.arrays import Floats, runs
from ....analysis.exams.meg.values import MegExam
from ....analysis.head.placement import is_movement_corrected
from ....analysis.head.shape import head_sphere
from ....analysis.head.travel import movement, travel, with_holes
from ....analysis.head.values import Digitisation, PoseTrack
from ....storage.importers.digitisation import read_digitisation
from ....widgets.banner import Level
from ....widgets.exams.meg.track_panel import TrackPanel
from ....widgets.plots.chart import Line
from ....widgets.plots.values import Chart
from ....widgets.report.section import Section
from ...kinds.reports import paint_side_by_side
from ...model.console import ConsoleModel
from .controller import MegController
from .digitisation_chooser import choose_digitisation, digitisation_words, place_words, points_words

_IMPORT = "digitisation in review"
_CHART = "head track"
_COLUMNS = 600
_LEAST_RANGE_MM = 2.0


class MovementController(MegController):
    dock = "track"
    title = "Movement"

    def __init__(self, model: ConsoleModel) -> None:
        super().__init__(model)
        self._shows_shape = False
        cursor = model.cursor
        panel = TrackPanel(model.theme)
        self.panel: TrackPanel = panel
        panel.chart.picked.connect(cursor.show_recording)
        panel.correction_switched.connect(
            lambda: self.edit(correct_movement=panel.correct.isChecked())
        )
        panel.digitisation_wanted.connect(self._choose_digitisation)
        panel.removal_wanted.connect(lambda: self.edit(digitisation=None))
        panel.shape_switched.connect(self._show_shape)
        self.exam_changed.connect(self._show_exam)
        self.follow(model.exam.edits_changed, self._show_edits)
        self.follow(cursor.moved, lambda: panel.chart.set_cursor(cursor.recording_time_s))
        self._show_exam()

    def import_digitisation(self, paths: Sequence[Path]) -> None:
        notes: list[str] = []

        def done(read: Digitisation) -> None:
            self.edit(digitisation=read)
            if notes:
                self.model.messages.say(_IMPORT, Level.NOTE, " ".join(notes))

        self.model.exam.jobs.run(
            _IMPORT, "Importing the digitisation", lambda _: read_digitisation(paths, notes), done
        )

    def sections(self) -> list[Section]:
        return [] if self.exam is None else track_sections(self.exam)

    def _choose_digitisation(self) -> None:
        if paths := choose_digitisation(self.panel, self.model.file.path.parent):
            self.import_digitisation(paths)

    def _show_exam(self) -> None:
        exam = self.exam
        panel = self.panel
        pool = self.model.pool
        pool.cancel(_CHART)
        panel.figures.clear()
        panel.sphere.clear()
        panel.chart.show_chart(None, "" if exam else self.model.exam.why_no_result)
        if exam is not None:
            pool.submit(_CHART, lambda: (*_describe(exam), _sphere_words(exam)), self._described)
        else:
            self.model.exam.jobs.cancel(_IMPORT)
        self._show_edits()
        self._show_shape()

    def _described(self, described: tuple[Chart | None, str, str]) -> None:
        chart, figures, sphere = described
        self.panel.chart.show_chart(chart, figures)
        self.panel.figures.setText(figures if chart else "")
        self.panel.sphere.setText(sphere)

    def _show_edits(self) -> None:
        exam = self.exam
        edits = self.edits
        panel = self.panel
        located = (
            exam is not None and exam.track is not None and np.isfinite(exam.track.poses).any()
        )
        already = exam is not None and is_movement_corrected(exam.info)
        panel.correct.setChecked(edits.correct_movement or already)
        panel.correct.setEnabled((bool(located) or edits.correct_movement) and not already)
        panel.digitise.setEnabled(exam is not None)
        panel.remove.setEnabled(edits.digitisation is not None)

    def _show_shape(self) -> None:
        exam = self.exam
        shape = exam.placed_digitisation.shape_m if exam and exam.placed_digitisation else ()
        self.panel.shape.setEnabled(bool(shape))
        shown = bool(shape) and self.panel.shape.isChecked()
        # The live head's shape is not this tool's to remove.
        if shown or self._shows_shape:
            self.model.overlays.head_shape.set(np.array(shape) if shown else None)
        self._shows_shape = shown


def track_sections(exam: MegExam) -> list[Section]:
    chart, figures = _describe(exam)
    if chart is None:
        return [Section("Head position", f"{figures} {_sphere_words(exam)}")]
    is_corrected = exam.edits.correct_movement or is_movement_corrected(exam.info)
    corrected = "are" if is_corrected else "are not"
    text = f"{figures} The data {corrected} corrected for movement. {_sphere_words(exam)}"
    return [Section("Head position", text, paint=partial(paint_side_by_side, [chart]), height=0.2)]


def _describe(exam: MegExam) -> tuple[Chart | None, str]:
    track = exam.track
    signals = exam.signals
    if track is None or signals is None or not len(track.samples):
        return None, "The head was not tracked in this recording, so its movement is unknown."
    track = with_holes(track, signals.runs, signals.sfreq)
    usual = exam.usual_array
    figures = movement(track, usual)
    if figures.largest_m is None or figures.largest_at is None or figures.median_m is None:
        return None, "The head was never located: its coils were off, or fitted badly."
    words = (
        f"Largest movement from the usual pose: {1e3 * figures.largest_m:.1f} mm, at "
        f"{signals.time_of(figures.largest_at):.1f} s; median {1e3 * figures.median_m:.1f} mm. "
    )
    words += (
        f"The head was lost for {max(100 * figures.lost, 0.1):.1f} % of the time."
        if figures.lost
        else "The head was never lost."
    )
    times, metres = _columns(track, travel(track, usual))
    times = signals.start_s + times / signals.sfreq
    spans = times[np.minimum(runs(np.isnan(metres)), len(times) - 1)].tolist()
    chart = Chart(
        "Time (s); shaded where the head was lost" if spans else "Time (s)",
        "Movement (mm)",
        (Line(times, 1e3 * metres),),
        (signals.start_s, signals.time_of(max(signals.length, 1))),
        (0.0, max(1.1e3 * figures.largest_m, _LEAST_RANGE_MM)),
        spans=tuple((start, stop) for start, stop in spans),
    )
    return chart, words


def _columns(track: PoseTrack, metres: Floats) -> tuple[Floats, Floats]:
    """An hour has too many poses to draw. Each column keeps its largest, so no jerk is hidden."""
    starts = np.arange(0, len(metres), -(-len(metres) // _COLUMNS))
    return track.samples[starts].astype(float), np.fmax.reduceat(metres, starts)


def _sphere_words(exam: MegExam) -> str:
    if not exam.head.is_sphere:
        return points_words(exam.digitisation) if exam.digitisation else "There is no digitisation."
    if not exam.head_is_placed:
        return "The head's place in the helmet is not known, so its sphere is assumed."
    assumed = f"The sphere is assumed at {place_words(exam.array.origin)}."
    if exam.digitisation is None:
        return f"There is no digitisation. {assumed}"
    words = digitisation_words(exam.digitisation)
    return words if head_sphere(exam.digitisation) else f"{words} {assumed}"
