"""Every measure of an averaged beat: the table, the curves, the paths and the integrals."""

import math

import numpy as np

from ...arrays import Floats
from ...beats.catalogue import (
    FIELD_CURVE,
    INSTANT,
    INTEGRAL,
    QRS_T,
    Quantity,
    Readings,
    prefixed,
    tabulate,
    withheld,
    wrapped,
)
from ...beats.timing import (
    IN_NOISE,
    LEAST_SNR,
    amplitudes,
    intervals,
    mark_time,
    rate_reading,
    span,
    tesla_rows,
    times_within,
    values_at,
)
from ...beats.values import AveragedBeat, Marks
from ...maps.mapper import Mapper
from ...maps.poles import find_poles
from ...measures import Curve
from ...sensors.array import Body
from . import t_wave
from .instants import BeatReader, Instant
from .morphology.read import read_morphology
from .morphology.values import WideBeat
from .t_wave import STEP_S
from .values import Measures

_NO_BEAT = "There is no averaged beat."


def measure(
    beat: AveragedBeat | None,
    marks: Marks,
    mapper: Mapper | None,
    no_map: str,
    heart_rate_bpm: float | None,
    wide: WideBeat | None = None,
) -> Measures:
    """`no_map` says why `mapper` is None. What does not apply is withheld with a reason.

    Late fields and fragmentation need `wide`, the same beats unfiltered.
    """
    readings = rate_reading(heart_rate_bpm)
    if beat is None:
        return Measures(tabulate(readings, _NO_BEAT), np.empty(0))
    readings |= intervals(beat, marks) | amplitudes(beat, marks)
    times = _curve_times(beat, marks)
    curves = _field_curve(beat, times)
    reason = (no_map or "There is no map.") if mapper is None else _why_unreadable(beat, mapper)
    readable = reason if mapper is None or reason else mapper
    finer, morphology = read_morphology(beat, marks, readable, wide)
    readings |= finer
    if mapper is None or reason:
        return Measures(tabulate(readings, reason), times, curves, morphology=morphology)

    reader = BeatReader(beat, mapper)
    qrs = span(beat, marks, "qrs_onset", "qrs_end")
    st_t = span(beat, marks, "qrs_end", "t_end")
    qrs_readings, qrs_integral = _integral(reader, qrs)
    st_t_readings, st_t_integral = _integral(reader, st_t)
    rise, fall = (t_wave.t_wave_side(reader, marks, rising) for rising in (True, False))
    magnetic_readings, magnetic_path = t_wave.magnetic_dipole(reader, rise, fall)
    readings |= _peaks(reader, marks) | t_wave.changes(reader, rise) | magnetic_readings
    readings |= prefixed("qrs", qrs_readings) | prefixed("st_t", st_t_readings)

    instants = reader.read(times)
    t_span = "" if isinstance(rise, str) or isinstance(fall, str) else (rise[0], fall[-1])
    return Measures(
        tabulate(readings, ""),
        times,
        curves + tuple(_curve(each, instants) for each in INSTANT),
        _path(times, instants, qrs),
        _path(times, instants, t_span),
        magnetic_path,
        qrs_integral,
        st_t_integral,
        morphology,
    )


def _why_unreadable(beat: AveragedBeat, mapper: Mapper) -> str:
    if mapper.array.body is not Body.CHEST:
        return "The sensors are not over the chest."
    if not np.isfinite(beat.values[mapper.operator.rows]).all():
        return "A channel of the map has no average."
    return ""


def _curve_times(beat: AveragedBeat, marks: Marks) -> Floats:
    """Whole steps from 0 s, so that dragging a mark moves no point of a curve."""
    start = mark_time(beat, marks, "p_onset")
    stop = mark_time(beat, marks, "t_end")
    if isinstance(start, str):
        start = beat.start_s
    if isinstance(stop, str) or stop <= start:
        stop = beat.times[-1]
    first = math.ceil(start / STEP_S - 1e-6)
    last = math.floor(stop / STEP_S + 1e-6)
    return STEP_S * np.arange(first, last + 1)


def _field_curve(beat: AveragedBeat, times: Floats) -> tuple[Curve, ...]:
    """Never withheld: it shows where the waves are, and how large the noise is."""
    rows = tesla_rows(beat)
    if not rows.size:
        return ()
    rms = np.sqrt((values_at(beat, times)[rows] ** 2).mean(axis=0))
    return (Curve(FIELD_CURVE.key, FIELD_CURVE.title, rms, FIELD_CURVE.unit, FIELD_CURVE.size),)


def _curve(quantity: Quantity, instants: list[Instant]) -> Curve:
    readings = (instant.readings[quantity.key] for instant in instants)
    values = np.array([math.nan if isinstance(each, str) else each for each in readings])
    return Curve(quantity.key, quantity.title, values, quantity.unit, quantity.size)


def _path(times: Floats, instants: list[Instant], ends: tuple[float, float] | str) -> Floats | None:
    if isinstance(ends, str):
        return None
    positions = [
        instant.position
        for time_s, instant in zip(times, instants, strict=True)
        if instant.position is not None and ends[0] - 1e-9 <= time_s <= ends[1] + 1e-9
    ]
    return np.array(positions) if len(positions) > 1 else None


def _peaks(reader: BeatReader, marks: Marks) -> Readings:
    readings: Readings = {}
    peaks: dict[str, float] = {}
    for wave in ("qrs", "t"):
        peak = mark_time(reader.beat, marks, f"{wave}_peak")
        if isinstance(peak, str):
            readings |= prefixed(wave, withheld(INSTANT, peak))
        else:
            peaks[wave] = peak
    for wave, instant in zip(peaks, reader.read(np.array([*peaks.values()])), strict=True):
        readings |= prefixed(wave, instant.readings)
    qrs = readings["qrs_map_angle_deg"]
    t = readings["t_map_angle_deg"]
    if isinstance(qrs, str) or isinstance(t, str):
        return readings | {QRS_T.key: t if isinstance(t, str) else qrs}
    return readings | {QRS_T.key: wrapped(t - qrs)}


def _integral(
    reader: BeatReader, ends: tuple[float, float] | str
) -> tuple[Readings, Floats | None]:
    """The measures of an integral map, and each channel's integral."""
    if isinstance(ends, str):
        return withheld(INTEGRAL, ends), None
    beat = reader.beat
    mapper = reader.mapper
    times = times_within(beat, *ends)
    values = values_at(beat, times)
    integral = np.asarray(np.trapezoid(values, times, axis=1))
    # Slow noise survives integration and fast noise does not, so the noise is integrated too.
    noise = np.nan_to_num(beat.noise[:, beat.index(ends[0]) : beat.index(ends[1]) + 1])
    size, noise_size = reader.sizes(np.column_stack([integral, noise.sum(axis=1) / beat.sfreq]))
    if not size > LEAST_SNR * noise_size:
        return withheld(INTEGRAL, IN_NOISE), integral
    poles = find_poles(mapper.surface, mapper.model.field(integral))
    found = poles.measures
    return {
        "integral_max_ts": poles.withheld if poles.positive is None else poles.positive.value,
        "integral_min_ts": poles.withheld if poles.negative is None else poles.negative.value,
        "integral_angle_deg": poles.withheld if found is None else found.angle_deg,
    }, integral
