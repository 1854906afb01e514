"""Finds when the heart beats and the eyes blink, in a recording of the head."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints
from ..beats.detect import detect_beats
from ..errors import InputError
from ..libraries import scipy_part
from ..progress import Progress, unwatched
from ..sensors.array import Body, Kind, SensorArray
from ..sensors.operator import Projector, channel_noise
from ..signal.band import Band
from ..signal.signals import Signals

BLINK_BAND = Band(1.0, 10.0)
# From the centre of the head's sphere.
_EYES_M = np.array([0.0, 0.08, -0.04])
# This share of the sensors holds that share of a blink's power, or more.
_FRONTAL_SHARE = 0.1
_FRONTAL_POWER = 0.35
# In robust standard deviations, which the brain's own rhythms stay below.
_BLINK_HEIGHT = 5.0
_BLINKS_APART_S = 0.4
_BLINK_WIDTHS_S = (0.05, 0.4)


def find_heartbeats(signals: Signals, progress: Progress = unwatched) -> Ints:
    """The sample of each QRS: from the ECG where it works, else from the field."""
    found = [np.zeros(0, int)]
    projector = Projector(signals.array)
    for start, piece in signals.pieces(Band(), progress):
        found.append(start + detect_beats(signals.array, projector.clean(piece), signals.sfreq)[0])
    return np.concatenate(found)


def shows_a_heart(array: SensorArray, values: Floats, sfreq: float) -> bool:
    """In the field channels: an ECG may run on while nobody is under the sensors."""
    rows = array.good_picks(Kind.FIELD)
    fields = SensorArray(tuple(array.channels[row] for row in rows), array.body)
    return len(detect_beats(fields, values[rows], sfreq)[0]) > 0


def eye_rows(array: SensorArray) -> Ints:
    """The good EOG channels, which files mark by name alone."""
    rows = array.good_picks(Kind.EEG, Kind.AUX)
    return np.array([row for row in rows if "EOG" in array.names[row].upper()], int)


def frontal_rows(array: SensorArray) -> Ints:
    """The good field channels nearest to the eyes; none unless the array is about a head."""
    good = np.isin(array.placed, array.good_picks(Kind.FIELD))
    if array.body is not Body.HEAD:
        return np.zeros(0, int)
    distances = np.linalg.norm(array.positions[good] - array.origin - _EYES_M, axis=1)
    nearest = np.argsort(distances)[: max(round(_FRONTAL_SHARE * good.sum()), 4)]
    return array.placed[good][nearest[distances[nearest] < 0.12]]


def is_frontal(array: SensorArray, field: Floats) -> bool:
    """Whether `field` (channels,) lies near the eyes, as a blink's does."""
    power = np.zeros(len(array))
    rows = array.good_picks(Kind.FIELD)
    power[rows] = (field[rows] / channel_noise(array, rows)) ** 2
    return bool(power[frontal_rows(array)].sum() > _FRONTAL_POWER * power.sum())


def find_blinks(signals: Signals, progress: Progress = unwatched) -> Ints:
    """The sample at the peak of each blink: from the EOG if it shows any, else from the field."""
    eyes = eye_rows(signals.array)
    frontal = frontal_rows(signals.array)
    if not len(eyes) + len(frontal):
        raise InputError("Blinks need an EOG channel or sensors near the eyes, and there are none.")
    rows = np.concatenate([eyes, frontal])
    projector = Projector(signals.array)
    few = replace(
        signals,
        array=SensorArray(tuple(signals.array.channels[row] for row in rows)),
        read=lambda start, stop: projector.clean(signals.read(start, stop))[rows],
    )
    step = max(int(signals.sfreq // 100), 1)
    leads = np.zeros((len(rows), -(-signals.length // step)))
    for start, piece in few.pieces(BLINK_BAND, progress):
        part = piece[:, -start % step :: step]
        first = -(-start // step)
        leads[:, first : first + part.shape[1]] = np.nan_to_num(part)
    for group in np.split(leads, [len(eyes)]):
        if len(peaks := blink_peaks(group, signals.sfreq / step)):
            return peaks * step
    return np.zeros(0, int)


def blink_peaks(leads: Floats, sfreq: float) -> Ints:
    """Tall, brief and of one sign, in the strongest mixture of band-passed (leads, times)."""
    leads = leads[leads.any(axis=1)]
    if not len(leads):
        return np.zeros(0, int)
    present = leads.any(axis=0)
    spread = np.median(np.abs(leads[:, present]), axis=1, keepdims=True)
    leads = leads / np.maximum(spread, 1e-3 * np.abs(leads).max(axis=1, keepdims=True))
    wave = np.linalg.eigh(leads @ leads.T)[1][:, -1] @ leads
    wave *= np.sign((wave**3).sum())
    least = max(_BLINK_HEIGHT * np.median(np.abs(wave[present])) / 0.6745, 0.2 * _tallest(wave))
    peaks, _ = scipy_part("signal").find_peaks(
        wave,
        least,
        distance=max(_BLINKS_APART_S * sfreq, 1),
        width=tuple(seconds * sfreq for seconds in _BLINK_WIDTHS_S),
    )
    return np.asarray(peaks, int)


def _tallest(wave: Floats) -> float:
    """Not of a single jump, but of what recurs."""
    return float(np.quantile(wave, 0.995))
