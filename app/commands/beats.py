"""`isofield beats`"""

from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.beats.detect import why_undetectable
from ...analysis.errors import InputError
from ...analysis.sensors.array import Kind
from ...analysis.signal.display import DisplayRate
from ...analysis.wording import count
from ...storage.averaged_down import unbroken_runs
from ...storage.opening import open_recording
from ...storage.recording import Recording
from ...storage.spans import span_remarks, spans_of
from ..cleaning.opening import as_stored, cleaning_notes
from ..instants.beat_times import beat_keys
from ..kinds.registry import all_kinds, required_kind
from .common import file_options, print_json, tell


def run(arguments: Namespace) -> int:
    status = 0
    options = file_options(arguments)
    for path in arguments.files:
        try:
            with open_recording(path, options) as raw:
                recording = as_stored(raw, path)
                result = find_beats(path, recording, options.exam or _stated_kind(recording))
        except InputError as error:
            tell(str(error))
            status = 2
            continue
        for note in (*cleaning_notes(recording), *span_remarks(recording)):
            tell(f"{path.name}: {note}")
        if not result["times_s"] and (limit := why_undetectable(raw.stop, raw.info.sfreq)):
            tell(f"{path.name}: {limit}")
        if arguments.json:
            print_json(result)
        else:
            _print_text(result, recording)
    return status


def find_beats(path: Path, recording: Recording, exam: str | None = None) -> dict[str, Any]:
    """As the kind of `exam` finds them. Without one, any ECG or field will do."""
    info = recording.info
    keys_of = beat_keys if exam is None else required_kind(info, exam).beat_keys
    if not info.array.good_picks(Kind.ECG, Kind.FIELD).size:
        raise InputError(f"{path.name} has no good ECG or field channel to find heartbeats in.")
    try:
        found = keys_of(recording)
    except MemoryError as error:
        raise InputError(
            f"{path.name} is too large for this computer's memory: it holds "
            f"{recording.n_samples:,} samples of {count(len(info.array), 'channel')}."
        ) from error
    return {
        "file": str(path),
        **found,
        "simulated": info.simulated,
        "bad_spans": [
            {"start_s": info.time_of(start), "duration_s": (stop - start) / info.sfreq}
            for start, stop in spans_of(recording)
        ],
    }


def _stated_kind(recording: Recording) -> str | None:
    """The one that the file states, if it is installed."""
    name = recording.info.exam
    return name if name and any(kind.name == name for kind in all_kinds()) else None


def _intervals_s(times_s: list[float], recording: Recording) -> Floats:
    """Only between beats of one unbroken run: a hole may hide others."""
    info = recording.info
    runs = unbroken_runs(recording, DisplayRate(info, 1))
    run_of_beat = np.searchsorted([info.time_of(start) for start, _ in runs], times_s)
    return np.diff(times_s)[np.diff(run_of_beat) == 0]


def _print_text(result: dict[str, Any], recording: Recording) -> None:
    times = result["times_s"]
    found = f"{count(len(times), 'beat')} in the {result['timed_by']}"
    summary = found if times else "no heartbeats found"
    if (intervals := _intervals_s(times, recording)).size:
        summary += f", {60 / np.median(intervals):.0f} a minute"
    if spikes := result.get("pacing_spikes_s"):
        summary += f", {count(len(spikes), 'pacing spike')}"
    if result["simulated"]:
        summary += " (SIMULATED)"
    print(f"{result['file']}: {summary}")
    for time_s in times:
        print(f"  {time_s:.3f} s")
