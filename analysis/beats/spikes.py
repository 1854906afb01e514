"""Finds pulses that are too brief for any heart, and takes them out of the samples.

Whether they are a pacemaker's is for `pacing` to say.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ..arrays import Floats, Ints
from ..sensors.array import Kind, SensorArray

LOWEST_SFREQ = 200.0
# What a spike needs around it, to be found and to be taken out.
BEFORE_S = 0.1
AFTER_S = 0.05
LONGEST_TAIL_S = 0.25

_WORKING_HZ = 500.0
_WATCHED = {Kind.ECG: 12, Kind.FIELD: 8}
_MAINS_HZ = (50.0, 60.0)
_HARMONICS = 3
# Over the noise of the whole stretch, and over that near the spike.
_CONTRAST = 9.0
_LOCAL_CONTRAST = 7.0
_TALL = 100.0
# Of the QRS. A muscle twitch is as brief as a spike, but smaller.
_LEAST_IN_ECG = 0.15
# A bell curve with this deviation parts a filtered spike from the sharpest R wave of a child.
_BELL_S = 0.0026
_CORE_S = 0.012
_REACH_S = 0.03
_TAIL_FIT_S = 0.018
_TAIL_TIMES_S = np.geomspace(0.002, 0.05, 40)
_AT_ONCE = 2000


@dataclass(frozen=True)
class PacingSpike:
    """A pulse at `sample` that spoils the samples from `start` to before `stop`.

    `sharpness` is over 1 for a pulse that no QRS could be. After a step, the level stays.
    """

    sample: int
    start: int
    stop: int
    sharpness: float
    is_step: bool

    def shifted(self, samples: int) -> "PacingSpike":
        return replace(
            self, sample=self.sample + samples, start=self.start + samples, stop=self.stop + samples
        )


def watched_rows(array: SensorArray, kinds: Iterable[Kind] = _WATCHED) -> dict[Kind, Ints]:
    """A few good channels of each kind. A pacemaker's field reaches all of them."""
    watched = {}
    for kind in kinds:
        rows = array.good_picks(kind)
        if rows.size:
            count = min(len(rows), _WATCHED[kind])
            watched[kind] = rows[np.linspace(0, len(rows) - 1, count).round().astype(int)]
    return watched


def find_spikes(values: Floats, watched: dict[Kind, Ints], sfreq: float) -> list[PacingSpike]:
    """Ascending, in unfiltered `values` (channels, times) with NaN in gaps."""
    step = max(round(sfreq / _WORKING_HZ), 1)
    length = values.shape[1] // step
    if sfreq < LOWEST_SFREQ or values.shape[1] < (BEFORE_S + AFTER_S) * sfreq:
        return []
    found = []
    for kind, rows in watched.items():
        leads = np.zeros((len(rows), length))
        for lead, row in zip(leads, rows, strict=True):
            for offset in range(step):
                lead += values[row, offset : length * step : step]
        with np.errstate(invalid="ignore"):
            in_kind = _spikes_in(leads, sfreq / step, kind is Kind.FIELD)
        found += [
            replace(s, sample=s.sample * step + step // 2, start=s.start * step, stop=s.stop * step)
            for s in in_kind
        ]
    return joined(found)


def joined(spikes: Iterable[PacingSpike]) -> list[PacingSpike]:
    """Ascending. Those that overlap, as one pulse does in the ECG and the field, become one."""
    result: list[PacingSpike] = []
    for spike in sorted(spikes, key=lambda spike: spike.start):
        if result and spike.start <= result[-1].stop:
            last = result.pop()
            best = max(last, spike, key=lambda s: (not s.is_step, s.sharpness))
            spike = replace(best, start=last.start, stop=max(last.stop, spike.stop))
        result.append(spike)
    return result


def remove_spikes(values: Floats, rows: Ints, spikes: Sequence[PacingSpike], sfreq: float) -> None:
    """In place, from these rows of `values` (channels, times)."""
    for spike in spikes:
        if spike.start > 0 and spike.stop < values.shape[1]:
            added = artefact(values, rows, spike, sfreq)
            part = slice(spike.start, spike.start + added.shape[1])
            values[rows, part] -= added[:, : values.shape[1] - spike.start]


def artefact(values: Floats, rows: Ints, spike: PacingSpike, sfreq: float) -> Floats:
    """What a spike adds (rows, times) from its start on: the pulse, and any tail of recharging.

    Without it, a straight line and the hum join the samples on both sides of the pulse.
    """
    first = max(spike.sample - round(BEFORE_S * sfreq), 0)
    near = values[rows, first : max(spike.sample + round(AFTER_S * sfreq), spike.stop + 1)]
    whole = np.isfinite(near).all(axis=1, keepdims=True)
    start = spike.start - first
    stop = spike.stop - first
    near = _without_hum(np.where(whole, near, 0.0), sfreq, start, stop, _HARMONICS)
    near = near - near[:, start - 1 : start]
    tail = _tail(near, start, stop, sfreq)
    ramp = np.arange(1, stop - start + 1) / (stop - start + 1)
    line = (near[:, stop : stop + 1] - tail[:, :1]) * ramp
    return np.hstack([near[:, start:stop] - line, tail])


def _spikes_in(leads: Floats, rate: float, is_field: bool) -> list[PacingSpike]:
    # A third difference, whose zeros lie at 0 Hz and between the two mains frequencies.
    weight = 1 + 2 * np.cos(2 * np.pi * np.mean(_MAINS_HZ) / rate)
    rough = np.empty((len(leads), leads.shape[1] - 3), np.float32)
    tallest = np.zeros(rough.shape[1], np.float32)
    second = tallest.copy()
    for lead, sizes in zip(leads, rough, strict=True):
        change = np.abs(lead[3:] - lead[:-3] - weight * (lead[2:-1] - lead[1:-2]))
        some = change[:: len(change) // 1000 + 1]
        some = some[np.isfinite(some) & (some > 0)]
        noise = max(1.48 * np.median(some), 0.05 * some.mean()) if some.size else np.inf
        sizes[:] = np.fmax(change / noise, 0)
        np.maximum(second, np.minimum(tallest, sizes), out=second)
        np.maximum(tallest, sizes, out=tallest)
    # What only one sensor of many shows is that sensor's fault.
    rank = 2 if is_field and len(leads) > 2 else 1
    strength = second if rank == 2 else tallest

    before = round(BEFORE_S * rate)
    after = round(AFTER_S * rate) - 3
    reach = round(_CORE_S * rate)
    peaks = np.flatnonzero(strength[reach : len(strength) - reach] > _CONTRAST) + reach
    for lag in range(1, reach + 1):
        at = strength[peaks]
        peaks = peaks[(at > strength[peaks - lag]) & (at >= strength[peaks + lag])]
    swings = _swings(leads, rate) if peaks.size and not is_field else np.zeros(0)
    found = []
    for first in range(0, len(peaks), _AT_ONCE):
        some = peaks[first : first + _AT_ONCE]
        rows = np.argsort(rough[:, some], axis=0)[-rank]
        places = some[:, None] + np.arange(-before, after)
        around = rough[rows[:, None], np.clip(places, 0, len(strength) - 1)]
        # Each side by itself: some recorders filter the noise everywhere but around the QRS.
        sides = (around[:, :before], around[:, before + 3 :])
        noises = np.maximum([1.48 * np.median(side, axis=1) for side in sides], 1)
        waves = leads[rows[:, None], np.clip(places + 1, 0, leads.shape[1] - 1)]
        # A tall spike is surrounded by its own ringing.
        local = noises.max(axis=0)
        is_tall = strength[some] > _TALL
        needed = np.where(is_tall, _LOCAL_CONTRAST / 2, _LOCAL_CONTRAST) * local
        rings = is_tall & (around[:, before - 6 : before - 3].min(axis=1) > 0.02 * strength[some])
        local[rings] = 3 * np.quantile(sides[0][rings], 0.25, axis=1)
        clear = np.isfinite(waves).all(axis=1) & (strength[some] > needed)
        waves = _without_hum(waves[clear], rate, before - reach, before + reach + 1)
        core = waves[:, before - reach : before + reach + 2]
        sizes = np.ptp(core, axis=1) + 1e-300
        bends = np.abs(np.diff(core, 2))
        sharpness = bends.max(axis=1) / sizes / _sharpest_qrs(rate)
        is_step = np.abs(core[:, -1] - core[:, 0]) > 0.6 * sizes
        # In the field, a step is a flux jump. In the ECG it may be a recorder holding a spike's
        # value, but only if it rises out of the baseline.
        calm = np.ptp(waves[:, before - 4 * reach : before], axis=1) < 0.4 * sizes
        possible = ~is_step if is_field else ~is_step | calm
        if not is_field:
            possible &= sizes > _LEAST_IN_ECG * swings[rows[clear]]
        for index in np.flatnonzero((sharpness > 0.8) & possible):
            peak = int(some[clear][index])
            start, stop = _extent(around[clear][index], before, local[clear][index], rate)
            sample = peak + 2 - reach + int(bends[index].argmax())
            # The flanks of a small pulse hide in the noise, but would show in the average.
            start = min(peak + start, sample - 2)
            stop = max(peak + stop, sample + 2)
            if is_step[index]:
                stop = max(stop, peak + 2 + _held_for(waves[index, before:]))
            found.append(
                PacingSpike(sample, start, stop, float(sharpness[index]), bool(is_step[index]))
            )
    return found


def _swings(leads: Floats, rate: float) -> Floats:
    """About the height of each lead's QRS. A tenth of a second holds whole cycles of the mains."""
    lag = round(0.1 * rate)
    step = leads.shape[1] // 5000 + 1
    changes = np.nan_to_num(np.abs(leads[:, lag::step] - leads[:, :-lag:step]))
    return np.quantile(changes, 0.98, axis=1)


def _sharpest_qrs(rate: float) -> float:
    """Its second difference over its height. A pulse that two samples share has just over 1."""
    return min(2 * (1 - float(np.exp(-0.5 / (rate * _BELL_S) ** 2))), 1.1)


def _extent(rough: Floats, peak: int, noise: float, rate: float) -> tuple[int, int]:
    """The start and stop of a pulse and its ringing, counted from the `peak` of its roughness."""
    loud = rough > max(3.5 * noise, 0.004 * rough[peak])
    reach = round(_REACH_S * rate)
    first = peak
    last = peak
    while first > peak - reach and loud[first - 2 : first].any():
        first -= 1
    while last < peak + reach and loud[last + 1 : last + 3].any():
        last += 1
    # Each difference spans four samples, so the roughness begins three ahead of the pulse.
    return first + 2 - peak, last + 2 - peak


def _held_for(wave: Floats) -> int:
    """The samples until a step at the start of `wave` is taken back, or 0 if it is not."""
    changes = np.diff(wave[:-3])
    step = changes[np.abs(changes[:3]).argmax()]
    back = int((changes / step).argmin())
    return back + 1 if changes[back] / step < -0.15 else 0


def _without_hum(waves: Floats, rate: float, start: int, stop: int, harmonics: int = 1) -> Floats:
    """(rows, times) less the mains, where it is clear in their change outside those samples."""
    outside, hum, solver = _hum_fit(waves.shape[1], rate, start, stop, harmonics)
    quiet = waves - (np.diff(waves)[:, outside] @ solver) @ hum
    loud, left = ((np.diff(w)[:, outside] ** 2).sum(axis=1, keepdims=True) for w in (waves, quiet))
    # The fit takes a share even of noise.
    limit = max(1 - 3 * len(hum) / max(len(outside), 1), 0.4) if harmonics > 1 else 0.4
    return np.where(left < limit * loud, quiet, waves)


@lru_cache(maxsize=64)
def _hum_fit(
    length: int, rate: float, start: int, stop: int, harmonics: int
) -> tuple[Ints, Floats, Floats]:
    """The differences to fit, the mains' waves (waves, times), and the matrix that fits them."""
    lines = np.outer(range(1, harmonics + 1), _MAINS_HZ).ravel()
    phases = 2 * np.pi * np.outer(lines[lines < 0.4 * rate], np.arange(length) / rate)
    hum = np.vstack([np.sin(phases), np.cos(phases)])
    outside = np.r_[: max(start - 1, 0), stop : length - 1]
    return outside, hum, np.linalg.pinv(np.diff(hum)[:, outside], rcond=1e-3)


def _tail(near: Floats, start: int, stop: int, sfreq: float) -> Floats:
    """The exponential (rows, times) with which `near` returns to zero from `stop`, if any."""
    none = np.zeros((len(near), 1))
    after = near[:, stop : stop + round(_TAIL_FIT_S * sfreq)]
    if after.shape[1] < 4 or start < 4:
        return none
    noise = np.median(np.abs(np.diff(near[:, :start])), axis=1, keepdims=True)
    noise = np.maximum(noise, 1e-4 * np.abs(near).max(axis=1, keepdims=True)) + 1e-300
    scaled = after / noise
    course = scaled[:, 0] @ scaled
    falls = course[1] > 0 and course[len(course) // 2] < 0.9 * course[0]
    if course[0] < 25 * len(near) or not falls:
        return none
    times = np.arange(after.shape[1]) / sfreq
    decays = np.exp(-times / _TAIL_TIMES_S[:, None])
    # The heart's answer may begin under the tail, but does so slowly.
    onset = times**2 / np.linalg.norm(times**2)
    decays -= np.outer(decays @ onset, onset)
    sizes = (decays**2).sum(axis=1)
    best = int((((scaled @ decays.T) ** 2).sum(axis=0) / sizes).argmax())
    time_s = _TAIL_TIMES_S[best]
    length = round(min(7 * time_s, LONGEST_TAIL_S) * sfreq)
    return np.outer(after @ decays[best] / sizes[best], np.exp(-np.arange(length) / sfreq / time_s))
