"""National Instruments' TDMS files as columns, through npTDMS."""

import io
import logging
import struct
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ...analysis.errors import InputError
from ...analysis.wording import listed
from .column_values import Columns
from .instrument_files import is_magnetic
from .labels import known_unit, parse_label
from .limits import check_memory, check_size
from .parts import distinct_names, find_part, note_other_parts
from .tdms_parts import offset_s, rate, shared_stretch, split_by_clock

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
    """One group's channels that share a clock. Other properties may name the patient."""
    from nptdms import TdmsFile
    from nptdms.log import log_manager

    log_manager.set_level(logging.CRITICAL)
    notes: list[str] = []
    with path.open("rb") as file:
        size, is_cut = _readable_size(file, path, notes)
        file.seek(0)
        source: BinaryIO = file
        if size < path.stat().st_size:
            check_memory(path.name, size)
            source = io.BytesIO(file.read(size))
        try:
            with TdmsFile.open(source) as tdms:
                part = _choose(tdms, path.name, condition, is_cut, notes)
                return _columns(part, path.name, notes)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # Of any kind, and its message may quote the file.
            raise InputError(f"{path.name} is a cut off or damaged TDMS file.") from error


def _readable_size(file: BinaryIO, path: Path, notes: list[str]) -> tuple[int, bool]:
    """In bytes, and whether the file ends early, of which npTDMS would say nothing."""
    size = path.stat().st_size
    if file.read(len(TDMS_SIGNATURE)) != TDMS_SIGNATURE:
        raise InputError(f"{path.name} is not a TDMS file.")
    position = 0
    while position < size:
        file.seek(position)
        lead_in = file.read(_LEAD_IN)
        if len(lead_in) < _LEAD_IN or not lead_in.startswith(TDMS_SIGNATURE):
            break
        length, header = struct.unpack(">QQ" if lead_in[4] & _BIG_ENDIAN else "<QQ", lead_in[12:])
        check_size(path.name, header_bytes=header)
        if position + _LEAD_IN + header > size:
            break
        if length == _UNFINISHED:
            notes.append("The file was not closed by its recorder; what it holds is read.")
            return size, True
        position += _LEAD_IN + length
    if position > size:
        notes.append("The file is cut off; what it holds is read.")
    elif position < size:
        notes.append(
            f"The file is cut off or damaged: its last {size - position:,} bytes cannot be read."
        )
    return min(position, size), position != size


def _choose(
    tdms: Any, name: str, condition: str | None, is_cut: bool, notes: list[str]
) -> list[Any]:
    by_rate: dict[tuple[str, float | None], list[Any]] = {}
    unusable = []
    for group in tdms.groups():
        for channel in filter(len, group.channels()):
            axis = known_unit(str(channel.properties.get("wf_xunit_string") or "s"))
            if axis and axis.name == "s" and channel.dtype.kind in "iufbM":
                by_rate.setdefault((group.name, rate(channel)), []).append(channel)
            else:
                unusable.append(channel.name)
    parts = [part for channels in by_rate.values() for part in split_by_clock(channels, is_cut)]
    parts = [part for part in parts if not all(map(_is_time, part))]
    if not parts:
        problem = "is cut off, and holds" if is_cut else "holds"
        raise InputError(f"{name} {problem} no channel of samples over time.")
    rates = [f"{rate(part[0]):g} Hz" if rate(part[0]) else "an unknown rate" for part in parts]
    if condition is None:
        weights = [(sum(is_magnetic(_unit(c)) for c in p), len(p) * len(p[0])) for p in parts]
        chosen = weights.index(max(weights))
    else:
        chosen = find_part([part[0].group_name for part in parts], condition, "group")
    if len(parts) > 1:
        notes.append(note_other_parts([[c.name for c in part] for part in parts], chosen, rates))
    if unusable:
        notes.append(f"Left out, because they are not numbers over time: {listed(unusable)}.")
    if empty := [c.name for c in tdms[parts[chosen][0].group_name].channels() if not len(c)]:
        notes.append(f"Left out, because they hold no samples: {listed(empty)}.")
    return parts[chosen]


def _columns(part: list[Any], name: str, notes: list[str]) -> Columns:
    channels = [channel for channel in part if not _is_time(channel)]
    sfreq = rate(channels[0])
    firsts, length, latest = shared_stretch(part, len(channels) < len(part), notes)
    starts = dict(zip(part, firsts, strict=True))
    check_size(name, len(part), sfreq, length)
    samples = np.empty((len(channels), length))
    for row, channel in zip(samples, channels, strict=True):
        scales = {v for key, v in channel.properties.items() if key.endswith("]_Scale_Type")}
        if scales - _SCALES and channel.properties.get("NI_Scaling_Status") != "scaled":
            raise InputError(f"The channel {channel.name} has a kind of scale that is not known.")
        row[:] = channel[:][starts[channel] :][:length]
    columns = Columns(
        samples,
        "TDMS",
        distinct_names(channel.name for channel in channels),
        tuple(map(_unit, channels)),
        sfreq=sfreq,
        start_s=offset_s(latest),
        started=_date(latest.properties.get("wf_start_time")),
        notes=tuple(notes),
    )
    time = next(filter(_is_time, part), None)
    if time is None:
        return columns
    # Express VIs give every channel an interval of 1, whatever the time channel says.
    columns = replace(columns, sfreq=None)
    stamps = time[:][:length]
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


def _date(stamp: Any) -> datetime | None:
    """A waveform with only relative time starts in 1904, where LabVIEW's clock does."""
    date = stamp.astype("datetime64[us]").item() if isinstance(stamp, np.datetime64) else None
    return date.replace(tzinfo=UTC) if isinstance(date, datetime) and date.year > 1904 else None
