"""The heartbeats of the last few seconds, for positioning and for holding the map."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..arrays import Floats, Ints
from ..libraries import scipy_part
from ..sensors.array import Kind, SensorArray
from ..sensors.operator import channel_noise

WINDOW_S = 5.0
_BEATS_AVERAGED = 3
_SHORTEST_RR_S = 0.28
_LONGEST_RR_S = 2.0
# Under 300 a minute by a margin. So fast, only an even run of like peaks counts.
_RACING_RR_S = (0.17, 0.4)
# A P or T wave has its power below this frequency, and less than this share of a QRS's height.
_BLUNT_HZ = 14.0
_P_SIZE = 0.35
# The envelope of noise alone peaks at up to about four times its lower quartile.
_QRS_CONTRAST = 5.0
_FIELD_CONTRAST = 3.0
# Seconds from the middle of the QRS.
_QUIET = (-0.2, -0.14)
_BASELINE = (-0.12, -0.08)
_QRS = (-0.07, 0.07)
_QRS_STEP_S = 0.01
_T_FROM_S = 0.15
_T_UNTIL_S = 0.45


@dataclass(frozen=True, eq=False)
class Peak:
    """All channels' `values` at one `sample` of the window, less the beat's baseline."""

    sample: int
    values: Floats


@dataclass(frozen=True, eq=False)
class RecentBeats:
    """`mean_r` (channels,) is the R peak averaged over the last beats; the peaks are the newest.

    `in_field` is False when the ECG shows beats but the field at those times is only noise.
    `qrs` (channels, instants) and `mean_t` (channels,) are the whole QRS and the T peak, averaged
    in the same way. `baseline` (channels,) is the level before the QRS, which the high-pass has
    moved off zero.
    """

    heart_rate_bpm: float
    in_field: bool
    baseline: Floats
    mean_r: Floats
    qrs: Floats
    mean_t: Floats
    r_peak: Peak
    t_peak: Peak


def find_qrs(leads: Floats, sfreq: float) -> Ints:
    """The middle of each QRS in (leads, times), at any polarity and scale; none in noise."""
    signal = scipy_part("signal")
    ndimage = scipy_part("ndimage")
    band = _zero_phase(leads, (8, min(28, 0.45 * sfreq)), sfreq)
    power = (band**2).sum(axis=0)
    envelope = np.sqrt(np.maximum(ndimage.gaussian_filter1d(power, 0.025 * sfreq), 0))
    if (racing := _racing(leads, envelope, sfreq)).size:
        return racing
    peaks = signal.find_peaks(envelope, distance=_SHORTEST_RR_S * sfreq)[0]
    # In a slow rhythm, P and T waves outnumber the beats.
    change = ndimage.gaussian_filter1d((np.gradient(band, axis=1) ** 2).sum(axis=0), 0.025 * sfreq)
    blunt = change[peaks] < (2 * np.sin(np.pi * _BLUNT_HZ / sfreq) * envelope[peaks]) ** 2
    peaks = peaks[~blunt | (envelope[peaks] > _P_SIZE * envelope[peaks].max(initial=0))]
    if len(peaks) < 2:
        return peaks[:0]
    # The second tallest, so that one artefact does not set the scale.
    typical = np.sort(envelope[peaks])[-2]
    floor = _QRS_CONTRAST * np.quantile(envelope, 0.25)
    if typical <= floor:
        return peaks[:0]
    heights = envelope[peaks]
    # Two ectopic beats can dwarf the others. Unlike a T wave, those follow no taller peak closely.
    is_t = (np.diff(peaks, prepend=0) < _T_UNTIL_S * sfreq) & (np.diff(heights, prepend=np.inf) < 0)
    dwarfed = (heights > max(0.2 * typical, floor)) & ~is_t
    return peaks[(heights > 0.45 * typical) | dwarfed]


def _racing(leads: Floats, envelope: Floats, sfreq: float) -> Ints:
    """The beats of a rhythm so fast that the `envelope` never rests, or none."""
    height = 0.6 * np.quantile(envelope, 0.9)
    distance = _RACING_RR_S[0] * sfreq
    peaks = scipy_part("signal").find_peaks(envelope, height, distance=distance)[0]
    intervals = np.diff(peaks)
    if len(peaks) < max(len(envelope) / sfreq / _RACING_RR_S[1], 8):
        return peaks[:0]
    rr = round(float(np.median(intervals)))
    if np.quantile(np.abs(intervals - rr), 0.8) > 0.1 * rr:
        return peaks[:0]
    band = _zero_phase(leads, (2, min(28, 0.45 * sfreq)), sfreq)

    def echo(lag: int) -> float:
        return float((band[:, lag:] * band[:, :-lag]).sum() / (band**2).sum())

    # Like itself a beat later but no sooner, as hum or a vibration would be.
    if max(echo(rr + shift) for shift in range(-3, 4)) > 0.6:
        sooner = range(round(0.25 * rr), round(0.7 * rr), max(round(0.005 * sfreq), 1))
        if max(map(echo, sooner)) < 0.5:
            return peaks
    return peaks[:0]


def recent_beats(array: SensorArray, values: Floats, sfreq: float) -> RecentBeats | None:
    """Beats in (channels, times), timed by the ECG if it shows any, else by the field."""
    field_rows = array.good_picks(Kind.FIELD)
    ecg_rows = array.good_picks(Kind.ECG)
    ecg_rows = ecg_rows[np.isfinite(values[ecg_rows, -1:]).all(axis=1)]
    # Beats are never assembled across a gap.
    holes = np.flatnonzero(
        ~np.isfinite(values[np.union1d(field_rows, ecg_rows).astype(int)]).all(0)
    )
    first = int(holes[-1]) + 1 if holes.size else 0
    length = values.shape[1] - first
    if length < sfreq or not field_rows.size:
        return None
    field = values[field_rows, first:].astype(float)
    weights = 1 / channel_noise(array, field_rows)[:, None]

    for leads in (values[ecg_rows, first:].astype(float), field * weights):
        beats = find_qrs(leads, sfreq) if len(leads) else np.zeros(0, dtype=int)
        beats = beats[(beats >= -_QUIET[0] * sfreq + 1) & (beats < length - 0.12 * sfreq)]
        wait = max(_LONGEST_RR_S * sfreq, 1.1 * np.diff(beats).min(initial=length))
        if len(beats) >= 2 and length - beats[-1] < wait + 0.2 * sfreq:
            break
    else:
        return None

    rr_s = float(np.median(np.diff(beats))) / sfreq
    field = _zero_phase(field, min(40, 0.4 * sfreq), sfreq)

    def epochs(times: Ints, interval: tuple[float, float]) -> tuple[Ints, Floats]:
        """Lags, and (channels, beats, lags) less each beat's baseline."""
        lags, baseline = (
            np.arange(round(a * sfreq), round(b * sfreq) + 1) for a, b in (interval, _BASELINE)
        )
        level = field[:, times[:, None] + baseline].mean(axis=2, keepdims=True)
        return lags, field[:, times[:, None] + lags] - level

    def power(waves: Floats) -> Floats:
        return ((waves.mean(axis=1) * weights) ** 2).mean(axis=0)

    def all_channels(field_values: Floats) -> Floats:
        spread = np.zeros((len(array), *field_values.shape[1:]))
        spread[field_rows] = field_values
        return spread

    def newest_peak(times: Ints, interval: tuple[float, float]) -> tuple[Peak, Floats, float]:
        lags, waves = epochs(times[-_BEATS_AVERAGED:], interval)
        best = int(np.argmax(power(waves)))
        peak = Peak(first + int(times[-1] + lags[best]), all_channels(waves[:, -1, best]))
        return peak, all_channels(waves[:, :, best].mean(axis=1)), float(power(waves)[best])

    beats = beats[_usual(epochs(beats, _QRS)[1] * weights[:, None])]
    r_peak, mean_r, r_power = newest_peak(beats, _QRS)
    qrs = epochs(beats[-_BEATS_AVERAGED:], _QRS)[1].mean(axis=1)
    qrs = all_channels(qrs[:, :: max(round(_QRS_STEP_S * sfreq), 1)])
    t_until = max(min(_T_UNTIL_S, 0.62 * rr_s), _T_FROM_S)
    ended = beats[beats + t_until * sfreq + 1 < length]
    t_peak, mean_t, _ = newest_peak(ended, (_T_FROM_S, t_until))
    quiet_power = power(epochs(beats[-_BEATS_AVERAGED:], _QUIET)[1]).mean()
    in_field = bool(r_power > _FIELD_CONTRAST**2 * quiet_power)
    quiet = np.arange(round(_BASELINE[0] * sfreq), round(_BASELINE[1] * sfreq) + 1)
    level = field[:, beats[-2:, None] + quiet].mean(axis=(1, 2))
    return RecentBeats(
        60 / rr_s, in_field, all_channels(level), mean_r, qrs, mean_t, r_peak, t_peak
    )


def _usual(waves: Floats) -> Ints:
    """The beats of (channels, beats, lags), less those unlike two neighbours that are alike.

    So an ectopic beat is left out, but the beats after a move of the bed are not.
    """
    count = waves.shape[1]
    if count < 3:
        return np.arange(count)
    usual = []
    for index in range(count):
        middle = min(max(index, 1), count - 2)
        a, b = (waves[:, other] for other in range(middle - 1, middle + 2) if other != index)
        apart = np.linalg.norm(waves[:, index] - (a + b) / 2)
        if apart <= max(3 * np.linalg.norm(a - b), 0.5 * np.linalg.norm(a)):
            usual.append(index)
    return np.array(usual) if len(usual) > 1 else np.arange(count)


def _zero_phase(values: Floats, corner_hz: float | tuple[float, float], sfreq: float) -> Floats:
    return scipy_part("signal").sosfiltfilt(_sections(corner_hz, sfreq), values, padtype="even")


@lru_cache(maxsize=16)
def _sections(corner_hz: float | tuple[float, float], sfreq: float) -> Floats:
    kind = "bandpass" if isinstance(corner_hz, tuple) else "lowpass"
    return scipy_part("signal").butter(3, corner_hz, kind, fs=sfreq, output="sos")
