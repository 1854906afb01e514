"""Says which independent components follow the heart, the eyes or the mains."""

from enum import Enum, auto

import numpy as np

from ..arrays import Floats, Ints
from ..beats.detect import detect_beats
from ..beats.stretches import epochs
from ..sensors.array import SensorArray
from ..signal.band import band_pass
from ..signal.signals import Signals
from .artefacts import BLINK_BAND, blink_peaks, eye_rows, is_frontal

_BEATS_S = 60.0
_FEWEST_BEATS = 5
_BEAT_WINDOW_S = (-0.2, 0.4)
# Shares of a component's power: in its mean heartbeat, and at the mains.
_WITH_BEATS = 0.3
_AT_MAINS = 0.5
_WITH_EOG = 0.6
_FEWEST_BLINKS = 2
_LINE_WIDTH_HZ = 1.0
_QRS_S = 0.04
_QRS_POWER = 4.0
_QRS_BEATS = 0.33


class Hint(Enum):
    HEART = auto()
    BLINKS = auto()
    MAINS = auto()


def hints_for(
    signals: Signals, values: Floats, sfreq: float, waves: Floats, fields: Floats
) -> list[Hint | None]:
    """For the `waves` (components, times) and `fields` (components, channels) of `values`."""
    array = signals.array
    beats = detect_beats(array, values[:, : round(_BEATS_S * sfreq)], sfreq)[0]
    eyes = np.nan_to_num(values[eye_rows(array)])
    eyes = band_pass(eyes, sfreq, BLINK_BAND) if len(eyes) else eyes

    def hint(wave: Floats, field: Floats) -> Hint | None:
        if _mains_share(wave, sfreq, signals.mains_hz) > _AT_MAINS:
            return Hint.MAINS
        if _beats(wave, sfreq, beats):
            return Hint.HEART
        return Hint.BLINKS if _blinks(array, wave, sfreq, field, eyes) else None

    return [hint(wave, field) for wave, field in zip(waves, fields, strict=True)]


def _mains_share(wave: Floats, sfreq: float, mains_hz: float | None) -> float:
    power = np.abs(np.fft.rfft(wave)) ** 2
    hz = np.fft.rfftfreq(len(wave), 1 / sfreq)
    near = (
        np.abs(hz - mains * np.maximum(np.round(hz / mains), 1)) < _LINE_WIDTH_HZ
        for mains in ((mains_hz,) if mains_hz else (50.0, 60.0))
    )
    return float(max(power[lines].sum() for lines in near) / power.sum())


def _beats(wave: Floats, sfreq: float, beats: Ints) -> bool:
    if len(beats) < _FEWEST_BEATS:
        return False
    lags = np.arange(*(round(seconds * sfreq) for seconds in _BEAT_WINDOW_S))
    each = epochs(wave[None], beats, lags)[:, 0]
    # The mean of n stretches of anything keeps 1/n of their power.
    if (each.mean(axis=0) ** 2).mean() > (_WITH_BEATS + 1 / len(beats)) * (each**2).mean():
        return True
    # What differs from beat to beat has no mean, but still comes with the QRS.
    qrs = np.abs(lags) < _QRS_S * sfreq
    during, between = ((each[:, part] ** 2).mean(axis=1) for part in (qrs, ~qrs))
    return bool((during > _QRS_POWER * between).mean() > _QRS_BEATS)


def _blinks(array: SensorArray, wave: Floats, sfreq: float, field: Floats, eyes: Floats) -> bool:
    for eye in eyes:
        if abs(eye @ wave) > _WITH_EOG * np.linalg.norm(eye) * np.linalg.norm(wave):
            return True
    if not is_frontal(array, field):
        return False
    return len(blink_peaks(band_pass(wave[None], sfreq, BLINK_BAND), sfreq)) >= _FEWEST_BLINKS
