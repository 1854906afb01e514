"""WFDB records, the format of the public cardiac databases."""

import math
import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.errors import InputError
from ...analysis.sensors.array import Channel, Kind, SensorArray
from ...analysis.sensors.stream import Gap, StreamInfo
from ...analysis.units import ARBITRARY
from ...analysis.wording import listed
from ..recording import MemoryRecording, OpenOptions, Recording
from .labels import MAGNETIC, Unit, known_unit, name_key
from .limits import check_missing, check_size
from .options import note_unused_options
from .parts import distinct_names, find_part, note_other_parts
from .table_channels import infer_channel, kind_by_name, note_unknown_units
from .wfdb_header import WfdbHeader, WfdbSignal, read_header
from .wfdb_samples import count_frames, read_signals

_NOT_ECG = re.compile(
    r"(?<![a-z])(resp|abp|art|bp|pap|cvp|icp|pleth|ppg|pcg|scg|spo2|sao2|co2|temp|eda|gsr|e[omh]g"
    r"|noise)|^(fp|af|f|fc|c|cp|t|p|po|o)[\dz]\d?-"
)

# What makes a signal the same one in every segment: its name or place, which of several of that
# name it is, and its samples in a frame.
_Key = tuple[str, int, int]


class _Segment(NamedTuple):
    """A stretch of a record, with its signals' `keys`. `header` is None if nothing was recorded."""

    header: WfdbHeader | None
    n_frames: int
    keys: list[_Key]


def find_header(path: Path) -> Path | None:
    """The header of the record that `path` names: as `100.hea`, `100.dat` or just `100`."""
    if path.suffix.lower() == ".hea":
        return path
    if path.suffix.lower() in (".dat", ".xyz"):
        header = path.with_suffix(".hea")
        header = header if header.is_file() else path.with_suffix(".HEA")
    elif path.name and not path.exists():
        header = path.with_name(f"{path.name}.hea")
    else:
        return None
    return header if header.is_file() else None


def read_wfdb(path: Path, options: OpenOptions) -> Recording:
    """Nothing is resampled: of signals at several rates, `options.condition` picks one rate."""
    # An absolute path is never taken for an address on the network; "::" would chain one on.
    if "::" in str(path.absolute()):
        raise InputError(f"{path.name} cannot be read from a path that contains '::'.")
    notes: list[str] = []
    header = read_header(path, notes)
    segments = _segments(header, notes)
    signals: dict[_Key, WfdbSignal] = {}
    for segment in segments:
        if segment.header and segment.n_frames:
            signals |= dict(zip(segment.keys, segment.header.signals, strict=True))
    if not signals:
        raise InputError(f"{path.name} describes no samples.")
    order = dict.fromkeys(key for segment in segments for key in segment.keys if key in signals)
    part = _choose({key: signals[key] for key in order}, header, options.condition, notes)
    sfreq = header.frame_rate * next(iter(part.values())).per_frame
    check_size(path.name, len(part), sfreq)
    channels = _channels(list(part.values()))
    samples, gaps = _joined(segments, dict(zip(part, channels, strict=True)), path.name)
    if aux := [channel.name for channel in channels if channel.kind is Kind.AUX]:
        notes.append(f"Read as auxiliary, not as ECG: {listed(aux)}.")
    note_unknown_units(channels, notes)
    named = zip(channels, part.values(), strict=True)
    if raw := [channel.name for channel, signal in named if not signal.is_calibrated]:
        notes.append(f"Not calibrated, so WFDB's default gain of 200 is used: {listed(raw)}.")
    missing = np.isnan(samples)
    if missing.any():
        names = [channels[row].name for row in np.flatnonzero(missing.any(axis=1))]
        notes.append(f"Samples marked invalid stay missing: {missing.sum()} in {listed(names)}.")
    if gaps:
        notes.append(f"Samples missing between segments: {sum(gap.length for gap in gaps)}.")
    info = StreamInfo(SensorArray(channels), sfreq, np.ones(len(channels)), "WFDB")
    recording = MemoryRecording(info, samples, gaps)
    recording.notes = list(dict.fromkeys(notes))
    recording.started = header.started
    note_unused_options(recording, options)
    return recording


def _segments(header: WfdbHeader, notes: list[str]) -> list[_Segment]:
    if not header.segments:
        n_frames = count_frames(header, header.n_frames, notes)
        return [_Segment(header, n_frames, _keys(header, by_name=False))]
    # A first segment of no length is a layout: the others may hold any of its signals.
    has_layout = header.segments[0][1] == 0
    segments = []
    for name, n_frames in header.segments:
        if name == "~":
            segments.append(_Segment(None, n_frames, []))
            continue
        path = header.path.with_name(f"{name}.hea")
        if not path.is_file():
            raise InputError(f"{header.path.name} needs {path.name}, which is not beside it.")
        own = read_header(path, notes)
        if own.segments or not math.isclose(own.frame_rate, header.frame_rate, rel_tol=1e-6):
            raise InputError(f"{path.name} is no segment at the rate of {header.path.name}.")
        if n_frames:
            count_frames(own, n_frames, notes)
        segments.append(_Segment(own, n_frames, []))
    headers = [segment.header for segment in segments if segment.header]
    namings = {tuple(sorted(signal.name for signal in own.signals)) for own in headers}
    by_name = has_layout or len(namings) == 1 or all(map(all, namings))
    return [s._replace(keys=_keys(s.header, by_name)) if s.header else s for s in segments]


def _keys(header: WfdbHeader, by_name: bool) -> list[_Key]:
    seen: Counter[str] = Counter()
    keys = []
    for signal in header.signals:
        name = signal.name if by_name else ""
        seen[name] += 1
        keys.append((name, seen[name], signal.per_frame))
    return keys


def _choose(
    signals: dict[_Key, WfdbSignal], header: WfdbHeader, condition: str | None, notes: list[str]
) -> dict[_Key, WfdbSignal]:
    """The rate with most fields comes first, then the one with most samples of ECG."""
    by_rate: dict[int, dict[_Key, WfdbSignal]] = {}
    for key, signal in signals.items():
        by_rate.setdefault(signal.per_frame, {})[key] = signal
    channels = {count: _channels(list(part.values())) for count, part in by_rate.items()}

    def weight(count: int) -> tuple[int, int, int]:
        fields = sum(channel.unit in MAGNETIC for channel in channels[count])
        leads = sum(channel.kind is Kind.ECG for channel in channels[count])
        return fields, leads * count, len(channels[count]) * count

    counts = sorted(by_rate, key=weight, reverse=True)
    if len(counts) == 1 and condition is not None:
        raise InputError(f"{header.path.name} holds no averages, so --condition does not apply.")
    rates = [f"{count * header.frame_rate:g} Hz" for count in counts]
    chosen = 0 if condition is None else find_part(rates, condition, "rate")
    if len(counts) > 1:
        names = [[channel.name for channel in channels[count]] for count in counts]
        notes.append(note_other_parts(names, chosen, rates))
    return by_rate[counts[chosen]]


def _joined(
    segments: list[_Segment], channels: dict[_Key, Channel], name: str
) -> tuple[Floats, tuple[Gap, ...]]:
    """(channels, times) in SI units, and a gap for the segments that hold none of them."""
    rows = {key: row for row, key in enumerate(channels)}
    per_frame = next(iter(rows))[2]
    held = sum(s.n_frames for s in segments if rows.keys() & s.keys) * per_frame
    check_size(name, len(rows), n_samples=held)
    check_missing(name, sum(s.n_frames for s in segments) * per_frame - held, len(rows))
    samples = np.full((len(rows), held), np.nan)
    gaps: list[Gap] = []
    stored = 0
    position = 0
    for header, n_frames, keys in segments:
        length = n_frames * per_frame
        picks = [index for index, key in enumerate(keys) if key in rows]
        if header and picks and length:
            for index, values in zip(picks, read_signals(header, n_frames, picks), strict=True):
                unit = _unit(header.signals[index])
                channel = channels[keys[index]]
                if unit.name != channel.unit:
                    raise InputError(
                        f"{name}: the signal {channel.name} changes its unit "
                        f"between {unit.name} and {channel.unit}."
                    )
                samples[rows[keys[index]], stored : stored + length] = values * unit.size
            stored += length
        elif length:
            start = gaps.pop().start if gaps and gaps[-1].stop == position else position
            gaps.append(Gap(start, position + length - start, "no segment was recorded"))
        position += length
    return samples, tuple(gaps)


def _unit(signal: WfdbSignal) -> Unit:
    return known_unit(signal.unit) or Unit(ARBITRARY if signal.unit == "NU" else signal.unit)


def _channels(signals: list[WfdbSignal]) -> tuple[Channel, ...]:
    channels = []
    for name, signal in zip(distinct_names(s.name for s in signals), signals, strict=True):
        unit = _unit(signal)
        kind = kind_by_name(name)
        if kind is None and unit.name == "V" and not _NOT_ECG.search(name_key(name)):
            kind = Kind.ECG
        channels.append(infer_channel(name, kind, unit))
    return tuple(channels)
