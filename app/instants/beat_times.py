"""Finds a recording's heartbeats at its own rate, with only a few channels in memory at once."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...analysis.arrays import Floats, Ints
from ...analysis.beats.detect import clear_of, detect_beats_in_batches
from ...analysis.beats.envelope import working_step
from ...analysis.beats.packing import Packing
from ...analysis.beats.ready_made import LONGEST_READY_S, ready_beat
from ...analysis.beats.stretches import lead_rows
from ...analysis.sensors.array import Kind, SensorArray
from ...analysis.signal.display import DisplayRate
from ...analysis.signal.spans import blank
from ...storage.averaged_down import unbroken_runs
from ...storage.recording import Recording
from ...storage.spans import spans_of

_VALUES_IN_A_READ = 2**21
_VALUES_IN_A_BATCH = 2**24
# Each batch is one more pass through the file.
_MOST_BATCHES = 12
_STEP_AT_BREAK_S = 0.03


def beat_keys(recording: Recording) -> dict[str, Any]:
    """`times_s` on the file's axis, and `timed_by`, for `isofield beats`."""
    samples, timed_by = beats_of(recording)
    times_s = [round(recording.info.time_of(sample), 6) for sample in samples.tolist()]
    return {"times_s": times_s, "timed_by": timed_by}


def beats_of(recording: Recording) -> tuple[Ints, str]:
    """The sample in the middle of each QRS, and whether the `ECG` or the `field` showed them."""
    info = recording.info
    if recording.stop / info.sfreq <= LONGEST_READY_S:
        rows = info.array.good_picks(Kind.ECG, Kind.FIELD)
        values = np.empty((len(rows), recording.stop))
        _read(recording, rows, Packing.whole(recording.stop), values)
        if ready := ready_beat(replace(info, array=_only(info.array, rows)), values):
            return np.array([ready.sample]), ready.timed_by

    runs = unbroken_runs(recording, DisplayRate(info, 1))
    packing = Packing.around(runs, recording.stop, info.sfreq, working_step(info.sfreq))

    def batches(kind: Kind) -> Iterator[tuple[Floats, Ints]]:
        wanted = info.array.good_picks(kind)
        size = max(_VALUES_IN_A_BATCH // packing.size, -(-len(wanted) // _MOST_BATCHES), 1)
        room = np.empty((min(size, len(wanted)), packing.size))
        for first in range(0, len(wanted), size):
            rows = wanted[first : first + size]
            values = room[: len(rows)]
            _read(recording, rows, packing, values)
            yield values, lead_rows(_only(info.array, rows), values, kind)

    leads = _only(info.array, info.array.good_picks(Kind.ECG, Kind.FIELD))
    samples, timed_by = detect_beats_in_batches(leads, batches, packing.size, info.sfreq)
    return clear_of(spans_of(recording), packing.unpacked(samples), info.sfreq), timed_by


def _only(array: SensorArray, rows: Ints) -> SensorArray:
    return SensorArray(tuple(array.channels[row] for row in rows))


def _read(recording: Recording, rows: Ints, packing: Packing, values: Floats) -> None:
    """Fills `values` (rows, packed samples) in SI units, with NaN in holes and bad spans."""
    info = recording.info
    values.fill(np.nan)
    for start, stop, place in packing.pieces(max(_VALUES_IN_A_READ // len(info.array), 1)):
        piece = values[:, place]
        for block in recording.blocks(start, stop):
            in_si = block.samples[rows] * info.gains[rows, None]
            piece[:, block.start - start : block.stop - start] = in_si
    # The step to an unrelated stretch is no QRS.
    reach = round(_STEP_AT_BREAK_S * info.sfreq) + 1
    steps = [(sample - reach, sample) for sample in recording.breaks]
    blank(values, 0, packing.packed([*spans_of(recording), *steps]).tolist())
