"""Finds a recording's heartbeats at its own rate, with only a few channels in memory at once."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...analysis.arrays import Floats, Ints
from ...analysis.beats.detect import clear_of, detect_beats_in_batches, may_face_heart
from ...analysis.beats.envelope import working_step
from ...analysis.beats.failed_leads import blank_still
from ...analysis.beats.pacing import are_sharp, is_pacing, without_atrial
from ...analysis.beats.packing import Packing
from ...analysis.beats.ready_made import LONGEST_READY_S, ready_beat
from ...analysis.beats.spikes import PacingSpike, find_spikes, remove_spikes, watched_rows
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
_SPIKE_MARGIN_S = 0.2


def beat_keys(recording: Recording) -> dict[str, Any]:
    """The keys of `isofield beats`. Times are on the file's axis."""

    def times_s(samples: Ints) -> list[float]:
        return [round(recording.info.time_of(sample), 6) for sample in samples.tolist()]

    samples, timed_by, spikes = beats_of(recording)
    return {
        "times_s": times_s(samples),
        "timed_by": timed_by,
        "paced": bool(spikes.size),
        "pacing_spikes_s": times_s(spikes),
    }


def beats_of(recording: Recording) -> tuple[Ints, str, Ints]:
    """The middle sample of each QRS, whether `ECG` or `field` showed them, and pacing spikes."""
    info = recording.info
    none = np.zeros(0, dtype=int)
    if recording.stop / info.sfreq <= LONGEST_READY_S:
        rows = info.array.good_picks(Kind.ECG, Kind.FIELD)
        values = np.empty((len(rows), recording.stop))
        _read(recording, rows, Packing.whole(recording.stop), values)
        if ready := ready_beat(replace(info, array=_only(info.array, rows)), values):
            return np.array([ready.sample]), ready.timed_by, none

    runs = unbroken_runs(recording, DisplayRate(info, 1))
    packing = Packing.around(runs, recording.stop, info.sfreq, working_step(info.sfreq))
    spikes = _spikes_of(recording, packing)
    paced = none
    if are_sharp(spikes):
        samples, timed_by = _detect(recording, packing, spikes)
        if is_pacing(spikes, samples, info.sfreq):
            paced = np.array([spike.sample for spike in spikes])
            samples = without_atrial(samples, paced, info.sfreq)
    if not paced.size:
        samples, timed_by = _detect(recording, packing, [])
    samples = clear_of(spans_of(recording), packing.unpacked(samples), info.sfreq)
    return samples, timed_by, packing.unpacked(paced)


def _spikes_of(recording: Recording, packing: Packing) -> list[PacingSpike]:
    """In packed samples. The field of a head or a back may show a stimulator's pulses instead."""
    info = recording.info
    kinds = (Kind.ECG, Kind.FIELD) if may_face_heart(info.array) else (Kind.ECG,)
    if not (watched := watched_rows(info.array, kinds)):
        return []
    rows = np.concatenate(list(watched.values()))
    watched = watched_rows(_only(info.array, rows))
    margin = round(_SPIKE_MARGIN_S * info.sfreq)
    spikes = []
    for start, stop, place in packing.pieces(_VALUES_IN_A_READ // 2 // len(rows)):
        first = max(start - margin, 0)
        last = min(stop + margin, recording.stop)
        values = np.empty((len(rows), last - first))
        _read(recording, rows, Packing(recording.stop, ((first, last),)), values)
        found = find_spikes(values, watched, info.sfreq)
        shift = place.start + first - start
        spikes += [s.shifted(shift) for s in found if start <= first + s.sample < stop]
    return spikes


def _detect(recording: Recording, packing: Packing, spikes: list[PacingSpike]) -> tuple[Ints, str]:
    """In packed samples, with the `spikes` taken out."""
    info = recording.info

    def batches(kind: Kind) -> Iterator[tuple[Floats, Ints]]:
        wanted = info.array.good_picks(kind)
        size = max(_VALUES_IN_A_BATCH // packing.size, -(-len(wanted) // _MOST_BATCHES), 1)
        room = np.empty((min(size, len(wanted)), packing.size))
        for first in range(0, len(wanted), size):
            rows = wanted[first : first + size]
            values = room[: len(rows)]
            _read(recording, rows, packing, values)
            remove_spikes(values, np.arange(len(rows)), spikes, info.sfreq)
            blank_still(values, np.arange(len(rows)), info.sfreq)
            yield values, lead_rows(_only(info.array, rows), values, kind)

    leads = _only(info.array, info.array.good_picks(Kind.ECG, Kind.FIELD))
    seek = may_face_heart(info.array) and not info.provenance.positions
    return detect_beats_in_batches(leads, batches, packing.size, info.sfreq, seek_hidden=seek)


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
