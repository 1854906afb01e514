"""Keeps each QRS as it was recorded.

The beat's usual filters would decide the late fields: the low-pass removes part of them, and the
mains notches ring before and after the QRS.
"""

import numpy as np

from ....arrays import Bools, Floats, Ints
from ....beats.values import AveragedBeat, Beats, BeatSignals
from ....signal.spans import touches
from .values import WideBeat

_BEFORE_S = 0.25
_AFTER_S = 0.4
# More would lower the noise little, and a long recording would need twice the memory.
MOST_BEATS = 400
_FEW_SHARE = 0.05


class RawBeats:
    """Cuts the beats out of unfiltered SI `values` (channels, times), which are NaN in gaps."""

    def __init__(self, values: Floats, signals: BeatSignals, beats: Beats) -> None:
        self._signals = signals
        self._beats = beats
        self._before = round(_BEFORE_S * signals.sfreq)
        self._after = round(_AFTER_S * signals.sfreq)
        kept = []
        for start, stop in signals.segments or ((0, values.shape[1]),):
            inside = (beats.samples - self._before >= start) & (beats.samples + self._after < stop)
            found = np.flatnonzero(inside)
            places = np.linspace(0, len(found) - 1, min(len(found), MOST_BEATS))
            kept.append(found[places.round().astype(int)])
        self._kept = np.concatenate(kept)
        shape = len(self._kept), len(values), self._before + self._after + 1
        self._waves = np.empty(shape, np.float32)
        for wave, sample in zip(self._waves, beats.samples[self._kept], strict=True):
            part = values[:, sample - self._before : sample + self._after + 1]
            # Without its offset, which single precision could not hold beside the beat.
            np.subtract(part, part[:, :1], out=wave, casting="same_kind")
        self._whole = np.isfinite(self._waves.sum(axis=2))
        self._waves[~self._whole] = 0

    def average(self, used: Bools) -> AveragedBeat | None:
        """Of the `used` beats (beats,); None without two. Its baseline is arbitrary."""
        chosen = np.flatnonzero(used[self._kept])
        if len(chosen) < 2:
            return None
        halves = np.zeros((2, *self._waves.shape[1:]))
        for place, index in enumerate(chosen):
            halves[place % 2] += self._waves[index]
        counts = np.array([self._whole[chosen[first::2]].sum(axis=0) for first in (0, 1)])
        counts = np.where(counts > 0, counts, np.nan)[..., None]
        total = counts.sum(axis=0)
        means = halves / counts
        noise = (means[0] - means[1]) * np.sqrt(counts.prod(axis=0)) / total
        sfreq = self._signals.sfreq
        start_s = -self._before / sfreq
        values = halves.sum(axis=0) / total
        return AveragedBeat(self._signals.array, sfreq, start_s, values, noise, len(chosen), np.nan)

    def described(self, beat: AveragedBeat, used: Bools) -> WideBeat:
        """`beat` with the pacing and clipping in the `used` beats."""
        samples = self._beats.samples[used]
        spikes = self._beats.spikes
        firsts = np.searchsorted(spikes, samples - self._before)
        stops = np.searchsorted(spikes, samples + self._after)
        lags = [spikes[a:b] - at for a, b, at in zip(firsts, stops, samples, strict=True)]
        spikes_s = np.concatenate([np.zeros(0), *lags]) / beat.sfreq
        return WideBeat(beat, spikes_s, self._clipped_rows(beat, samples))

    def _clipped_rows(self, beat: AveragedBeat, samples: Ints) -> Ints:
        runs = self._signals.clipped
        names = self._signals.array.names
        clipped = {
            names[row]
            for row in np.unique(runs[:, 0])
            if touches(
                runs[runs[:, 0] == row, 1:], samples - self._before, samples + self._after
            ).mean()
            > _FEW_SHARE
        }
        return np.flatnonzero([name in clipped for name in beat.array.names])
