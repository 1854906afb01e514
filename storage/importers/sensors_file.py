"""Sensors files: `name,x [mm],y [mm],z [mm],nx,ny,nz,kind`, in the chest frame."""

import math
from pathlib import Path

from ...analysis.errors import InputError, MissingFact
from ...analysis.sensors.array import MAGNETIC_KINDS, Body, Channel, Kind, SensorArray
from ...analysis.sensors.bounds import MOST_HEADER_BYTES
from ...analysis.sensors.coils import axial_coil
from ...analysis.units import ARBITRARY
from .labels import Label, name_key, parse_label
from .limits import check_size
from .summary_rows import is_summary
from .table_header import TableHeader, apply_unit_row, is_unit_row
from .text import Text, TextLine, is_comment, read_text

_NUMBERS = ("x", "y", "z", "nx", "ny", "nz")
_COLUMNS = ("name", *_NUMBERS, "kind")
_HEADER = "name,x [mm],y [mm],z [mm],nx,ny,nz,kind"
_FARTHEST_M = 10.0
# Position and orientation, as the layouts of optically pumped sensors call them.
_ALIASES = dict(zip(("px", "py", "pz", "ox", "oy", "oz"), _NUMBERS, strict=True))


def read_sensors(path: Path, notes: list[str]) -> SensorArray:
    """Point magnetometers. Rows of other kinds only say what a column is."""
    return _read(path, notes, None, loose=False)


def read_layout(path: Path, notes: list[str], unit_m: float | None) -> SensorArray:
    """As `read_sensors`, for an operator who can be asked: kinds and units may be left out.

    `unit_m` serves positions without a unit; where it is needed and None, `MissingFact` says so.
    """
    return _read(path, notes, unit_m, loose=True)


def _read(path: Path, notes: list[str], unit_m: float | None, loose: bool) -> SensorArray:
    text = read_text(path, MOST_HEADER_BYTES)
    notes += [f"Sensors file: {note}" for note in text.notes]
    at = max(range(min(len(text.lines), 100)), key=lambda i: _known_headings(text, text.lines[i]))
    header = text.lines[at]
    rows = [line for line in text.lines[at + 1 :] if not is_comment(line)]
    labels = [parse_label(cell.lstrip("# ")) for cell in text.cells(header)]
    if rows and is_unit_row(text.cells(rows[0])):
        apply_unit_row(TableHeader(text, header, labels, rows), rows.pop(0))
    columns, metres = _read_header(text, header, labels, notes, unit_m, loose)
    width = len(text.cells(header))
    while rows and is_summary(text.cells(rows[-1])):
        notes.append(f"Line {rows.pop().number} of the sensors file is a summary, not a sensor.")
    channels = []
    seen: dict[str, int] = {}
    check_size(text.name, len(rows))
    for line in rows:
        cells = text.cells(line)
        if len(cells) <= max(columns.values()) or any(cells[width:]):
            raise text.error(line, f"the row has {len(cells)} cells, but the header has {width}.")
        channel = _read_row(text, line, {key: cells[i] for key, i in columns.items()}, metres)
        first = seen.setdefault(name_key(channel.name), line.number)
        if first != line.number:
            raise text.error(line, f"the name {channel.name!r} is already used on line {first}.")
        channels.append(channel)
    if not channels:
        raise InputError(f"{text.name} has a header but no sensors.")
    return SensorArray(tuple(channels), Body.CHEST)


def _known_headings(text: Text, line: TextLine) -> int:
    return sum(
        name_key(parse_label(cell).name) in (*_COLUMNS, *_ALIASES) for cell in text.cells(line)
    )


def _read_header(
    text: Text,
    header: TextLine,
    labels: list[Label],
    notes: list[str],
    unit_m: float | None,
    loose: bool,
) -> tuple[dict[str, int], dict[str, float]]:
    """Where each column is, and the size of each coordinate's unit."""
    keys = [name_key(label.name) for label in labels]
    if not set(keys) & set(_NUMBERS):
        keys = [_ALIASES.get(key, key) for key in keys]
    for key in _COLUMNS:
        if loose and key == "kind" and key not in keys:
            notes.append("The file has no column for the kind, so all sensors are field sensors.")
        elif keys.count(key) != 1:
            problem = "is repeated" if key in keys else "is missing"
            raise text.error(header, f"the column {key!r} {problem}. The header must be {_HEADER}")
    if extra := [key for key in keys if key and key not in _COLUMNS]:
        notes.append(f"These columns of the sensors file were ignored: {', '.join(extra)}.")
    metres = {}
    for axis in "xyz":
        unit = labels[keys.index(axis)].unit
        if unit is None and loose:
            if unit_m is None:
                raise MissingFact(f"{text.name} does not state the unit of its positions.", "unit")
            metres[axis] = unit_m
        elif unit is None or unit.name != "m":
            raise text.error(header, f"give the unit as mm, cm or m: {axis} [mm].", axis)
        else:
            metres[axis] = unit.size
    return {key: keys.index(key) for key in _COLUMNS if key in keys}, metres


def _read_row(text: Text, line: TextLine, row: dict[str, str], metres: dict[str, float]) -> Channel:
    name = " ".join(row["name"].split())
    if not name:
        raise text.error(line, "the name is empty.", "name")
    try:
        kind = Kind(row.get("kind", Kind.FIELD).lower())
    except ValueError:
        problem = f"{row['kind']!r} is not one of {', '.join(Kind)}."
        raise text.error(line, problem, "kind") from None
    if kind not in MAGNETIC_KINDS:
        return Channel(name, kind, ARBITRARY)
    numbers = []
    for key in _NUMBERS:
        value = text.finite_number(line, row[key], key)
        if key in metres and abs(value * metres[key]) > _FARTHEST_M:
            away = f"{abs(value) * metres[key]:g} m away, past the limit of {_FARTHEST_M:g} m"
            problem = f"the sensor is {away}. Check the unit."
            raise text.error(line, problem, key)
        numbers.append(value * metres.get(key, 1.0))
    length = math.hypot(*numbers[3:])
    if not 0 < length < math.inf:
        raise text.error(line, f"the normal of {name} is zero; it must give a direction.")
    return Channel(name, kind, "T", axial_coil(numbers[:3], [n / length for n in numbers[3:]]))
