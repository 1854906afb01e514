"""Recordings as MNE-Python objects."""

from datetime import UTC, datetime
from typing import Any

from ...analysis.arrays import Floats
from ...analysis.clock import local_time
from ...analysis.errors import InputError
from ...analysis.libraries import load_mne
from ...analysis.progress import Progress, unwatched
from ...analysis.sensors.stream import Gap
from ..fif_extras import BOUNDARIES, description, exported_length, holes
from ..recording import Recording
from ..scan_folder import ScanRecording
from .coil_types import type_coils
from .mne_header import build_info
from .mne_history import add_history

_BUFFER_VALUES = 2**19
_EXACT_ANNOTATIONS = 2**23
# FIF counts seconds from 1970 in 32 bits, with a sign.
_EARLIEST = datetime(1901, 12, 14, tzinfo=UTC)
_LATEST = datetime(2038, 1, 19, tzinfo=UTC)


class Conversion:
    """A recording on its way to an MNE-Python `Raw` or `Evoked`.

    `notes` say what MNE-Python is not given, and `coils` what it must be told.
    `original` is the `Info` of the vendor's file that the recording was read from, if any.
    """

    def __init__(self, recording: Recording, original: Any = None) -> None:
        if not recording.n_samples:
            raise InputError("The recording holds no samples.")
        self._recording = recording
        self.notes: list[str] = []
        self.holes = holes(recording)
        self.coils = type_coils(recording.info, original)
        self._info = build_info(recording.info, self.coils, self.notes)
        add_history(self._info, recording.info, original, self.notes)
        self.grade = int(self._info.compensation_grade or 0)
        self._info["description"] = description(recording, self._info)
        if (started := recording.started) is not None:
            started = started if started.tzinfo else local_time(started)
            if _EARLIEST <= started < _LATEST:
                self._info.set_meas_date(started.astimezone(UTC))
            else:
                self.notes.append(
                    f"FIF holds dates from {_EARLIEST:%Y-%m-%d} to {_LATEST:%Y-%m-%d}, "
                    "so the start date was left out."
                )
        if recording.track is not None:
            self.notes.append("The head's track was left out: FIF holds one head position.")
        if isinstance(recording, ScanRecording):
            self.notes.append(
                "The scan's positions follow each other, each with a marker. "
                "The coils are written once, without the bed's offsets."
            )

    def evoked(self) -> Any:
        recording = self._recording
        info = self._recording.info
        length = exported_length(recording)
        values = recording.read(0, length)
        if any(hole.start < length for hole in holes(recording)):
            raise InputError("The average has missing samples, which an evoked file cannot mark.")
        if length < recording.stop:
            self.notes.append(f"Only the first {length} samples, the average itself, were written.")
        if recording.markers:
            self.notes.append("An evoked file holds no markers, so they were left out.")
        return load_mne().EvokedArray(
            values,
            self._info,
            tmin=info.start_s - recording.stimulus_s,
            comment=info.average_name or ("Simulated average" if info.simulated else "Average"),
            nave=recording.n_averaged,
            verbose="error",
        )

    def raw(self, saving: Progress | None = None, factors: Floats | None = None) -> Any:
        """With `saving`, which hears how far it was read, it is only good for writing a file.

        That file is in single precision if it is given the `single_factors`.
        """
        annotations = self._annotations()
        from .mne_raw import LazyRaw, SavingRaw

        recording = self._recording
        known = self.holes
        progress = saving or unwatched

        def read(start: int, stop: int) -> Floats:
            progress(start / recording.stop)
            values = recording.read(start, stop)
            # Annotated skips are zeros, as in MNE-Python. Damage found only now stays NaN.
            for hole in known:
                if hole.start < stop and start < hole.stop:
                    values[:, max(hole.start - start, 0) : hole.stop - start] = 0
            return values if factors is None else values / factors.prod(axis=1, keepdims=True)

        # A little less, so that it comes to the same number however it is rounded up.
        buffer_s = (_buffer_length(recording, known) - 0.25) / recording.info.sfreq
        raw: Any = (SavingRaw if saving else LazyRaw)(self._info, recording.stop, read, buffer_s)
        if saving:
            raw.factors = factors
        return raw.set_annotations(annotations, emit_warning=False, verbose="error")

    def _annotations(self) -> Any:
        recording = self._recording
        sfreq = self._recording.info.sfreq
        entries = [(m.sample, m.length, m.text or "Marker") for m in recording.markers]
        boundaries = {(sample, 0, text) for sample in recording.breaks for text in BOUNDARIES}
        entries += sorted(boundaries - set(entries))
        entries += [(hole.start, hole.length, "BAD_ACQ_SKIP") for hole in self.holes]
        if self.holes:
            missing = sum(hole.length for hole in self.holes)
            self.notes.append(f"{missing} missing samples are zeros, marked as BAD_ACQ_SKIP.")
        if any(start + length > _EXACT_ANNOTATIONS for start, length, _ in entries):
            self.notes.append(
                "FIF keeps times in single precision: late in this recording, other programs "
                "may place markers and gaps a few samples off."
            )
        if recording.info.start_s:
            self.notes.append(f"MNE-Python's time 0 is {recording.info.start_s:g} s here.")
        return load_mne().Annotations(
            [start / sfreq for start, _, _ in entries],
            [length / sfreq for _, length, _ in entries],
            [text for _, _, text in entries],
        )


def _buffer_length(recording: Recording, known: list[Gap]) -> int:
    """MNE-Python omits skips that fill whole buffers, and then loses those at a file's ends."""
    length = max(min(_BUFFER_VALUES // len(recording.info.array), recording.stop), 2)
    edges = {edge for hole in known for edge in (hole.start, hole.stop)} - {0, recording.stop}
    while edges and all(edge % length == 0 for edge in edges):
        length += 1
    return length
