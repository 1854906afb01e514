"""What needs no map: the intervals between the marks, and the field's amplitudes."""

import math

import numpy as np

from ..arrays import Floats, Ints
from ..sensors.array import Kind
from .catalogue import AMPLITUDES, Reading, Readings, withheld
from .values import MARK_TITLES, AveragedBeat, Beats, Marks

# A wave counts when it is this many times the noise that averaging has left.
LEAST_SNR = 3.0
IN_NOISE = "The field does not stand out of the noise."


def mark_time(beat: AveragedBeat, marks: Marks, name: str) -> Reading:
    time_s: float | None = getattr(marks, name)
    if time_s is None:
        return beat.unmarked.get(name, f"The {MARK_TITLES[name]} was not found.")
    if not beat.start_s - 1 / beat.sfreq <= time_s <= beat.times[-1] + 1 / beat.sfreq:
        return f"The {MARK_TITLES[name]} lies outside the averaged beat."
    return time_s


def span(beat: AveragedBeat, marks: Marks, first: str, last: str) -> tuple[float, float] | str:
    """The times of two marks, or why they bound nothing."""
    start = mark_time(beat, marks, first)
    stop = mark_time(beat, marks, last)
    if isinstance(start, str):
        return start
    if isinstance(stop, str):
        return stop
    if stop <= start:
        return f"The {MARK_TITLES[last]} is not after the {MARK_TITLES[first]}."
    return start, stop


def values_at(beat: AveragedBeat, times: Floats) -> Floats:
    """(channels, times), linear between samples, so that no measure depends on their rate."""
    last = beat.values.shape[1] - 1
    places = np.clip((times - beat.start_s) * beat.sfreq, 0, last)
    before = places.astype(int)
    share = places - before
    return (
        beat.values[:, before] * (1 - share) + beat.values[:, np.ceil(places).astype(int)] * share
    )


def times_within(beat: AveragedBeat, start: float, stop: float) -> Floats:
    """Both ends and every sample between them."""
    times = beat.times
    return np.concatenate([[start], times[(times > start) & (times < stop)], [stop]])


def heart_rate_bpm(beats: Beats) -> float | None:
    """Beats a minute, ectopic ones too; a stretch in which none could be found is left out."""
    rr_s = beats.rr_s[np.isfinite(beats.rr_s)]
    if not rr_s.size:
        return None
    return float(60 / rr_s[rr_s < 2.5 * np.median(rr_s)].mean())


def rate_reading(rate_bpm: float | None) -> Readings:
    if rate_bpm is not None and 0 < rate_bpm < math.inf:
        return {"heart_rate_bpm": rate_bpm}
    return {"heart_rate_bpm": "There are too few heartbeats to give a rate: it takes 2 in a row."}


def intervals(beat: AveragedBeat, marks: Marks) -> Readings:
    readings: Readings = {}
    for key, first, last in (
        ("p_duration_s", "p_onset", "p_end"),
        ("pq_s", "p_onset", "qrs_onset"),
        ("qrs_s", "qrs_onset", "qrs_end"),
        ("qt_s", "qrs_onset", "t_end"),
        ("t_peak_to_end_s", "t_peak", "t_end"),
    ):
        ends = span(beat, marks, first, last)
        readings[key] = ends if isinstance(ends, str) else ends[1] - ends[0]
    rr: Reading = beat.rr_s if 0 < beat.rr_s < math.inf else "No RR interval could be measured."
    qt = readings["qt_s"]
    for key, root in (("qtc_bazett_s", 2), ("qtc_fridericia_s", 3)):
        if isinstance(qt, str) or isinstance(rr, str):
            readings[key] = qt if isinstance(qt, str) else rr
        else:
            readings[key] = qt / rr ** (1 / root)
    return readings | {"rr_s": rr}


def tesla_rows(beat: AveragedBeat) -> Ints:
    """The good field channels that are in tesla and have every sample."""
    rows = beat.array.good_picks(Kind.FIELD)
    rows = rows[np.array([beat.array.channels[row].unit == "T" for row in rows], dtype=bool)]
    return rows[np.isfinite(beat.values[rows]).all(axis=1)]


def amplitudes(beat: AveragedBeat, marks: Marks) -> Readings:
    """Each is the largest among the channels that stand out of their noise."""
    rows = tesla_rows(beat)
    if not rows.size:
        if not beat.array.picks(Kind.FIELD).size:
            return withheld(AMPLITUDES, "These data have no field channels.")
        return withheld(AMPLITUDES, "No good field channel is calibrated in tesla.")
    # The median ignores what beat-to-beat changes leave in the QRS; 1.48 makes it an rms.
    noise = 1.4826 * np.median(np.abs(np.nan_to_num(beat.noise[rows])), axis=1)
    p_wave = span(beat, marks, "p_onset", "p_end")
    qrs = span(beat, marks, "qrs_onset", "qrs_end")
    t_peak = mark_time(beat, marks, "t_peak")
    readings: Readings = {}
    for key, ends in (
        ("p_amplitude_t", p_wave),
        ("qrs_amplitude_t", qrs),
        ("qrs_peak_to_peak_t", qrs),
        ("t_amplitude_t", t_peak if isinstance(t_peak, str) else (t_peak, t_peak)),
    ):
        if isinstance(ends, str):
            readings[key] = ends
            continue
        wave = values_at(beat, times_within(beat, *ends))[rows]
        # Noise alone passes the limit at some instant, but not over a tenth of a wave.
        clear = np.quantile(np.abs(wave), 0.9, axis=1) > LEAST_SNR * noise
        sizes = np.ptp(wave, axis=1) if key == "qrs_peak_to_peak_t" else np.abs(wave).max(axis=1)
        readings[key] = float(sizes[clear].max()) if clear.any() else IN_NOISE
    return readings
