"""`isofield beats`"""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.beats.detect import detect_beats
from ...analysis.beats.ready_made import ready_beat
from ...analysis.errors import InputError
from ...analysis.sensors.array import Kind, SensorArray
from ...analysis.wording import count
from ...storage.opening import open_recording
from ...storage.recording import Recording
from ..cleaning.opening import as_stored, cleaning_notes
from .common import file_options, print_json, tell

_SAMPLES_AT_ONCE = 100_000


def run(arguments: Namespace) -> int:
    status = 0
    for path in arguments.files:
        try:
            with open_recording(path, file_options(arguments)) as raw:
                recording = as_stored(raw, path)
                result = find_beats(path, recording)
        except InputError as error:
            tell(str(error))
            status = 2
            continue
        for note in cleaning_notes(recording):
            tell(f"{path.name}: {note}")
        if arguments.json:
            print_json(result)
        else:
            _print_text(result)
    return status


def find_beats(path: Path, recording: Recording) -> dict[str, Any]:
    info = recording.info
    rows = info.array.good_picks(Kind.ECG, Kind.FIELD)
    if not rows.size:
        raise InputError(f"{path.name} has no good ECG or field channel to find heartbeats in.")
    try:
        values = np.empty((len(rows), recording.stop))
        for start in range(0, recording.stop, _SAMPLES_AT_ONCE):
            stop = min(start + _SAMPLES_AT_ONCE, recording.stop)
            values[:, start:stop] = recording.read(start, stop)[rows]
        # The step to an unrelated stretch is no QRS.
        for sample in recording.breaks:
            values[:, max(sample - round(0.03 * info.sfreq) - 1, 0) : sample] = np.nan
        leads = SensorArray(tuple(info.array.channels[row] for row in rows))
        if ready := ready_beat(replace(info, array=leads), values):
            samples, timed_by = np.array([ready.sample]), ready.timed_by
        else:
            samples, timed_by = detect_beats(leads, values, info.sfreq)
    except MemoryError as error:
        raise InputError(f"{path.name} is too large for this computer's memory.") from error
    return {
        "file": str(path),
        "times_s": [round(info.time_of(sample), 6) for sample in samples.tolist()],
        "timed_by": timed_by,
        "simulated": info.simulated,
    }


def _print_text(result: dict[str, Any]) -> None:
    times = result["times_s"]
    found = f"{count(len(times), 'beat')} in the {result['timed_by']}"
    summary = found if times else "no heartbeats found"
    if len(times) > 1:
        summary += f", {60 / np.median(np.diff(times)):.0f} a minute"
    print(f"{result['file']}: {summary}{' (SIMULATED)' * result['simulated']}")
    for time_s in times:
        print(f"  {time_s:.3f} s")
