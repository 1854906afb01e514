"""The field at the J point, which is the QRS end, and 60 and 80 ms later."""

import numpy as np

from ....arrays import Floats, Ints
from ....beats.catalogue import ST, ST_INSTANTS, Readings, withheld
from ....beats.timing import LEAST_SNR, mark_time, values_at
from ....beats.values import AveragedBeat, Marks
from ....maps.mapper import Mapper
from ....maps.poles import find_poles
from ....units import round_up_125
from .baseline import baseline_unrest
from .mains import is_low_passed, quiet_stretches, without_mains
from .values import StField

_SMEARED = "A low-pass below about 70 Hz, or slow sampling, smears the QRS into the J point."
# The beat's own low-pass has removed the higher harmonics.
_HIGHEST_LINE_HZ = 160.0
_UNCLEAR = "The ST field does not stand out of the noise and ripple."
_NOT_IN_TESLA = "No good field channel is calibrated in tesla."


def st_fields(
    beat: AveragedBeat,
    rows: Ints,
    marks: Marks,
    qrs: tuple[float, float],
    mapper: Mapper | str,
) -> tuple[Readings, tuple[StField, ...]]:
    """`rows` are the good field channels of one unit. `mapper` may say why there is no map."""
    smeared = is_low_passed(beat, rows, qrs[1])
    if quiet := quiet_stretches(beat, qrs):
        beat = without_mains(beat, rows, quiet, _HIGHEST_LINE_HZ)
    # Drift is most of an ST level's error, so the noise is taken with its level, all over the beat.
    noise = np.nan_to_num(beat.noise[rows])
    segment = noise[:, beat.index(qrs[1]) : beat.index(qrs[1] + 0.1) + 1]
    usual = np.maximum(1.4826 * np.median(np.abs(noise), axis=1), np.sqrt((segment**2).mean(1)))
    usual = np.maximum(usual, baseline_unrest(beat, rows, marks, qrs[0]))
    in_tesla = beat.array.channels[rows[0]].unit == "T"
    t_peak = mark_time(beat, marks, "t_peak")
    readings: Readings = {}
    fields = []
    unclear = 0.0
    for name, title, delay_s in ST_INSTANTS:
        time_s = qrs[1] + delay_s
        values = values_at(beat, np.array([time_s]))[:, 0]
        levels = np.maximum(usual, _ripple(beat, rows, max(time_s - 0.025, qrs[1])))
        reason = ""
        if time_s > beat.times[-1]:
            reason = "That instant lies outside the averaged beat."
        elif not isinstance(t_peak, str) and time_s >= t_peak:
            reason = "That instant lies past the T peak, and so not in the ST segment."
        elif smeared and not delay_s:
            reason = _SMEARED
        elif not np.linalg.norm(values[rows] / (levels + 1e-30)) > LEAST_SNR * len(rows) ** 0.5:
            reason = _UNCLEAR
            unclear = max(unclear, float((np.abs(values[rows]) + levels).max()))
        if reason:
            readings |= withheld(tuple(q for q in ST if q.key.startswith(f"{name}_")), reason)
            continue
        clear = np.abs(values[rows]) > LEAST_SNR * levels
        largest = float(np.abs(values[rows][clear]).max())
        readings[f"{name}_amplitude_t"] = largest if in_tesla else _NOT_IN_TESLA
        if isinstance(mapper, str):
            readings[f"{name}_map_angle_deg"] = mapper
            continue
        poles = find_poles(mapper.surface, mapper.model.field(values))
        found = poles.measures
        readings[f"{name}_map_angle_deg"] = poles.withheld if found is None else found.angle_deg
        fields.append(StField(title, time_s, values))
    # A flat ST segment is a finding too, so its reason says how flat it is.
    if in_tesla:
        bounded = f"{_UNCLEAR} It is under about {round_up_125(1e12 * unclear or 1e-3):g} pT."
        readings = {key: bounded if each == _UNCLEAR else each for key, each in readings.items()}
    return readings, tuple(fields)


def _ripple(beat: AveragedBeat, rows: Ints, start_s: float) -> Floats:
    """The rms (rows,) about a parabola for 50 ms: an earlier notch's ringing, or a late field."""
    part = beat.values[rows, beat.index(start_s) : beat.index(start_s + 0.05) + 1]
    basis = np.linalg.qr(np.vander(np.linspace(-1, 1, part.shape[1]), 3))[0]
    return np.asarray((part - part @ basis @ basis.T).std(axis=1))
