"""What several commands share: opening files, reading an instant, and printing."""

import json
import sys
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.errors import InputError
from ...analysis.sensors.array import Body, SensorArray
from ...analysis.signal.display import DisplayRate
from ...analysis.signal.filters import Filters
from ...storage.opening import open_recording
from ...storage.recording import OpenOptions, Recording
from ...storage.stretches import read_stretch

_BASELINE_CHUNK = 10_000


def file_options(arguments: Namespace) -> OpenOptions:
    return OpenOptions(
        arguments.profile, arguments.sensors, arguments.sfreq, arguments.unit, arguments.condition
    )


def tell(text: str) -> None:
    print(f"isofield: {text}", file=sys.stderr)


def print_json(result: dict[str, Any]) -> None:
    print(json.dumps(result, allow_nan=False), flush=True)


def open_and_tell(path: Path, arguments: Namespace) -> Recording:
    recording = open_recording(path, file_options(arguments))
    for note in recording.notes:
        tell(note)
    return recording


def source_array(recording: Recording, arguments: Namespace) -> SensorArray:
    array = recording.info.array
    if arguments.origin is None:
        return array
    if array.body is Body.CHEST:
        raise InputError("--origin is the centre of a head's sphere, and this array is flat.")
    return replace(array, origin=np.array(arguments.origin))


def sample_at(recording: Recording, time_s: float, flag: str) -> int:
    info = recording.info
    if not recording.stop:
        raise InputError("The file holds no samples.")
    # The moment at which the last sample ends still counts as inside.
    if not -0.5 <= (time_s - info.start_s) * info.sfreq <= recording.stop + 1e-6:
        first, last = info.start_s, info.time_of(recording.stop - 1)
        raise InputError(
            f"{flag} {time_s:g} is outside the file, which runs from {first:g} to {last:g} s."
        )
    return min(max(info.sample_at(time_s), 0), recording.stop - 1)


class Samples:
    """A file's samples in SI units, with the filters and the baseline that were asked for."""

    def __init__(self, recording: Recording, arguments: Namespace) -> None:
        self._recording, self._arguments = recording, arguments
        if arguments.low_pass and arguments.low_pass >= recording.info.sfreq / 2:
            raise InputError(
                f"--low-pass must be below {recording.info.sfreq / 2:g} Hz for this file."
            )
        self._baseline: Floats = np.zeros((len(recording.info.array), 1))
        if arguments.baseline is not None:
            self._baseline = self._mean(*arguments.baseline)

    def read(self, start: int, stop: int) -> Floats:
        arguments = self._arguments
        if not (arguments.high_pass or arguments.low_pass or arguments.notch):
            return self._recording.read(start, stop) - self._baseline
        filters = Filters(arguments.high_pass, arguments.low_pass, arguments.notch)
        rate = DisplayRate(self._recording.info, factor=1)
        # A generous margin, so that separately read stretches have the same high-pass level.
        stretch = read_stretch(
            self._recording, rate, start, stop, filters, margin_s=20 if filters.high_pass else 1
        )
        return stretch.values - self._baseline

    def _mean(self, first_s: float, last_s: float) -> Floats:
        if last_s < first_s:
            raise InputError("--baseline must give the earlier time first.")
        first, last = (sample_at(self._recording, t, "--baseline") for t in (first_s, last_s))
        total, count = np.zeros_like(self._baseline), np.zeros_like(self._baseline)
        for start in range(first, last + 1, _BASELINE_CHUNK):
            values = self.read(start, min(start + _BASELINE_CHUNK, last + 1))
            total += np.nansum(values, axis=1, keepdims=True)
            count += np.isfinite(values).sum(axis=1, keepdims=True)
        if not count.any():
            raise InputError(
                "The --baseline interval holds no samples: it lies in a gap or in damage."
            )
        return np.divide(total, count, out=np.full_like(total, np.nan), where=count > 0)
