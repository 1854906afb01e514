"""National Instruments' TDMS files as columns, through npTDMS."""

import logging
import math
import struct
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ...analysis.errors import InputError
from ...analysis.wording import listed
from .columns import Columns
from .instrument_files import is_magnetic
from .labels import known_unit, parse_label
from .limits import check_size
from .parts import distinct_names, find_part, note_other_parts

TDMS_SIGNATURE = b"TDSm"
_LEAD_IN = 28
_BIG_ENDIAN = 1 << 6
_UNFINISHED = 2**64 - 1
# npTDMS would return the raw counts of any other scale.
_SCALES = {
    *("Linear", "Polynomial", "Table", "Add", "Subtract", "AdvancedAPI"),
    *("RTD", "Strain", "Thermistor", "Thermocouple"),
}


def tdms_columns(path: Path, condition: str | None) -> Columns:
    """One group's channels of one rate and length. Other properties may name the patient."""
    from nptdms import TdmsFile
    from nptdms.log import log_manager

    log_manager.set_level(logging.CRITICAL)
    notes: list[str] = []
    with path.open("rb") as file:
        _check_segments(file, path, notes)
        file.seek(0)
        try:
            with TdmsFile.open(file) as tdms:
                return _columns(_choose(tdms, path.name, condition, notes), path.name, notes)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # Of any kind, and its message may quote the file.
            raise InputError(f"{path.name} is a damaged TDMS file.") from error


def _check_segments(file: BinaryIO, path: Path, notes: list[str]) -> None:
    """npTDMS would read a cut-off file as a shorter recording."""
    size, position = path.stat().st_size, 0
    if file.read(len(TDMS_SIGNATURE)) != TDMS_SIGNATURE:
        raise InputError(f"{path.name} is not a TDMS file.")
    while position < size:
        file.seek(position)
        lead_in = file.read(_LEAD_IN)
        if len(lead_in) < _LEAD_IN or not lead_in.startswith(TDMS_SIGNATURE):
            break
        length, header = struct.unpack(">QQ" if lead_in[4] & _BIG_ENDIAN else "<QQ", lead_in[12:])
        check_size(path.name, header_bytes=header)
        if length == _UNFINISHED:
            notes.append("The file was not closed by its recorder; what it holds is read.")
            return
        position += _LEAD_IN + length
    if position != size:
        raise InputError(f"{path.name} is cut off or damaged. Copy it again from its source.")


def _choose(tdms: Any, name: str, condition: str | None, notes: list[str]) -> list[Any]:
    by_clock: dict[tuple[str, float | None, int], list[Any]] = {}
    unusable = []
    for group in tdms.groups():
        for channel in filter(len, group.channels()):
            axis = known_unit(str(channel.properties.get("wf_xunit_string") or "s"))
            if axis and axis.name == "s" and channel.dtype.kind in "iufbM":
                by_clock.setdefault((group.name, _rate(channel), len(channel)), []).append(channel)
            else:
                unusable.append(channel.name)
    keys = [key for key, part in by_clock.items() if not all(map(_is_time, part))]
    if not keys:
        raise InputError(f"{name} holds no channel of samples over time.")
    parts = [by_clock[key] for key in keys]
    rates = [f"{rate:g} Hz" if rate else "an unknown rate" for _, rate, _ in keys]
    if condition is None:
        weights = [(sum(is_magnetic(_unit(c)) for c in p), len(p) * len(p[0])) for p in parts]
        chosen = weights.index(max(weights))
    else:
        chosen = find_part([group for group, _, _ in keys], condition, "group")
    if len(parts) > 1:
        notes.append(note_other_parts([[c.name for c in part] for part in parts], chosen, rates))
    if unusable:
        notes.append(f"Left out, because they are not numbers over time: {listed(unusable)}.")
    return parts[chosen]


def _columns(part: list[Any], name: str, notes: list[str]) -> Columns:
    channels = [channel for channel in part if not _is_time(channel)]
    first, sfreq = channels[0], _rate(channels[0])
    check_size(name, len(part), sfreq, len(first))
    samples = np.empty((len(channels), len(first)))
    for row, channel in zip(samples, channels, strict=True):
        scales = {v for key, v in channel.properties.items() if key.endswith("]_Scale_Type")}
        if scales - _SCALES and channel.properties.get("NI_Scaling_Status") != "scaled":
            raise InputError(f"The channel {channel.name} has a kind of scale that is not known.")
        row[:] = channel[:]
    start_s = _offset_s(first)
    if sfreq and any(abs(_offset_s(channel) - start_s) * sfreq > 1 for channel in channels):
        notes.append("The channels state different starts, but are shown side by side.")
    columns = Columns(
        samples,
        "TDMS",
        distinct_names(channel.name for channel in channels),
        tuple(map(_unit, channels)),
        sfreq=sfreq,
        start_s=start_s,
        started=_date(first.properties.get("wf_start_time")),
        notes=tuple(notes),
    )
    time = next(filter(_is_time, part), None)
    if time is None:
        return columns
    # Express VIs give every channel an interval of 1, whatever the time channel says.
    columns, stamps = replace(columns, sfreq=None), time[:]
    if stamps.dtype.kind == "M":
        seconds = (stamps - stamps[0]) / np.timedelta64(1, "s")
        return replace(columns, stamps=seconds, started=_date(stamps[0]))
    unit = _unit(time) or parse_label(time.name).spelling
    return replace(columns, stamps=stamps.astype(float), stamp_unit=unit)


def _is_time(channel: Any) -> bool:
    label = parse_label(channel.name)
    unit = known_unit(_unit(channel) or label.spelling or "s")
    return channel.dtype.kind == "M" or (label.names_time and unit is not None and unit.name == "s")


def _unit(channel: Any) -> str | None:
    properties = channel.properties
    return str(properties.get("unit_string") or properties.get("NI_UnitDescription") or "") or None


def _axis_s(channel: Any, key: str) -> float:
    unit = known_unit(str(channel.properties.get("wf_xunit_string") or "s"))
    value = float(channel.properties.get(key) or 0)
    return value * unit.size if unit and math.isfinite(value) else 0.0


def _offset_s(channel: Any) -> float:
    return _axis_s(channel, "wf_start_offset")


def _rate(channel: Any) -> float | None:
    step = _axis_s(channel, "wf_increment")
    return float(f"{1 / step:.12g}") if step > 0 else None


def _date(stamp: Any) -> datetime | None:
    """A waveform with only relative time starts in 1904, where LabVIEW's clock does."""
    date = stamp.astype("datetime64[us]").item() if isinstance(stamp, np.datetime64) else None
    return date.replace(tzinfo=UTC) if isinstance(date, datetime) and date.year > 1904 else None
