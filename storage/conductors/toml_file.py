"""A conductor's TOML file, which lists a patient's surfaces with their conductivities."""

from difflib import get_close_matches
from pathlib import Path
from typing import Any

from ...analysis.conductors.choice import OwnSurfaces
from ...analysis.decoding import decode_text
from ...analysis.errors import InputError
from ...analysis.sensors.profile_file import toml_content
from .mesh_files import metres_per, read_bytes
from .meshes import read_own_surfaces

FORMAT_VERSION = 1
_MOST_BYTES = 1_000_000
_KEYS = ("format_version", "unit", "surface", "organ", "source_bound")
_SURFACE_KEYS = ("file", "conductivity_s_per_m")


def read_conductor_toml(path: Path) -> OwnSurfaces:
    """The files that it names are looked for from its own folder."""
    content = toml_content(decode_text(read_bytes(path, _MOST_BYTES), path.name, []), path.name)
    version = content.get("format_version", FORMAT_VERSION)
    if type(version) is not int or version < 1:
        raise InputError(f"{path.name}: format_version must be {FORMAT_VERSION}.")
    if version > FORMAT_VERSION:
        raise InputError(f"{path.name} has format_version {version}, and needs a newer Isofield.")
    _refuse_unknown(content, _KEYS, path.name)
    if "unit" not in content:
        raise InputError(f'{path.name} gives no unit. Put unit = "mm", "cm" or "m" at its top.')
    unit = str(content["unit"])
    metres_per(unit, path.name)
    tables = content.get("surface")
    if not (tables and isinstance(tables, list) and all(isinstance(t, dict) for t in tables)):
        raise InputError(f"{path.name} must list each surface under a line [[surface]].")
    parts = [_part(table, path, number) for number, table in enumerate(tables, 1)]
    files = [file for file, _ in parts]
    if twice := [file.name for file in files if files.count(file) > 1]:
        raise InputError(f"{path.name} lists {twice[0]} twice.")
    optional = {
        key: _file(content[key], path, f"{path.name}: {key}")
        for key in ("organ", "source_bound")
        if key in content
    }
    return read_own_surfaces(
        parts, unit, optional.get("organ"), optional.get("source_bound"), path.name
    )


def _part(table: dict[str, Any], path: Path, number: int) -> tuple[Path, float]:
    place = f"{path.name}, surface {number}"
    if misplaced := [key for key in table if key in _KEYS]:
        raise InputError(f"{place}: {misplaced[0]} belongs above the first [[surface]].")
    _refuse_unknown(table, _SURFACE_KEYS, place)
    if missing := [key for key in _SURFACE_KEYS if key not in table]:
        raise InputError(f"{place}: {missing[0]} is missing.")
    conductivity = table["conductivity_s_per_m"]
    if type(conductivity) not in (int, float):
        raise InputError(f"{place}: conductivity_s_per_m must be a number, without quotes.")
    return _file(table["file"], path, f"{place}: file"), conductivity


def _file(written: object, path: Path, place: str) -> Path:
    if not isinstance(written, str) or not written.strip():
        raise InputError(f"{place} must be a file's name in quotation marks.")
    # A file that was written on Windows.
    return path.parent / written.strip().replace("\\", "/")


def _refuse_unknown(table: dict[str, Any], known: tuple[str, ...], place: str) -> None:
    for key in table:
        if key not in known:
            meant = get_close_matches(key, known, 1)
            advice = f"Did you mean {meant[0]}?" if meant else f"The keys are {', '.join(known)}."
            raise InputError(f"{place}: the key {key[:40]!r} is not known. {advice}")
