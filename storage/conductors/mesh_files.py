"""The points and triangles of OBJ, STL and PLY files, and their unit, which none of them states."""

import io
import re
from itertools import pairwise
from pathlib import Path

import numpy as np

from ...analysis.arrays import Floats, Ints
from ...analysis.decoding import decode_text
from ...analysis.errors import InputError

MESH_SUFFIXES = (".obj", ".stl", ".ply")
METRES = {"mm": 1e-3, "cm": 1e-2, "m": 1.0}
MOST_BYTES = 200_000_000
_LARGEST_BODY_M = 2.5
_STL_HEADER_BYTES = 84
_STL_FACE_BYTES = 50


def metres_per(unit: str | None, name: str) -> float:
    """`name` is the file's."""
    if not unit:
        raise InputError(f"{name} does not say its unit. Give it as mm, cm or m.")
    if unit.strip().lower() not in METRES:
        raise InputError(f"The unit of {name} must be mm, cm or m, not {unit[:40]!r}.")
    return METRES[unit.strip().lower()]


def require_size(points_m: Floats, name: str, least_m: float) -> None:
    """A wrong unit is wrong by a factor of ten or more, and shows in the size."""
    size_m = float(np.ptp(points_m, axis=0).max())
    if not least_m <= size_m <= _LARGEST_BODY_M:
        raise InputError(
            f"In that unit, {name} is {1e3 * size_m:,.6g} mm across. It must be {1e3 * least_m:g} "
            f"to {1e3 * _LARGEST_BODY_M:,g} mm, so check whether the file is in mm, cm or m."
        )


def read_bytes(path: Path, most_bytes: int = MOST_BYTES) -> bytes:
    try:
        size = path.stat().st_size
        if not path.is_file():
            raise InputError(f"{path} is not a regular file.")
        if size > most_bytes:
            raise InputError(
                f"{path.name} has {size / 1e6:,.0f} MB; "
                f"the limit for such a file is {most_bytes / 1e6:g} MB."
            )
        if not size:
            raise InputError(f"{path.name} is empty.")
        return path.read_bytes()
    except (FileNotFoundError, ValueError) as error:
        raise InputError(f"There is no file {path}.") from error
    except OSError as error:
        raise InputError(f"{path.name} cannot be read: {error.strerror}.") from error


def read_mesh(path: Path) -> tuple[Floats, Ints]:
    """Vertices (n, 3) in the file's unit, and triangles (m, 3), of which a cloud has none."""
    kind = path.suffix.lower()
    if kind not in MESH_SUFFIXES:
        raise InputError(f"{path.name} is not named as an OBJ, STL or PLY file.")
    content = read_bytes(path)
    if kind == ".obj":
        return _load(_plain_obj(decode_text(content, path.name, []), path.name), kind, path.name)
    if kind == ".stl":
        return _load(_whole_stl(content, path.name), kind, path.name)
    return _load(_whole_ply(content, path.name), kind, path.name)


def _load(content: bytes, kind: str, name: str) -> tuple[Floats, Ints]:
    import trimesh

    damaged = InputError(
        f"{name} cannot be read as {kind[1:].upper()}: it is damaged or cut short."
    )
    try:
        scene = trimesh.load_scene(
            io.BytesIO(content), kind[1:], process=False, maintain_order=True, skip_materials=True
        )
        parts = list(scene.geometry.values())
        vertices = [np.asarray(part.vertices, float) for part in parts]
        faces = [np.asarray(getattr(part, "faces", ()), int).reshape(-1, 3) for part in parts]
    except Exception as error:  # Its parsers raise whatever NumPy does.
        raise damaged from error
    if not sum(map(len, vertices)):
        raise InputError(f"{name} holds no points.")
    first = 0
    for index, (points, corners) in enumerate(zip(vertices, faces, strict=True)):
        if points.shape[1:] != (3,) or ((corners < 0) | (corners >= len(points))).any():
            raise damaged
        faces[index] = corners + first
        first += len(points)
    return np.vstack(vertices), np.vstack(faces)


def _plain_obj(text: str, name: str) -> bytes:
    """Positions and corners alone, counted from the file's start.

    trimesh splits a mesh by material, and counts negative indices from the file's end.
    """
    vertices: list[str] = []
    faces: list[str] = []
    for number, line in enumerate(text.replace("\\\n", " ").split("\n"), 1):
        key, *words = line.partition("#")[0].split() or [""]
        try:
            if key == "v":
                x, y, z = (float(word.replace(",", ".")) for word in words[:3])
                vertices.append(f"v {x!r} {y!r} {z!r}")
            elif key == "f":
                written = [int(word.partition("/")[0]) for word in words]
                corners = [at + len(vertices) + 1 if at < 0 else at for at in written]
                if len(corners) < 3 or min(corners) < 1:
                    raise ValueError
                fan = pairwise(corners[1:])
                faces += [f"f {corners[0]} {second} {third}" for second, third in fan]
        except ValueError:
            needed = "three numbers" if key == "v" else "three or more vertices' numbers"
            raise InputError(f"{name}, line {number}: {key} needs {needed}.") from None
    return "\n".join([*vertices, *faces, ""]).encode()


def _whole_stl(content: bytes, name: str) -> bytes:
    """A binary file may begin with `solid` too, so its length tells the two apart."""
    n_faces = int.from_bytes(content[_STL_HEADER_BYTES - 4 : _STL_HEADER_BYTES], "little")
    length = _STL_HEADER_BYTES + n_faces * _STL_FACE_BYTES
    if n_faces and length <= len(content):
        return content[:length]
    try:
        text = decode_text(content, name, []).lower()
    except InputError:
        text = ""
    if "endsolid" not in text[-1000:]:
        raise InputError(f"{name} cannot be read as STL: it is damaged or cut short.")
    # The names of solids may hold anything, and one solid is as good as several.
    facets = re.sub(r"(?m)^\s*(end)?solid.*$", "", text).replace(",", ".")
    return f"solid\n{facets}\nendsolid\n".encode("ascii", "replace")


def _whole_ply(content: bytes, name: str) -> bytes:
    if b"format binary" in content[:1000]:
        return content
    header, _, body = decode_text(content, name, []).partition("end_header")
    rows = [row for row in body.replace(",", ".").split("\n") if row.strip()]
    stated = sum(map(int, re.findall(r"(?m)^\s*element\s+\S+\s+(\d{1,12})\s*$", header)))
    if len(rows) < stated:
        raise InputError(f"{name} is cut short: it has {len(rows):,} of its {stated:,} rows.")
    lines = [line.strip() for line in header.split("\n") if line.strip()]
    return "\n".join([*lines, "end_header", *rows, ""]).encode("ascii", "replace")
