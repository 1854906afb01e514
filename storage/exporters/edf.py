"""EDF+, written record by record after a first pass that finds each channel's range."""

from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.errors import InputError
from ...analysis.progress import Progress, part_of, unwatched
from ...analysis.sensors.array import Channel, Kind
from ...analysis.units import format_si
from ...analysis.wording import listed
from ..files import new_file
from ..recording import Recording
from .edf_annotations import Annotation, AnnotationSignal, SpanCollector
from .edf_header import (
    ANNOTATIONS,
    LABEL_LENGTH,
    LOWEST,
    RECORD_BYTES,
    OutputSignal,
    Records,
    as_ascii,
    header,
    limit_text,
    plan_records,
)
from .pieces import distinct, renaming_notes, spans

_VALUES_AT_ONCE = 2**20
_LEVELS = 2**16
# MNE-Python takes no prefix but these into account, so fields stay in tesla.
_VOLTS = {Kind.ECG: ("mV", 1e-3), Kind.EEG: ("uV", 1e-6)}
# MNE-Python's words, so that it leaves these stretches out by itself.
_NO_SAMPLES = "BAD_ACQ_SKIP"
_NO_VALUE = "BAD_NAN"
_BREAK = "EDGE boundary"


@dataclass(frozen=True)
class _Track:
    """A row as an EDF signal. `half` is 0 or 1 for the lower or upper bits of a code."""

    row: int
    signal: OutputSignal
    unit_size: float = 1.0
    exact: bool = False
    half: int | None = None

    def digits(self, values: Floats) -> Floats:
        line = values[self.row] / self.unit_size
        present = np.isfinite(line)
        line[~present] = 0.0
        if self.half is not None:
            line = line // _LEVELS if self.half else line % _LEVELS
        steps = np.rint((line - float(self.signal.low)) / self.signal.step)
        # A filled trigger rests at zero, where it makes no event.
        return LOWEST + (steps if self.exact else np.where(present, steps, 0))


class _Survey:
    """Each channel's range, and where values are missing: in one row, or in the last for all."""

    def __init__(self, recording: Recording, length: int, size: int, progress: Progress) -> None:
        count = len(recording.info.array)
        self.low = np.full(count, np.nan)
        self.high = np.full(count, np.nan)
        self.whole = np.ones(count, dtype=bool)
        self.missing = SpanCollector()
        for start, stop in spans(length, size, progress):
            values = recording.read(start, stop)
            absent = ~np.isfinite(values)
            values[absent] = np.nan
            self.low = np.fmin(self.low, np.fmin.reduce(values, axis=1))
            self.high = np.fmax(self.high, np.fmax.reduce(values, axis=1))
            self.whole &= ((values == np.rint(values)) | absent).all(axis=1)
            everywhere = absent.all(axis=0)
            self.missing.add(start, np.vstack([absent & ~everywhere, everywhere]))
        self.low = np.nan_to_num(self.low)
        self.high = np.nan_to_num(self.high)


def write_edf(recording: Recording, path: Path, progress: Progress = unwatched) -> list[str]:
    info = recording.info
    at_once = max(_VALUES_AT_ONCE // len(info.array), 1)
    with new_file(path) as draft, draft.open("wb") as file:
        survey = _Survey(recording, recording.stop, at_once, part_of(progress, 0, 0.4))
        tracks = _tracks(recording, survey)
        labels = [track.signal.label for track in tracks if not track.half]
        records, annotations = _fit_records(recording, survey, labels, len(tracks))
        length = records.count * records.size
        size = max(at_once // records.size, 1) * records.size
        signals = [track.signal for track in tracks]
        texts = iter(annotations)
        file.write(header(signals, records, annotations.size, recording.started, info))
        for start, stop in spans(length, size, part_of(progress, 0.4, 1)):
            values = recording.read(start, stop)
            digits = np.array([track.digits(values) for track in tracks], dtype="<i2")
            for first in range(0, stop - start, records.size):
                file.write(digits[:, first : first + records.size].tobytes() + next(texts))
    return [
        *_precision_notes(recording, tracks),
        *_time_notes(recording, records, survey),
        *renaming_notes(info.array.names, labels, "EDF's names have 16 ASCII characters"),
        *_losses(recording),
    ]


def _tracks(recording: Recording, survey: _Survey) -> list[_Track]:
    array = recording.info.array
    names = [as_ascii(name).replace("@@", "@_") for name in array.names]
    uppers = [f"{name[: LABEL_LENGTH - 3]} hi" for name in names]
    labels = distinct([ANNOTATIONS, *names, *uppers], LABEL_LENGTH)[1:]
    tracks = []
    for row, channel in enumerate(array.channels):
        label = labels[row]
        low = float(survey.low[row])
        high = float(survey.high[row])
        about = f"{channel.kind}{', marked bad' if channel.name in array.bads else ''}"
        if label != channel.name:
            about += f", {channel.name.encode('unicode_escape').decode()}"
        codes = survey.whole[row] and channel.kind in (Kind.TRIGGER, Kind.AUX)
        floor = min(int(low), 0)
        if codes and max(high, 0) - floor < _LEVELS:
            tracks.append(_Track(row, _counting(label, about, channel, floor), exact=True))
        elif codes and channel.kind is Kind.TRIGGER and max(high, 0) - floor < _LEVELS**2 - _LEVELS:
            upper = labels[len(array) + row]
            halves = (label, about, 0), (upper, f"{label} divided by 65536", floor // _LEVELS)
            tracks += [
                _Track(row, _counting(name, words, channel, least), exact=True, half=half)
                for half, (name, words, least) in enumerate(halves)
            ]
        else:
            unit, size = _unit(channel)
            # Room below the values keeps the lowest number free to stand for a missing one.
            room = max(2 * (high - low) / _LEVELS, abs(low) * 1e-9, 1e-24)
            top = limit_text((high + room) / size, upwards=True)
            room = max(room, 2 * (float(top) * size - low) / _LEVELS)
            bottom = limit_text((low - room) / size, upwards=False)
            tracks.append(_Track(row, OutputSignal(label, about, unit, bottom, top), size))
    return tracks


def _counting(label: str, about: str, channel: Channel, least: int) -> OutputSignal:
    return OutputSignal(label, about, as_ascii(channel.unit), str(least), str(least + _LEVELS - 1))


def _unit(channel: Channel) -> tuple[str, float]:
    as_it_is = as_ascii(channel.unit), 1.0
    return _VOLTS.get(channel.kind, as_it_is) if channel.unit == "V" else as_it_is


def _fit_records(
    recording: Recording, survey: _Survey, labels: list[str], n_signals: int
) -> tuple[Records, AnnotationSignal]:
    """Shortens the records until they have room for their share of the annotations too."""
    most = RECORD_BYTES // (2 * n_signals)
    while most:
        records = plan_records(recording.info.sfreq, recording.stop, most)
        found = _annotations(recording, survey, labels, records.count * records.size)
        annotations = AnnotationSignal(found, records)
        room = (RECORD_BYTES - annotations.size) // (2 * n_signals)
        if records.size <= room:
            return records, annotations
        most = max(room, records.size // 2)
    raise InputError(
        f"An EDF record holds at most {RECORD_BYTES:,} bytes, too few for this recording's "
        "channels and markers. Export it as FIF."
    )


def _annotations(
    recording: Recording, survey: _Survey, labels: list[str], length: int
) -> list[Annotation]:
    """`length` includes what fills the last record."""
    found = [(marker.sample, marker.length, marker.text) for marker in recording.markers]
    found += {(sample, 0, _BREAK) for sample in recording.breaks} - set(found)
    missing = deepcopy(survey.missing)
    filled = np.zeros((len(labels) + 1, length - recording.stop), dtype=bool)
    filled[-1] = True
    missing.add(recording.stop, filled)
    for row, stretches in missing.by_row.items():
        text = f"{_NO_VALUE}@@{labels[row]}" if row < len(labels) else _NO_SAMPLES
        found += [(start, stop - start, text) for start, stop in stretches]
    return found


def _precision_notes(recording: Recording, tracks: list[_Track]) -> list[str]:
    channels = recording.info.array.channels
    rounded = [track for track in tracks if not track.exact]
    # The steps of slow readings, such as the helium level, matter only where there is no other.
    rounded = [track for track in rounded if channels[track.row].kind is not Kind.AUX] or rounded
    coarsest = {}
    for track in sorted(rounded, key=lambda track: track.signal.step * track.unit_size):
        channel = channels[track.row]
        step = format_si(track.signal.step * track.unit_size, channel.unit)
        kind = channel.kind.upper() if channel.kind in _VOLTS else channel.kind
        coarsest[channel.kind, channel.unit] = f"{step} ({kind})"
    notes = []
    if coarsest:
        steps = ", ".join(coarsest.values())
        notes.append(f"EDF has 16 bits, so values are rounded, to steps of at most {steps}.")
    if wide := [track.signal.label for track in tracks if track.half]:
        notes.append(
            f"Trigger codes beyond 16 bits take a second signal: add 65536 times {listed(wide)}."
        )
    return notes


def _time_notes(recording: Recording, records: Records, survey: _Survey) -> list[str]:
    info = recording.info
    notes = []
    if drift_s := abs(recording.stop / records.sfreq - recording.stop / info.sfreq):
        notes.append(
            f"EDF gives the rate as {records.sfreq:.12g} Hz for {info.sfreq:.12g} Hz, "
            f"which moves the last sample by {format_si(drift_s, 's')}."
        )
    if info.start_s:
        notes.append(f"EDF's time starts at 0, which is {info.start_s:.12g} s in the original.")
    if recording.started and not 1985 <= recording.started.year <= 2084:
        notes.append(
            "EDF's own date holds 1985 to 2084, and says 01.01.85. "
            "The true date is in the EDF+ recording field."
        )
    if extra := records.count * records.size - recording.stop:
        notes.append(f"The last record ends with {extra} filled values, annotated {_NO_SAMPLES}.")
    if recording.gaps or recording.damaged or set(survey.missing.by_row) - {len(info.array)}:
        notes.append(
            "The file is continuous (EDF+C). Missing values are filled with each signal's lowest "
            f"value, or 0 for codes, and annotated {_NO_SAMPLES}, or {_NO_VALUE} for one channel."
        )
    return notes


def _losses(recording: Recording) -> list[str]:
    array = recording.info.array
    notes = []
    if array.body is not None:
        notes.append("EDF holds no sensor positions.")
    if array.bads:
        bads = listed(sorted(array.bads))
        notes.append(f"Only their transducer field says that these channels are bad: {bads}.")
    return notes
