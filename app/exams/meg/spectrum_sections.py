"""Spectra and band amplitudes in the units and words of the screen and the report."""

from functools import partial

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from ....analysis.arrays import Bools
from ....analysis.errors import InputError
from ....analysis.exams.meg.values import MegExam
from ....analysis.progress import Progress, unwatched
from ....analysis.rhythms.channels import strongest
from ....analysis.rhythms.reading import row_of
from ....analysis.rhythms.request import RhythmRequest
from ....analysis.rhythms.spectrum import in_band
from ....analysis.rhythms.study import RhythmStudy
from ....analysis.rhythms.survey import Survey, survey
from ....analysis.units import format_si
from ....analysis.wording import count
from ....widgets.exams.meg.rhythm_finding import RhythmResult, on_paper
from ....widgets.plots.chart import Chart, Line
from ....widgets.plots.level_map import paint_level_map
from ....widgets.report.section import Section
from ....widgets.theme import Theme
from ...kinds.reports import paint_side_by_side

# By SI unit: the factor to the screen's unit, that unit, and the sensors that have it.
_SHOWN = {"T": (1e15, "fT", "Field sensors"), "T/m": (1e13, "fT/cm", "Planar gradiometers")}


def spectrum_finding(
    study: RhythmStudy, request: RhythmRequest, progress: Progress
) -> RhythmResult:
    array = study.array
    band = request.band
    found = study.survey(band, progress)
    amplitudes = found.spectrum.band_amplitude(band)
    row = row_of(array, request.channel) if request.channel else None
    row = strongest(array, found.rows, amplitudes) if row is None else row
    channel = array.channels[row]
    index = int(np.searchsorted(found.rows, row))
    hz = found.spectrum.hz
    own = found.spectrum.amplitude[index]
    peak = np.argmax(np.where(in_band(hz, band), own, -1))
    factor, unit, _ = _SHOWN[channel.unit]
    typical = float(np.median(amplitudes[_of_unit(study, found, channel.unit)]))
    lines = (
        f"{channel.name}: {format_si(amplitudes[index], channel.unit)} rms at {band}.",
        f"Highest at {hz[peak]:.1f} Hz: {factor * own[peak]:.4g} {unit}/√Hz.",
        f"Median of its kind: {format_si(typical, channel.unit)} rms.",
    )
    chart = _chart(study, found, index, ((band.low_hz or 0, band.high_hz or 0),))
    title = f"Spectrum and band power, {band}"
    if isinstance(field := study.field, str):
        return RhythmResult(title, (*lines, field), _method(study, found), chart)
    level_map = field.amplitude_map(found.covariances[band], f"Normal field, rms, {band}")
    return RhythmResult(title, lines, _method(study, found), chart, level_map, (channel.name,))


def spectrum_sections(exam: MegExam, progress: Progress = unwatched) -> list[Section]:
    """Spectra by kind of sensor, and maps from delta to gamma. Nothing for a file of averages."""
    if exam.signals is None:
        return []
    study = RhythmStudy(exam, exam.signals)
    bands = study.bands
    try:
        found = survey(exam.signals, list(bands.values()), progress)
    except InputError as error:
        return [Section("Spectra", f"There are none. {error}")]
    table = [("Median rms", *(f"{name} {band}" for name, band in bands.items()))]
    charts = []
    for unit, (_, _, sensors) in _SHOWN.items():
        if (alike := _of_unit(study, found, unit)).any():
            sizes = [found.spectrum.band_amplitude(band) for band in bands.values()]
            medians = np.median(np.array(sizes)[:, alike], axis=1)
            table.append((sensors, *(format_si(median, unit) for median in medians)))
            charts.append(_chart(study, found, int(np.argmax(alike * sum(s**2 for s in sizes)))))

    text = f"The strongest channel of each kind, and the median. {_method(study, found)}"
    spectra = Section("Spectra", text, tuple(table), partial(paint_side_by_side, charts))
    if isinstance(field := study.field, str):
        return [spectra, Section("Band amplitudes", field)]
    maps = [field.amplitude_map(found.covariances[b], f"{name} {b}") for name, b in bands.items()]

    def paint_maps(painter: QPainter, area: QRectF, theme: Theme) -> None:
        for level_map, cell in zip(maps, _cells(area, 3, 2), strict=False):
            paint_level_map(painter, cell, level_map, on_paper(theme))

    text = "The rms of the normal field, through the model map. Each map has its own scale."
    return [spectra, Section("Band amplitudes", text, paint=paint_maps, height=0.5)]


def _of_unit(study: RhythmStudy, found: Survey, unit: str) -> Bools:
    return np.array([study.array.channels[row].unit == unit for row in found.rows])


def _chart(
    study: RhythmStudy, found: Survey, index: int, spans: tuple[tuple[float, float], ...] = ()
) -> Chart:
    channel = study.array.channels[found.rows[index]]
    factor, unit, _ = _SHOWN[channel.unit]
    hz = found.spectrum.hz[1:-1]
    amplitude = factor * found.spectrum.amplitude[:, 1:-1]
    median = np.median(amplitude[_of_unit(study, found, channel.unit)], axis=0)
    lines = (Line(hz, amplitude[index], channel.name), Line(hz, median, "Median", look=1))
    # The notches at the head coils' frequencies would take up most of the axis.
    both = np.array([amplitude[index], median])
    low = max(both.min(), np.median(both, axis=1).min() / 10) / 1.5
    high = 1.5 * both.max()
    limits = (low, high) if low > 0 else None
    return Chart(
        "Frequency (Hz)", f"{unit}/√Hz", lines, y_range=limits, log_x=True, log_y=True, spans=spans
    )


def _method(study: RhythmStudy, found: Survey) -> str:
    coils = " The head coils' frequencies are removed." if study.exam.info.head_coils_hz else ""
    return (
        f"Welch's method on {count(found.count, 'half-overlapping segment')} of "
        f"{1 / found.spectrum.hz[1]:.2g} s, none across a gap; {len(found.rows)} good channels."
        f"{coils}"
    )


def _cells(area: QRectF, columns: int, rows: int) -> list[QRectF]:
    width = area.width() / columns
    height = area.height() / rows
    return [
        QRectF(area.left() + column * width, area.top() + row * height, width, height)
        for row in range(rows)
        for column in range(columns)
    ]
