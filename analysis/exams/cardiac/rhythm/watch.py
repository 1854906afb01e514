"""Looks for a pause or a run in the newest samples of a recording that is under way."""

from dataclasses import dataclass

import numpy as np

from ....arrays import Floats
from ....beats.classify import classify
from ....beats.detect import detect_beats
from ....beats.values import BeatSignals
from ....sensors.array import SensorArray
from .events import SHORTEST_RUN, find_events, timing_kind
from .leads import Leads
from .words import run_words

WINDOW_S = 20.0
_LOWEST_RATE_HZ = 250.0
# Fewer do not show what is normal.
_FEWEST_NORMAL = 6
# The newest beats may be cut short, and are judged in the next window.
_SETTLED_S = 0.5


@dataclass(frozen=True)
class Sighting:
    """`words` describe what happened between the samples `start` and `stop` of the window."""

    start: int
    stop: int
    words: str


def watch(array: SensorArray, values: Floats, sfreq: float) -> list[Sighting]:
    """In the display's filtered `values` (channels, times), by the same rules as in review."""
    step = max(int(sfreq / _LOWEST_RATE_HZ), 1)
    length = values.shape[1] // step
    values = np.mean([values[:, first : length * step : step] for first in range(step)], axis=0)
    sfreq /= step
    signals = BeatSignals(array, sfreq, values, "")
    beats = classify(signals, *detect_beats(array, values, sfreq))
    if (beats.template == 0).sum() < _FEWEST_NORMAL:
        return []
    if (leads := Leads.of(signals, timing_kind(beats), beats.samples)) is None:
        return []
    events = find_events(signals, beats, leads)
    at = beats.samples.tolist()
    seen = [
        Sighting(at[beat - 1], at[beat], f"A pause: an RR of {events.rr_s[beat]:.1f} s.")
        for beat in events.after_pauses.tolist()
    ]
    for run in events.runs:
        settled = sum(each < length - _SETTLED_S * sfreq for each in at[run.first :])
        if min(run.count, settled) >= SHORTEST_RUN and run.first:
            last = at[run.first + run.count - 1]
            seen.append(Sighting(at[run.first], last, f"A run of {run_words(run, events)}."))
    if events.silence_s:
        settled = length - round(_SETTLED_S * sfreq)
        seen.append(Sighting(at[-1], settled, f"No beat for {events.silence_s:.0f} s."))
    seen.sort(key=lambda sighting: sighting.stop)
    return [Sighting(step * each.start, step * each.stop, each.words) for each in seen]
