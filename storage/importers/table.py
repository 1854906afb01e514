"""Tables of numbers, bare or with a header such as `time [s],A1 [pT],…,ECG [mV]`."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.errors import InputError
from ...analysis.sensors.array import Kind
from ..recording import OpenOptions, Recording
from ..table_companions import read_companions
from .clock_stamps import CLOCK_STAND_IN, DATE_STAND_IN, ClockColumn, Stamps, find_clock_column
from .column_values import Columns
from .columns import recording_from_columns
from .labels import Label, name_key
from .table_cells import read_cells
from .table_header import TableHeader, read_header
from .table_time import unit_at_rate
from .text import read_text
from .time_column import is_numbered, named_time_column, rising_columns


def read_table(path: Path, options: OpenOptions) -> Recording:
    recording = recording_from_columns(table_columns(path, options.sfreq), path, options)
    read_companions(recording, path)
    return recording


def table_columns(path: Path, sfreq: float | None = None) -> Columns:
    """`sfreq` is the user's rate. A column is guessed to be the time only if it agrees."""
    text = read_text(path)
    notes = list(text.notes)
    clock = find_clock_column(text)
    header, values = read_cells(read_header(clock.text if clock else text, notes), notes)
    stamps = None
    if clock:
        header, values, stamps = _take_clock(clock, header, values, notes)
    time = named_time_column(header)
    rising = rising_columns(header, values) if header.line else []
    if time is None and stamps is None and rising:
        time, rising = _guess_time(header, values, rising, sfreq, notes)
    picks = _sample_columns(header, values, time, notes)
    labels = [header.labels[column] for column in picks]
    units = tuple(label.spelling for label in labels)
    # A second clock or a row counter must not become a field under --unit.
    kinds = tuple(
        Kind.AUX if column in rising or (label.names_time and len(label.name) > 1) else None
        for column, label in zip(picks, labels, strict=True)
    )
    columns = Columns(
        values.T[picks],
        names=tuple(label.name for label in labels) if header.line else None,
        units=units if header.line or any(units) else None,
        kinds=kinds if any(kinds) else None,
        started=stamps.started if stamps else None,
        notes=tuple(notes),
        lines=np.array([line.number for line in header.body]),
    )
    if time is not None:
        return replace(
            columns,
            stamps=values[:, time].copy(),
            stamp_unit=header.labels[time].spelling,
            stamp_column=header.column(time),
        )
    if stamps is not None and stamps.seconds.any():
        return replace(columns, stamps=stamps.seconds)
    return columns.with_time_found()


def _guess_time(
    header: TableHeader, values: Floats, rising: list[int], sfreq: float | None, notes: list[str]
) -> tuple[int | None, list[int]]:
    """The time among the `rising` columns, if any, and those of them that are no signals."""
    column = rising[0]
    title = f"Column {header.column(column)} rises steadily"
    stamps = values[:, column][np.isfinite(values[:, column])]
    if not sfreq or header.labels[column].unit or unit_at_rate(stamps, sfreq):
        notes.append(f"{title}, and was taken as time.")
        return column, rising
    notes.append(f"{title}, but not as time does at {sfreq:g} Hz. If it is time, check the rate.")
    return None, [other for other in rising if not is_numbered(header.labels[other])]


def _take_clock(
    clock: ClockColumn, header: TableHeader, values: Floats, notes: list[str]
) -> tuple[TableHeader, Floats, Stamps]:
    """The table with the columns of clock times and dates blanked, and their stamps."""
    is_clock = values == CLOCK_STAND_IN
    column = int(is_clock.sum(axis=0).argmax())
    if not is_clock[:, column].all():
        line = header.body[int(is_clock[:, column].argmin())]
        raise header.text.error(line, "the value is not a valid time.", header.column(column))
    taken = [column, *np.flatnonzero((values == DATE_STAND_IN).any(axis=0))]
    values[:, taken] = np.nan
    labels = [Label("", None) if i in taken else label for i, label in enumerate(header.labels)]
    return replace(header, labels=labels), values, clock.stamps(header.body, notes)


def _sample_columns(
    header: TableHeader, values: Floats, time: int | None, notes: list[str]
) -> list[int]:
    seen: dict[str, int] = {}
    for column, label in enumerate(header.labels):
        if not label.name:
            if column != time and not np.isnan(values[:, column]).all():
                notes.append(f"Column {column + 1} has no name and was ignored.")
        elif (first := seen.setdefault(name_key(label.name), column)) != column:
            problem = f"the name {label.name!r} is already used by column {first + 1}."
            raise _error(header, problem, str(column + 1))
    columns = [column for column in seen.values() if column != time]
    if not columns:
        raise _error(header, "the header names no channel.")
    return columns


def _error(header: TableHeader, problem: str, column: str = "") -> InputError:
    return header.text.error(header.line or header.body[0], problem, column)
