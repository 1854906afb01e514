"""The stimuli of a recording, from its trigger channels or its markers."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..progress import Progress, unwatched
from ..sensors.array import Kind, SensorArray
from ..sensors.stream import Marker
from ..signal.signals import Signals
from .edits import EpochPlan
from .triggers import PulseReader, find_levels
from .values import Trial

OPERATOR_NOTES = (
    "Marker",
    "Moved",
    "Coughed",
    "Holds breath",
    "Symptoms",
    "Rest begins",
    "Stress begins",
    "Stress ends",
    "Recovery begins",
)
# Vendors' channels that sum up the single lines, the most complete first.
_COMPOSITES = ("STI101", "STI014")
_PIECE_S = 10.0


def trigger_choices(array: SensorArray) -> list[str]:
    """A trigger may be wired to an auxiliary input, too."""
    return [array.names[row] for kind in (Kind.TRIGGER, Kind.AUX) for row in array.picks(kind)]


def trigger_groups(array: SensorArray, plan: EpochPlan) -> list[list[int]]:
    """Rows to listen to. The first group with events counts, and after them all the markers."""
    if plan.trigger == "":
        return []
    if plan.trigger is not None:
        if plan.trigger not in array.names:
            raise InputError(f"There is no trigger channel {plan.trigger}. Choose another.")
        return [[array.names.index(plan.trigger)]]
    rows = array.good_picks(Kind.TRIGGER).tolist()
    sums = [r for name in _COMPOSITES for r in rows if array.names[r].replace(" ", "") == name]
    return [*([row] for row in sums), [row for row in rows if row not in sums]]


def pulse_events(pulses: Iterable[tuple[int, int]], channel: str, alone: bool) -> list[Marker]:
    """Codes carry their channel's name where several channels are listened to."""
    return [Marker(at, str(code) if alone else f"{channel}: {code}") for at, code in pulses]


def marker_events(markers: Iterable[Marker], plan: EpochPlan) -> list[Marker]:
    """Notes and marks of bad stretches are stimuli only if the markers were chosen outright."""
    if plan.trigger is not None:
        return [] if plan.trigger else [marker for marker in markers if not marker.is_bad_span]
    return [
        marker
        for marker in markers
        if marker.text not in OPERATOR_NOTES and not marker.text.upper().startswith(("BAD", "EDGE"))
    ]


def find_events(
    signals: Signals, markers: Sequence[Marker], plan: EpochPlan, progress: Progress = unwatched
) -> list[Trial]:
    """In order of time, at the stimulus (the trigger plus the plan's delay), not yet judged."""
    groups = trigger_groups(signals.array, plan)
    lines = _read_lines(signals, [row for group in groups for row in group], progress)
    for group in groups:
        events = []
        for row in group:
            channel = signals.array.channels[row]
            events += pulse_events(_pulses(lines[row], channel.unit), channel.name, len(group) == 1)
        if events:
            break
    else:
        events = marker_events(markers, plan)
        if plan.trigger is None:
            # What is written only once is somebody's note.
            counts = Counter(event.text for event in events)
            events = [event for event in events if counts[event.text] > 1]
    delay = round(plan.delay_s * signals.sfreq)
    return [Trial(at + delay, text) for at, text in sorted({(e.sample, e.text) for e in events})]


def _read_lines(
    signals: Signals, rows: list[int], progress: Progress
) -> dict[int, list[tuple[int, Floats]]]:
    lines: dict[int, list[tuple[int, Floats]]] = {row: [] for row in rows}
    size = max(round(_PIECE_S * signals.sfreq), 1)
    for start, stop in signals.runs if rows else ():
        for first in range(start, stop, size):
            progress(first / signals.length)
            values = signals.read(first, min(first + size, stop))
            for row in rows:
                # Most lines are idle, and then take no memory.
                line = values[row]
                idle = (line == line[0]).all()
                kept = np.broadcast_to(float(line[0]), line.shape) if idle else line.copy()
                lines[row].append((first, kept))
    return lines


def _pulses(pieces: list[tuple[int, Floats]], unit: str) -> list[tuple[int, int]]:
    levels = find_levels(np.concatenate([np.zeros(0), *(part for _, part in pieces)]), unit)
    if levels is None:
        return []
    reader = PulseReader(levels)
    pulses = []
    starts = {start for start, _ in pieces}
    for start, part in pieces:
        # One more sample lets a pulse on the last sample of a run be found.
        pulses += reader.add(
            start, part if start + len(part) in starts else np.append(part, np.nan)
        )
    return pulses
