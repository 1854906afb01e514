"""LabVIEW measurement files (.lvm) as columns."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from decimal import Decimal
from pathlib import Path

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.clock import local_time
from ...analysis.errors import InputError, MissingFact
from ...analysis.sensors.array import Kind
from ...analysis.sensors.stream import Marker
from ..recording import OpenOptions, Recording
from .column_values import Columns
from .instrument_files import logged_recording
from .labels import known_unit, name_key, parse_label
from .limits import check_size
from .lvm_segments import LvmSegment, Numbers, read_numbers, read_segments
from .parts import distinct_names
from .text import Text, parse_number

_DIGITAL_UNIT = "1|0"  # QuSpin's trigger inputs.


def read_lvm(path: Path, options: OpenOptions) -> Recording:
    if options.condition is not None:
        raise InputError(f"{path.name} holds no averages, so --condition does not apply.")
    columns, tolerance = _read(path)
    if tolerance is None and options.sfreq is None:
        raise MissingFact(
            f"{path.name} is a log of single readings at uneven times. "
            "To show them evenly spaced, a sampling rate is needed.",
            "sfreq",
        )
    given = options.sfreq
    stated = columns.sfreq
    if given and stated and tolerance and abs(given / stated - 1) <= 2 * tolerance:
        stamps = None if columns.stamps is None else _rescaled(columns.stamps, stated / given)
        columns = replace(columns, sfreq=given, stamps=stamps)
    return logged_recording(columns, path, options)


def lvm_columns(path: Path) -> Columns:
    return _read(path)[0]


def _read(path: Path) -> tuple[Columns, float | None]:
    """With the relative error that the header leaves in the rate; None for an uneven log."""
    notes: list[str] = []
    text, segments = read_segments(path, notes)
    _check_alike(text, segments)
    first = segments[0]
    last = segments[-1]
    numbers = [read_numbers(text, segment) for segment in segments]
    announced = min(parse_number(count) or 0 for count in last.entry("Samples"))
    if len(last.rows) < announced:
        notes.append(
            f"The file ends early: its last segment holds {len(last.rows)} of {announced:g} rows."
        )
    names, units = _labels(first)
    columns = Columns(
        np.concatenate([part.values for part in numbers], axis=1),
        "LVM",
        names,
        tuple(None if unit == _DIGITAL_UNIT else unit for unit in units),
        tuple(Kind.TRIGGER if unit == _DIGITAL_UNIT else None for unit in units),
        started=_started(first),
        markers=_markers(numbers),
        lines=np.array([line.number for segment in segments for line in segment.rows]),
    )
    sfreq, tolerance = _rate(first, path.name)
    if all(len(part.stamps) for part in numbers):
        stamps = _joined(segments, [_shared_stamps(text, part) for part in numbers], None, notes)
        if announced == 1 and _is_uneven(stamps):
            notes.append("The readings were taken at uneven times, but are shown evenly spaced.")
            return replace(columns, start_s=float(stamps[0]), notes=tuple(notes)), None
        # The stamps are rounded like Delta_X, but there are many of them.
        if len(stamps) > 1:
            return replace(columns, stamps=stamps, notes=tuple(notes)), 0.0
        columns = replace(columns, start_s=float(stamps[0]))
    elif sfreq:
        if tolerance > 1e-5 and not math.isclose(sfreq * _first_number(first, "Delta_X"), 1):
            notes.append(f"The header's interval is rounded; it was taken to mean {sfreq:g} Hz.")
        own = [_first_number(s, "X0") + np.arange(len(s.rows)) / sfreq for s in segments]
        stamps = _joined(segments, own, sfreq, notes)
        broken = (np.diff(stamps) > 1.5 / sfreq).any()
        columns = replace(columns, start_s=float(stamps[0]), stamps=stamps if broken else None)
    elif len(segments) > 1:
        notes.append("The segments have no times, and were joined end to end.")
    return replace(columns, sfreq=sfreq, notes=tuple(notes)), tolerance


def _check_alike(text: Text, segments: list[LvmSegment]) -> None:
    first = segments[0]
    for segment in segments:
        if {name_key(kind) for kind in segment.entry("X_Dimension")} - {"time", ""}:
            raise text.error(segment.rows[0], "the X axis is not time, so this is no recording.")
        if len(set(segment.entry("Delta_X")) - {""}) > 1:
            raise text.error(segment.rows[0], "the channels have different sampling rates.")
        changed = (
            any(segment.entry(key)) and segment.entry(key) != first.entry(key)
            for key in ("Y_Unit_Label", "Delta_X")
        )
        if segment.headings != first.headings or segment.empty != first.empty or any(changed):
            raise text.error(segment.rows[0], "the channels, their units or their rate change.")


def _labels(segment: LvmSegment) -> tuple[tuple[str, ...], list[str | None]]:
    """A unit in a heading, as in `A1 [pT]`, serves where the header has none."""
    names = []
    units = []
    for heading, unit in zip(segment.entry("X_Value"), segment.entry("Y_Unit_Label"), strict=True):
        label = parse_label(heading)
        in_heading = not unit and known_unit(label.spelling or "")
        names.append(label.name if in_heading else heading)
        units.append(label.spelling if in_heading else unit or None)
    return distinct_names(names), units


def _markers(numbers: list[Numbers]) -> tuple[Marker, ...]:
    """A comment that is repeated row after row marks only the first."""
    markers = []
    start = 0
    for part in numbers:
        markers += [
            Marker(start + row, comment)
            for row, comment in part.comments.items()
            if comment != part.comments.get(row - 1)
        ]
        start += part.values.shape[1]
    return tuple(markers)


def _rate(segment: LvmSegment, name: str) -> tuple[float | None, float]:
    """The roundest rate that Delta_X allows, which has only six decimals, and its tolerance."""
    step = _first_number(segment, "Delta_X")
    if step <= 0:
        return None, 0.0
    check_size(name, sfreq=1 / step)
    written = Decimal(segment.entry("Delta_X")[0].replace(",", ".").replace("−", "-"))
    tolerance = min(0.5 * 10.0 ** int(written.as_tuple().exponent) / step, 0.005)
    rounded = [float(f"{1 / step:.{digits}g}") for digits in range(1, 18)]
    rates = [*rounded[:2], 2.0 ** round(-math.log2(step)), *rounded[2:]]
    return next((rate for rate in rates if abs(rate * step - 1) <= tolerance), 1 / step), tolerance


def _shared_stamps(text: Text, numbers: Numbers) -> Floats:
    """Multiplexed channels may lag each other by a part of a sample."""
    stamps = numbers.stamps
    if not (np.abs(stamps) < 1e12).all():
        raise InputError(f"{text.name} has an X value that is not a valid time.")
    step = np.ptp(stamps[0]) / (stamps.shape[1] - 1) if stamps.shape[1] > 1 else np.inf
    if np.abs(stamps - stamps[0]).max() > step:
        raise InputError(f"The channels of {text.name} were not sampled at the same times.")
    return stamps[0]


def _joined(
    segments: list[LvmSegment], stamps: Sequence[Floats], sfreq: float | None, notes: list[str]
) -> Floats:
    """One axis. Where a segment's own starts afresh, its time of day says where it lies."""
    steps = np.concatenate([np.diff(own) for own in stamps])
    steps = steps[np.abs(steps - np.median(steps)) <= np.median(steps) / 2] if len(steps) else steps
    step = 1 / sfreq if sfreq else float(steps.mean()) if len(steps) else 0.0
    axis = [stamps[0]]
    unplaced = 0
    for index in range(1, len(segments)):
        before = axis[-1]
        own = stamps[index]
        start = own[0]
        if start <= before[-1]:
            then = _started(segments[index - 1])
            now = _started(segments[index])
            start = before[0] + ((now - then).total_seconds() if then and now else 0.0)
            if start < before[-1] + step / 2:
                start = before[-1] + step
                unplaced = unplaced + 1
        if step > 0 and (sfreq or start != own[0]):
            start = before[-1] + max(round((start - before[-1]) / step), 1) * step
        axis.append(own + (start - own[0]))
    if unplaced:
        notes.append(f"Segments whose times do not advance were joined end to end: {unplaced}.")
    return np.concatenate(axis)


def _is_uneven(stamps: Floats) -> bool:
    steps = np.diff(stamps)
    if len(steps) < 2 or (steps <= 0).any():
        return False
    return bool(np.mean(np.abs(steps / np.median(steps) - 1) > 0.5) > 1 / 3)


def _rescaled(stamps: Floats, factor: float) -> Floats:
    return stamps[0] + (stamps - stamps[0]) * factor


def _first_number(segment: LvmSegment, key: str) -> float:
    value = parse_number(segment.entry(key)[0]) or 0.0
    return value if abs(value) < 1e12 else 0.0


def _started(segment: LvmSegment) -> datetime | None:
    """LabVIEW writes the local time."""
    clock, _, fraction = segment.entry("Time")[0].replace(",", ".").partition(".")
    with suppress(ValueError, OverflowError, OSError):
        start = datetime.strptime(f"{segment.entry('Date')[0]} {clock}", "%Y/%m/%d %H:%M:%S")
        return local_time(start) + timedelta(seconds=float(f"0.{fraction}"))
    return None
