"""The rhythm strip's lead, and the atrial signal that is left when the ventricles are taken out."""

from dataclasses import dataclass

import numpy as np

from ....arrays import Bools, Floats, Ints
from ....beats.packing import Packing
from ....beats.stretches import epochs
from ....beats.strip import Strip, tallest_row
from ....beats.values import Beats, BeatSignals, Marks
from ....libraries import scipy_part
from ....sensors.array import Channel
from .atria import ventricular_span
from .events import Events, timing_kind
from .leads import spread
from .values import Rhythm

_SMOOTHING_S = 0.006
_OTHER_MARGIN_S = 0.1
_FEWEST_FOR_A_MEAN = 3
_JUDGED_S = 30.0


@dataclass(frozen=True, eq=False)
class RhythmTraces:
    """A `lead` and the `atrial` signal, each a channel and its packed samples (times,)."""

    rhythm: Rhythm
    lead: tuple[Channel, Floats]
    atrial: tuple[Channel, Floats]
    sfreq: float
    packing: Packing

    def strips(self, start_s: float, stop_s: float) -> tuple[Strip, Strip]:
        """The lead with its beats' labels, and the atrial signal, between these times."""
        first_s = self.rhythm.span_s[0]
        ends = [round((time_s - first_s) * self.sfreq) for time_s in (start_s, stop_s)]
        places = np.arange(*self.packing.packed(ends))
        times = first_s + self.packing.unpacked(places) / self.sfreq
        events = self.rhythm.events
        assert isinstance(events, Events)
        shown = (self.rhythm.times >= start_s) & (self.rhythm.times <= stop_s)
        lettered = (
            (events.other, "E"),
            (events.early, "e"),
            (events.doubtful, "?"),
            (self.rhythm.plainly_paced, "P"),
        )
        labels = tuple(
            (time_s, letter)
            for beats, letter in lettered
            for time_s in self.rhythm.times[beats & shown].tolist()
        )
        return (
            Strip(self.lead[0], times, self.lead[1][places], labels),
            Strip(self.atrial[0], times, self.atrial[1][places]),
        )


def rhythm_traces(
    rhythm: Rhythm, signals: BeatSignals, beats: Beats, packing: Packing
) -> RhythmTraces | None:
    """None without events."""
    events = rhythm.events
    if isinstance(events, str):
        return None
    sfreq = signals.sfreq
    rows = signals.array.good_picks(timing_kind(beats))
    known = events.rr_s[np.isfinite(events.rr_s)]
    atria = rhythm.atria
    # Among fast atrial waves, the marks are unsure.
    marks = Marks() if not isinstance(atria, str) and atria.are_fast else rhythm.marks
    span_s = ventricular_span(marks, float(np.median(known)) if known.size else 1.0)
    lead = tallest_row(signals, rows, beats.samples[beats.template == 0])
    row = _most_atrial_row(signals, rows, beats.samples, span_s)
    locked = not isinstance(atria, str) and atria.per_beat > 1 and atria.per_beat % 1 == 0
    period_s = 60 / atria.rate_bpm if locked and not isinstance(atria, str) else None
    atrial = without_ventricles(signals.values[row], sfreq, beats, events.other, span_s, period_s)
    channels = signals.array.channels
    return RhythmTraces(
        rhythm, (channels[lead], signals.values[lead]), (channels[row], atrial), sfreq, packing
    )


def without_ventricles(
    lead: Floats,
    sfreq: float,
    beats: Beats,
    other: Bools,
    span_s: tuple[float, float],
    period_s: float | None,
) -> Floats:
    """`lead` (times,) less the mean QRS and T wave of each shape; NaN at beats that have no mean.

    Atrial waves that keep step with the beats, `period_s` apart, are in that mean too. They are
    told from it by their copies outside `span_s`, and stay.
    """
    left = lead.astype(float)
    for template in np.unique(beats.template).tolist():
        members = beats.template == template
        margin_s = _OTHER_MARGIN_S if other[members].any() else 0.0
        first = round((span_s[0] - margin_s / 2) * sfreq)
        lags = np.arange(first, round((span_s[1] + margin_s) * sfreq) + 1)
        nexts = np.append(beats.samples[1:], len(lead) - first)[members]
        # In a fast run the next QRS would be in the mean, and leave a sawtooth like atrial waves.
        crowded = nexts + first <= beats.samples[members] + lags[-1]
        wave = np.full(len(lags), np.nan)
        apart = members.copy()
        apart[members] = ~crowded
        if template >= 0 and apart.sum() >= _FEWEST_FOR_A_MEAN:
            samples = beats.samples[spread(apart)]
            wave = _mean(lead, samples, lags)
            if period_s is not None and template == 0:
                cycle = float(np.nanmedian(beats.rr_s)) * sfreq
                wave -= _copies(lead, samples, lags, period_s * sfreq, cycle)
            wave -= np.linspace(wave[0], wave[-1], len(wave))
        for sample, following in zip(beats.samples[members].tolist(), nexts.tolist(), strict=True):
            places = sample + lags
            inside = (places >= 0) & (places < min(following + first, len(lead)))
            left[places[inside]] -= wave[inside]
    return scipy_part("ndimage").gaussian_filter1d(left, _SMOOTHING_S * sfreq)


def _mean(lead: Floats, samples: Ints, lags: Ints) -> Floats:
    waves = epochs(lead[None], samples, lags)[:, 0]
    counts = np.isfinite(waves).sum(axis=0)
    return np.nansum(waves, axis=0, dtype=float) / np.where(counts, counts, np.nan)


def _copies(lead: Floats, samples: Ints, lags: Ints, period: float, cycle: float) -> Floats:
    """The mean beat, a whole number of periods before each lag and ahead of all; else zero."""
    back = np.round(lags - period * np.ceil((lags - lags[0] + 1) / period)).astype(int)
    return np.where(back > lags[-1] - cycle, _mean(lead, samples, back), 0.0)


def _most_atrial_row(
    signals: BeatSignals, rows: Ints, samples: Ints, span_s: tuple[float, float]
) -> int:
    """The one whose waves outside the ventricles' stand highest above its noise."""
    sfreq = signals.sfreq
    values = signals.values[rows, samples[0] : samples[0] + round(_JUDGED_S * sfreq)]
    free = np.ones(values.shape[1], dtype=bool)
    for sample in (samples - samples[0]).tolist():
        free[max(sample + round(span_s[0] * sfreq), 0) : sample + round(span_s[1] * sfreq)] = False
    blur = scipy_part("ndimage").gaussian_filter1d
    values = np.nan_to_num(values)
    smooth = blur(values, 2 * _SMOOTHING_S * sfreq, axis=1)
    # Slopes over 30 ms, which drift has little of.
    lag = max(round(0.03 * sfreq), 1)
    free = free[lag:] & free[:-lag]
    if not free.any():
        return int(rows[0])
    waves = (smooth[:, lag:] - smooth[:, :-lag])[:, free].std(axis=1)
    noise = np.median(np.abs(values - smooth), axis=1)
    return int(rows[(waves / (noise + 0.1 * np.median(noise) + 1e-30)).argmax()])
