"""Digitisers' text files. The unit is the format's own, or else the header must give it."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.errors import InputError
from .labels import name_key, parse_label
from .summary_rows import is_summary, sums_up
from .table_header import TableHeader, apply_unit_row, is_unit_row
from .text import Text, TextLine, is_comment, read_text

FIDUCIALS = ("nasion", "left ear", "right ear")
_ALIASES = (
    ("nasion", "nas", "na", "nz", "fidnz"),
    ("left", "lpa", "left ear", "fidt9"),
    ("right", "rpa", "right ear", "fidt10"),
)
_HEADER = "label,x [mm],y [mm],z [mm]"
_MOST_STYLUS_POINTS = 8
_REPEATS_WITHIN_M = 0.01
_NONE = np.zeros((0, 3))


class Points(NamedTuple):
    """Each (n, 3), in metres, in the digitiser's frame. The fiducials are as in `FIDUCIALS`.

    `labels` are those of the `shape`, where the file has any.
    """

    fiducials: Floats | None
    coils: Floats
    shape: Floats
    labels: tuple[str, ...] = ()


def read_points(path: Path, notes: list[str]) -> Points:
    text = read_text(path)
    if path.suffix.lower() == ".pos":
        return _read_pos(text)
    if any(line.text[0] == "%" and "fastscan" in line.text.lower() for line in text.lines[:10]):
        return _read_fastscan(text)
    return _read_table(text, notes)


def _read_pos(text: Text) -> Points:
    """Centimetres. A count comes first; a row has a number, a name or both before its point."""
    rows = []
    for line in text.lines:
        cells = line.text.split()
        if line is text.lines[0] and len(cells) == 1:
            continue
        if len(cells) not in (4, 5):
            raise text.error(line, "a row of a .pos file must be a label, then x, y and z.")
        rows.append((cells[-4], _point(text, line, cells[-3:]) / 100))
    return _by_label(text, rows)


def _read_fastscan(text: Text) -> Points:
    """Millimetres. KIT's stylus file has the nasion, the left and the right ear, then the coils."""
    rows = []
    for line in text.lines:
        if line.text[0] != "%":
            if len(cells := line.text.split()) != 3:
                raise text.error(line, "a row of a FastSCAN file must be x, y and z.")
            rows.append(_point(text, line, cells) / 1000)
    points = np.array(rows).reshape(-1, 3)
    if len(points) > _MOST_STYLUS_POINTS:
        return Points(None, _NONE, points)
    if len(points) < 3:
        raise InputError(f"{text.name} has too few points for the nasion and both ears.")
    return Points(points[:3], points[3:], _NONE)


def _read_table(text: Text, notes: list[str]) -> Points:
    for at, header in enumerate(text.lines[:100]):  # noqa: B007 - The header's place is wanted.
        labels = [parse_label(cell.lstrip("# ")) for cell in text.cells(header)]
        keys = [name_key(label.name) for label in labels]
        named = [keys.index(key) for key in ("label", "name") if key in keys]
        if named and all(keys.count(axis) == 1 for axis in "xyz"):
            break
    else:
        raise InputError(
            f"{text.name} is not a Polhemus .pos or FastSCAN file, and has no header that gives "
            f"its columns and unit. A table must begin with {_HEADER}"
        )
    columns = [keys.index(axis) for axis in "xyz"]
    lines = [line for line in text.lines[at + 1 :] if not is_comment(line)]
    below = text.cells(lines[0]) if lines else []
    # The label's column may say `unit`, or anything else.
    if is_unit_row([cell for column, cell in enumerate(below) if column in columns]):
        apply_unit_row(TableHeader(text, header, labels, lines), lines.pop(0))
    metres = []
    for axis, column in zip("xyz", columns, strict=True):
        if (unit := labels[column].unit) is None or unit.name != "m":
            raise text.error(header, f"give the unit as mm, cm or m: {axis} [mm].", axis)
        metres.append(unit.size)
    rows = []
    for line in lines:
        cells = text.cells(line)
        if is_summary(cells):
            title = next(filter(None, cells))
            notes.append(f"Line {line.number} ({title}) is a summary, and was left out.")
            continue
        if len(cells) <= max(*columns, named[0]) or any(cells[len(keys) :]):
            raise text.error(line, f"the row has {len(cells)} cells, but the header {len(keys)}.")
        rows.append((cells[named[0]], _point(text, line, [cells[i] for i in columns]) * metres))
    if rows and not is_summary(text.cells(lines[-1])) and not _mark_name(rows[-1][0]):
        points = np.array([point for _, point in rows])
        if sums_up(points[-1], points[:-1]):
            rows.pop()
            notes.append(f"Line {lines[-1].number} sums up the rows above, and was left out.")
    return _by_label(text, rows)


def _point(text: Text, line: TextLine, cells: list[str]) -> Floats:
    named = zip(cells, "xyz", strict=True)
    return np.array([text.finite_number(line, cell, axis) for cell, axis in named])


def _mark_name(label: str) -> str:
    """That of the fiducial or coil; empty for a point of the shape."""
    key = name_key(label)
    known = [name for name, aliases in zip(FIDUCIALS, _ALIASES, strict=True) if key in aliases]
    return known[0] if known else key if re.search("hpi|coil", key) else ""


def _by_label(text: Text, rows: Sequence[tuple[str, Floats]]) -> Points:
    """A fiducial or a coil that was taken several times is averaged."""
    marks: dict[str, list[Floats]] = {}
    shape = []
    for row, (label, point) in enumerate(rows):
        if key := _mark_name(label):
            # A bare "coil" names no particular one.
            key = f"{key} {row}" if key in ("hpi", "coil") else key
            marks.setdefault(key, []).append(point)
        else:
            shape.append(point)
    for name, takes in marks.items():
        if (apart := np.linalg.norm(np.ptp(takes, axis=0))) > _REPEATS_WITHIN_M:
            raise InputError(
                f"{text.name} has the {name} at places {1e3 * apart:.0f} mm apart; "
                f"the limit is {1e3 * _REPEATS_WITHIN_M:g} mm."
            )
    means = {name: np.mean(takes, axis=0) for name, takes in marks.items()}
    missing = [name for name in FIDUCIALS if name not in means]
    if 0 < len(missing) < len(FIDUCIALS):
        raise InputError(f"{text.name} has no {missing[0]}. The labels are nasion, LPA and RPA.")
    fiducials = None if missing else np.array([means.pop(name) for name in FIDUCIALS])
    coils = np.reshape([*means.values()], (-1, 3))
    labels = tuple(label for label, _ in rows if not _mark_name(label))
    return Points(fiducials, coils, np.reshape(shape, (-1, 3)), labels)
