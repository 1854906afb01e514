"""XDF files of recorded LSL streams, through pyxdf."""

import io
import logging
import mmap
import threading
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.errors import InputError, MissingFact
from ...analysis.sensors.array import Kind
from ...analysis.sensors.stream import Marker, StreamInfo
from ...analysis.units import ARBITRARY
from ...analysis.wording import listed, printable
from ..recording import MemoryRecording, OpenOptions, Recording
from .column_values import Columns
from .described import Describer
from .labels import name_key
from .limits import check_missing, check_size
from .lsl_conventions import MarkerDecoder, is_marker_stream
from .parts import ChoiceNeeded, distinct_names, find_part, note_other_parts
from .xdf_chunks import Chunks, XdfStream
from .xdf_time import StreamClock, true_rate

_FIELD_TYPES = ("meg", "mcg", "mag", "grad", "megmag", "meggrad", "megplanar")
_PREVIEWED_SAMPLES = 3000
# pyxdf reads every number through one buffer of its module.
_PYXDF_LOCK = threading.Lock()


class _Loaded(NamedTuple):
    """A stream's `rows` (times, channels). `is_synchronised` stamps are on the recorder's clock."""

    rows: Any
    stamps: Floats
    is_synchronised: bool


def read_xdf(path: Path, options: OpenOptions) -> Recording:
    """One stream of samples, with the markers of all marker streams."""
    notes: list[str] = []
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        chunks = Chunks(data, path, notes)
        stream = _choose(chunks, path.name, options.condition, notes)
        loaded = _load(chunks, stream, path.name)
        events = {s: _load(chunks, s, path.name) for s in chunks.streams if _has_markers(s)}
    sfreq = true_rate(loaded.stamps, stream.sfreq, notes)
    check_size(path.name, sfreq=sfreq)
    info, remarks = _describe(stream, sfreq, loaded.rows.dtype, options)
    _require_field_units(stream, info, options)
    notes += [*stream.notes, *remarks]
    clock = StreamClock(loaded.stamps, sfreq, notes)
    if missing := sum(gap.length for gap in clock.gaps):
        check_missing(path.name, missing, len(info.array))
        notes.append(f"Samples missing where the time stamps jump: {missing}.")
    samples = np.ascontiguousarray(loaded.rows.T)
    if (invalid := ~np.isfinite(samples)).any():
        samples[invalid] = np.nan
        names = [info.array.names[row] for row in np.flatnonzero(invalid.any(axis=1))]
        notes.append(
            f"Values that are not finite stay missing: {invalid.sum()} in {listed(names)}."
        )
    if any(other.is_synchronised != loaded.is_synchronised for other in events.values()):
        notes.append("A stream has no clock offsets, so markers may be shifted in time.")
    recording = MemoryRecording(info, samples, tuple(clock.gaps))
    recording.markers = _markers(events, clock, sfreq, notes)
    recording.started = chunks.started
    recording.notes = notes
    return recording


def xdf_columns(path: Path, condition: str | None) -> Columns:
    """The start of a stream, for a preview. Raises `ChoiceNeeded` where there are several."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        chunks = Chunks(data, path, [])
        names = _names(_sampled(chunks))
        if condition is None and len(names) > 1:
            raise ChoiceNeeded(f"{path.name} holds several streams.", names, "stream")
        stream = _choose(chunks, path.name, condition, [])
        rows = _load(chunks, stream, path.name).rows[:_PREVIEWED_SAMPLES]
    info, _ = _describe(stream, stream.sfreq, rows.dtype, OpenOptions())
    channels = info.array.channels
    units = tuple(None if channel.unit == ARBITRARY else channel.unit for channel in channels)
    return Columns(
        info.to_si(rows.T),
        "XDF",
        info.array.names
        if any(channel.name for channel in stream.channels) or any(units)
        else None,
        units,
        tuple(None if channel.kind is Kind.AUX else channel.kind for channel in channels),
        stream.sfreq,
    )


def _has_markers(stream: XdfStream) -> bool:
    is_text = not stream.sample_bytes
    is_kind = is_marker_stream(stream.content, is_text, stream.sfreq, len(stream.channels))
    return is_kind and stream.n_samples > 0


def _sampled(chunks: Chunks) -> list[XdfStream]:
    return [s for s in chunks.streams if s.sfreq and s.n_samples and not _has_markers(s)]


def _names(streams: list[XdfStream]) -> tuple[str, ...]:
    return distinct_names(printable(stream.name) for stream in streams)


def _choose(chunks: Chunks, name: str, condition: str | None, notes: list[str]) -> XdfStream:
    """Unless one is asked for, the stream with most fields, else with most values."""
    streams = _sampled(chunks)
    if not streams:
        raise InputError(" ".join([f"{name} holds no stream of samples at a steady rate.", *notes]))
    for stream in streams:
        check_size(name, sfreq=stream.sfreq)
    arrays = [_describe(s, s.sfreq, np.dtype(float), OpenOptions())[0].array for s in streams]
    if condition is None:
        weights = [
            (len(array.picks(Kind.FIELD)), _is_field(s.content), len(array) * s.n_samples)
            for s, array in zip(streams, arrays, strict=True)
        ]
        chosen = weights.index(max(weights))
    else:
        chosen = find_part(_names(streams), condition, "stream")
    if len(streams) > 1:
        rates = [f"{stream.sfreq:g} Hz" for stream in streams]
        notes.append(note_other_parts([array.names for array in arrays], chosen, rates))
    others = [s for s in chunks.streams if s not in streams and not _has_markers(s)]
    if irregular := sum(stream.n_samples > 0 for stream in others):
        notes.append(f"Streams of measurements at no steady rate were left out: {irregular}.")
    if empty := sum(stream.sfreq > 0 and not stream.n_samples for stream in others):
        notes.append(f"Streams that hold no samples were left out: {empty}.")
    return streams[chosen]


def _load(chunks: Chunks, stream: XdfStream, name: str) -> _Loaded:
    from pyxdf import load_xdf

    logging.getLogger("pyxdf").setLevel(logging.CRITICAL)
    check_size(name, len(stream.channels), n_samples=2 * stream.n_samples)
    try:
        # De-jittering would squeeze the samples around a short loss together.
        with _PYXDF_LOCK, np.errstate(all="ignore"):
            [read], _ = load_xdf(io.BytesIO(chunks.file_of(stream)), dejitter_timestamps=False)
    except MemoryError:
        raise
    except Exception as error:  # Of any kind, and its message may quote the file.
        raise InputError(f"{name} is a damaged XDF file.") from error
    stamps = read["time_stamps"]
    if not (np.abs(stamps) < 1e12).all():
        raise InputError(f"{name} is damaged: a stream's time stamps are not valid.")
    return _Loaded(read["time_series"], stamps, bool(read["clock_times"]))


def _describe(
    stream: XdfStream, sfreq: float, dtype: np.dtype, options: OpenOptions
) -> tuple[StreamInfo, tuple[str, ...]]:
    return Describer("XDF", options).describe(stream.channels, sfreq, dtype, stream.content)


def _is_field(kind: str) -> bool:
    return name_key(kind) in _FIELD_TYPES


def _require_field_units(stream: XdfStream, info: StreamInfo, options: OpenOptions) -> None:
    for declared, channel in zip(stream.channels, info.array.channels, strict=True):
        if _is_field(declared.kind) and channel.unit == ARBITRARY and options.unit is None:
            problem = f"The field channel {channel.name} has no known unit, such as pT."
            raise MissingFact(problem, "unit")


def _markers(
    streams: dict[XdfStream, _Loaded], clock: StreamClock, sfreq: float, notes: list[str]
) -> list[Marker]:
    events = []
    for stream, loaded in streams.items():
        labels = [channel.name for channel in stream.channels]
        decoder = MarkerDecoder(stream.content, stream.sfreq, labels)
        events += decoder.events(loaded.stamps, loaded.rows)
    events.sort(key=lambda event: event.time)
    samples = clock.samples_at(np.array([event.time for event in events])).tolist()
    markers = []
    for sample, event in zip(samples, events, strict=True):
        marker = Marker(sample, event.text, event.length(sfreq))
        start = max(sample, 0)
        if start < clock.stop and (sample >= 0 or marker.stop > 0):
            markers.append(
                replace(marker, sample=start, length=min(marker.stop, clock.stop) - start)
            )
    if outside := len(events) - len(markers):
        notes.append(f"Markers outside the recording were left out: {outside}.")
    return markers
