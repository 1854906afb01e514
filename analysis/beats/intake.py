"""From raw samples to sorted beats: the steps in their order, and what they had to leave out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints
from ..sensors.array import Kind, SensorArray
from ..sensors.stream import StreamInfo
from ..signal.display import filtered_rows
from ..signal.health import Fault
from ..signal.spans import Span
from .classify import classify
from .clipping import clipped_runs, mostly_clipped
from .detect import clear_of, detect_beats
from .failed_leads import lead_failures
from .pacing import are_sharp, is_pacing, with_pacing, without_atrial
from .prepare import prepare
from .spikes import find_spikes, remove_spikes, watched_rows
from .values import Beats, BeatSignals


@dataclass(frozen=True, eq=False)
class Intake:
    """`failed` has the channels to leave out, for each segment or else once for all.

    `dead` has the spans in which other channels showed nothing. `clipped` names the channels whose
    peaks are cut off in so many beats that they can time them, but not be measured. `values`
    are the raw samples without the pacing spikes, and NaN where a channel was dead.
    """

    values: Floats
    signals: BeatSignals
    beats: Beats
    failed: tuple[dict[str, Fault], ...]
    dead: dict[str, list[Span]]
    clipped: frozenset[str]


@dataclass(frozen=True, eq=False)
class _Search:
    array: SensorArray
    values: Floats
    failed: tuple[dict[str, Fault], ...]
    dead: dict[str, list[Span]]
    samples: Ints
    timed_by: str


def take_in(
    info: StreamInfo, values: Floats, segments: Sequence[Span] = (), bad_spans: Sequence[Span] = ()
) -> Intake:
    """Raw SI `values` (channels, times) are NaN in gaps and `bad_spans`, and are not changed.

    `segments` are the positions of a scan.
    """
    sfreq = info.sfreq
    found, spikes = _search_without_spikes(info, values, segments)
    samples = clear_of(bad_spans, without_atrial(found.samples, spikes, sfreq), sfreq)
    clipped = clipped_runs(found.values, found.array.good_picks(Kind.FIELD, Kind.ECG))
    lost = mostly_clipped(clipped, samples, sfreq)
    signals = prepare(found.array, found.values, sfreq, info.mains_hz, segments)
    signals = replace(signals, clipped=clipped)
    if spikes.size:
        signals = replace(signals, filters=f"{signals.filters}; pacing spikes bridged")
    beats = classify(signals, samples, found.timed_by, bad_spans)
    beats = with_pacing(beats, spikes, sfreq)
    names = frozenset(info.array.names[row] for row in lost)
    return Intake(found.values, signals, beats, found.failed, found.dead, names)


def _search_without_spikes(
    info: StreamInfo, values: Floats, segments: Sequence[Span]
) -> tuple[_Search, Ints]:
    """With the samples of the pacing spikes. Pulses that prove to be glitches stay in."""
    spikes = find_spikes(values, watched_rows(info.array), info.sfreq)
    # The step between two of a scan's positions is as sharp as a spike.
    joins = [first for first, _ in segments]
    spikes = [s for s in spikes if not any(s.start <= join <= s.stop for join in joins)]
    if are_sharp(spikes):
        cleaned = values.copy()
        remove_spikes(cleaned, filtered_rows(info.array), spikes, info.sfreq)
        found = _search(info, cleaned, segments, is_copy=True)
        if is_pacing(spikes, found.samples, info.sfreq):
            return found, np.array([spike.sample for spike in spikes])
        del cleaned, found
    return _search(info, values, segments, is_copy=False), np.zeros(0, dtype=int)


def _search(info: StreamInfo, values: Floats, segments: Sequence[Span], is_copy: bool) -> _Search:
    failed = []
    dead: dict[str, list[Span]] = {}
    for first, last in segments or ((0, values.shape[1]),):
        faults, spans = lead_failures(info, values[:, first:last])
        failed.append(faults)
        for row, own in spans.items():
            own = [(first + start, min(first + stop, last)) for start, stop in own]
            dead.setdefault(info.array.names[row], []).extend(own)
    if dead and not is_copy:
        values = values.copy()
    for name, own in dead.items():
        for start, stop in own:
            values[info.array.names.index(name), start:stop] = np.nan
    array = info.array if segments else info.array.with_bads(info.array.bads | set(failed[0]))
    samples, timed_by = detect_beats(array, values, info.sfreq, prefer_ecg=bool(segments))
    return _Search(array, values, tuple(failed), dead, samples, timed_by)
