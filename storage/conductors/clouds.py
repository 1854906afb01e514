"""Points measured on a patient's skin."""

from pathlib import Path

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.errors import InputError
from ...analysis.wording import count
from ..importers.labels import known_unit, name_key, parse_label
from ..importers.text import Text, TextLine, is_comment, not_a_number, parse_number, read_text
from .mesh_files import MESH_SUFFIXES, metres_per, read_mesh, require_size

TABLE_SUFFIXES = (".xyz", ".csv", ".tsv", ".txt", ".asc", ".pts")
_MOST_TABLE_BYTES = 100_000_000
_SMALLEST_CLOUD_M = 0.07
_HEADER_LINES = 20


def read_cloud(path: Path, unit: str | None, notes: list[str] | None = None) -> Floats:
    """(n, 3) in metres, from a mesh's vertices or a table of x, y and z.

    `unit` is mm, cm or m. It may be None for a table whose header gives it, as in `x [mm]`.
    What was left out is added to `notes`.
    """
    notes = [] if notes is None else notes
    if path.suffix.lower() in MESH_SUFFIXES:
        points = metres_per(unit, path.name) * read_mesh(path)[0]
    elif path.suffix.lower() in TABLE_SUFFIXES:
        points = _read_table(read_text(path, _MOST_TABLE_BYTES), unit)
    else:
        raise InputError(f"{path.name} is not named as a PLY, OBJ, STL, XYZ or CSV file.")
    # Depth cameras write NaN where they saw nothing.
    finite = np.isfinite(points).all(axis=1)
    if not finite.any():
        raise InputError(f"{path.name} holds no points.")
    if not finite.all():
        notes.append(f"Left out of {path.name}: {count(int((~finite).sum()), 'empty point')}.")
    points = points[finite]
    require_size(points, path.name, _SMALLEST_CLOUD_M)
    return points[np.sort(np.unique(points, axis=0, return_index=True)[1])]


def _read_table(text: Text, unit: str | None) -> Floats:
    columns, stated, lines = _header(text)
    given = metres_per(unit, text.name) if unit or not stated else None
    if stated and given and stated != [given] * 3:
        raise InputError(f"The header of {text.name} gives another unit than {unit}.")
    rows = [(line, text.cells(line)) for line in lines if not is_comment(line)]
    if rows and len(list(filter(None, rows[0][1]))) == 1:
        del rows[0]  # A title, or the count with which a PTS file begins.
    if not rows:
        raise InputError(f"{text.name} holds no points.")
    width = len(rows[0][1])
    columns = columns or _unnamed_columns([cells for _, cells in rows])
    points = [_point(text, line, cells, columns, width) for line, cells in rows]
    return np.array(points) * np.array(stated or given)


def _header(text: Text) -> tuple[list[int], list[float], list[TextLine]]:
    """The columns of x, y and z and their metres per unit, where stated, and the lines below."""
    for at, line in enumerate(text.lines[:_HEADER_LINES]):
        cells = text.cells(TextLine(line.number, line.text.lstrip("#/ ")))
        labels = [parse_label(cell) for cell in cells]
        keys = [name_key(label.name) for label in labels]
        if not all(keys.count(axis) == 1 for axis in "xyz"):
            continue
        columns = [keys.index(axis) for axis in "xyz"]
        units = [labels[column].unit for column in columns]
        lines = text.lines[at + 1 :]
        below = text.cells(lines[0]) if lines else []
        if len(below) > max(columns):
            in_row = [known_unit(below[column].strip("[]()")) for column in columns]
            if all(in_row):
                units = in_row
                lines = lines[1:]
        sizes = [each.size for each in units if each and each.name == "m"]
        if any(units) and len(sizes) < 3:
            raise text.error(line, "give each of x, y and z its unit as mm, cm or m: x [mm].")
        return columns, sizes, lines
    return [], [], text.lines


def _unnamed_columns(rows: list[list[str]]) -> list[int]:
    """The first three, unless a name or a running number comes before them."""
    firsts = [parse_number(cells[0]) for cells in rows]
    is_label = all(first is None for first in firsts)
    is_count = firsts in (list(range(len(rows))), list(range(1, len(rows) + 1)))
    return [1, 2, 3] if len(rows[0]) > 3 and (is_label or is_count) else [0, 1, 2]


def _point(
    text: Text, line: TextLine, cells: list[str], columns: list[int], width: int
) -> list[float]:
    if len(cells) <= max(columns):
        raise text.error(line, "a row must hold x, y and z.")
    if len(cells) != width:
        raise text.error(line, f"the row has {len(cells)} cells, but the first has {width}.")
    point = []
    for axis, column in zip("xyz", columns, strict=True):
        if (value := parse_number(cells[column])) is None:
            raise text.error(line, not_a_number(cells[column]), axis)
        point.append(value)
    return point
