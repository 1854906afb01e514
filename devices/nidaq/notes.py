"""What the operator should know about a task that the cards have accepted."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...analysis.sensors.profile import Instrument
from ...analysis.sensors.wiring import Wire
from .task import InputTask

_MOST_NAMES = 6


def notes_on(instrument: Instrument, wires: Sequence[Wire], task: InputTask) -> Iterator[str]:
    asked = instrument.profile.sfreq_hz
    if not math.isclose(task.sfreq, asked):
        yield f"The cards sample at {task.sfreq:.10g} Hz, not at the profile's {asked:.10g} Hz."
    wired = {wire.channel for wire in wires}
    if unwired := [name for name in instrument.array.names if name not in wired]:
        yield f"Not wired, and so left out: {_some(unwired)}."
    if coupled := [wire.channel for wire in wires if wire.coupling == "ac"]:
        yield f"AC coupling removes the slow part of {_some(coupled)}."
    if task.simulated:
        yield "NI-DAQmx is simulating a card, so these samples are not measurements."
    if task.delays_s.any():
        yield _delay_note(wires, task)


def _delay_note(wires: Sequence[Wire], task: InputTask) -> str:
    delays = np.round(task.delays_s * 1e3, 3)
    if np.isnan(delays).any():
        return "The converters delay the samples by an unknown time. This is not corrected."
    if len(set(delays)) == 1:
        return (
            f"The converters delay every input by {delays[0]:g} ms. A wired trigger is delayed "
            "alike; markers set by hand or by another computer are not."
        )
    names = np.array([wire.channel for wire in wires])
    groups = [f"{d:g} ms for {_some(list(names[delays == d]))}" for d in np.unique(delays)]
    return (
        f"The converters' delays differ: {'; '.join(groups)}. This is not corrected, "
        "so latencies between these channels are off by the difference."
    )


def _some(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + (f" and {more} more" if more > 0 else "")
