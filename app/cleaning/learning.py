"""Finds a plan's weights and patterns in raw samples. All of it is work for the pool."""

import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.cleaning.cleaner import options
from ...analysis.cleaning.plan import CleaningPlan
from ...analysis.cleaning.regression import fit_weights
from ...analysis.cleaning.ssp import Origin, find_patterns
from ...analysis.errors import InputError
from ...analysis.progress import Progress, part_of
from ...analysis.sensors.array import Body, Kind, SensorArray
from ...analysis.sensors.stream import StreamInfo
from ...devices.feed import DisplayFeed
from ...devices.timeline import STALL_S
from ...storage.cleaning.cleaned import cleaned
from ...storage.opening import open_recording
from ...storage.recording import MemoryRecording, OpenOptions, Recording
from ...storage.spans import with_saved_spans
from .signals import signals_of

_PIECE_S = 10.0
_MOST_PIECES = 12
_PATTERNS = {"empty room": 3, "heartbeats": 2, "blinks": 1}
_LOOK_EVERY_S = 0.25
_FEWEST_FOR_USUAL_SSS = 100


def usual_plan(array: SensorArray) -> CleaningPlan:
    """What the array can do without being taught. It is idle if that is nothing."""
    possible = options(array)
    if not possible.why_no_regression:
        return CleaningPlan(regression="adaptive")
    # On smaller arrays SSS reshapes the traces, so the operator must ask for it.
    whole_head = array.body is Body.HEAD and len(array.placed) >= _FEWEST_FOR_USUAL_SSS
    sss = whole_head and not possible.why_no_sss
    return CleaningPlan(gradiometer_order=possible.highest_order, sss=sss)


def last_seconds(
    feed: DisplayFeed, info: StreamInfo, seconds: float, progress: Progress
) -> Recording:
    """The raw stream, as a recording. Waits for as much as the feed has not kept."""
    wanted = round(seconds * feed.rate.sfreq)
    while (values := feed.unfiltered(seconds)[0]).shape[1] < wanted:
        progress(values.shape[1] / wanted)
        if time.monotonic() - feed.written_at > STALL_S:
            raise InputError(f"No samples are arriving: none for {STALL_S:g} s.")
        time.sleep(_LOOK_EVERY_S)
    info = replace(
        info,
        array=info.array.with_bads(feed.marked.union(feed.monitor.faults)),
        sfreq=feed.rate.sfreq,
        gains=np.ones(len(values)),
        dtype=values.dtype,
        head_coils_hz=(),
    )
    return MemoryRecording(info, values)


def with_weights(
    plan: CleaningPlan, raw: Recording, bads: frozenset[str], progress: Progress
) -> CleaningPlan:
    """From pieces spread over the whole recording."""
    signals = signals_of(raw)
    size = round(_PIECE_S * signals.sfreq)
    spans = [(a, min(a + size, b)) for start, b in signals.runs for a in range(start, b, size)]
    spans = spans[:: max(-(-len(spans) // _MOST_PIECES), 1)]

    def piece(index: int) -> Floats:
        progress(index / len(spans))
        return signals.read(*spans[index])

    array = signals.array.with_bads(signals.array.bads | bads)
    weights = fit_weights(array, plan, map(piece, range(len(spans))), signals.sfreq)
    return plan.changed(regression="fixed", weights=weights)


def with_patterns(
    plan: CleaningPlan, origin: Origin, raw: Recording, bads: frozenset[str], progress: Progress
) -> CleaningPlan:
    """They replace those of the same origin, and are found in what the other steps leave."""
    plan = plan.changed(patterns=tuple(p for p in plan.patterns if p.origin != origin))
    bads = (bads | raw.info.array.bads).intersection(raw.info.array.names)
    signals = signals_of(cleaned(raw, plan, bads, part_of(progress, 0, 0.4)))
    signals = replace(signals, array=signals.array.with_bads(signals.array.bads | bads))
    found = find_patterns(origin, signals, _PATTERNS[origin], part_of(progress, 0.4, 1))
    return plan.changed(patterns=(*plan.patterns, *found))


def with_empty_room(
    plan: CleaningPlan, path: Path, array: SensorArray, progress: Progress
) -> CleaningPlan:
    with open_recording(path, OpenOptions()) as room:
        fields = (array.names[row] for row in array.good_picks(Kind.FIELD))
        if missing := sorted(set(fields) - set(room.info.array.names)):
            raise InputError(
                f"{path.name} has no channel {missing[0]}. Choose an empty room that was "
                "recorded with this instrument."
            )
        marked = with_saved_spans(room, path)
        return with_patterns(plan, "empty room", marked, array.bads, progress)
