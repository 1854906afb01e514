"""Vendor coils, from the definitions that MNE-Python ships."""

import csv
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from .coils import Coil

# MNE's "normal" level: 4 to 8 points a channel, which keeps a live dipole fit cheap.
_ACCURACY = 1


def _shipped_text(name: str) -> str:
    """A data file of MNE-Python, read without importing it, which would delay the first map."""
    spec = find_spec("mne")
    assert spec is not None and spec.origin is not None
    return (Path(spec.origin).parent / name).read_text(encoding="utf-8")


@cache
def coil_definitions() -> dict[int, Floats]:
    """Rows of weight, point and normal by coil type. MNE's own reader of this file is private."""
    text = _shipped_text("data/coil_def.dat")
    lines = (line.split() for line in text.splitlines() if line.strip() and line[0] != "#")
    definitions = {}
    for header in lines:
        coil_type, accuracy, n_points = (int(word) for word in header[1:4])
        rows = [next(lines) for _ in range(n_points)]
        if accuracy == _ACCURACY:
            definitions[coil_type] = np.array(rows, dtype=float)
    return definitions


def coil_from_mne(channel: dict[str, Any]) -> Coil:
    """The coil of one entry of `info["chs"]`, in the device frame."""
    coil_type = int(channel["coil_type"]) & 0xFFFF  # The high bits hold CTF's compensation grade.
    if coil_type not in coil_definitions():
        raise InputError(f"Channel {channel['ch_name']} has the unknown coil type {coil_type}.")
    rows = coil_definitions()[coil_type]
    normals = rows[:, 4:7] / np.linalg.norm(rows[:, 4:7], axis=1, keepdims=True)
    placement = np.eye(4)
    placement[:3, 3] = channel["loc"][:3]
    placement[:3, :3] = channel["loc"][3:12].reshape(3, 3).T
    up = np.array([0.0, 0.0, 1.0])
    template = Coil(np.zeros(3), up, rows[:, 1:4], normals, rows[:, 0], coil_type)
    return template.transformed(placement)


def canonical_coils(system: str) -> dict[str, Coil]:
    """By channel name, as `mne.channels.read_meg_canonical_info` describes them."""
    name = "neuromag306" if system == "neuromag" else system
    _, *rows = csv.reader(_shipped_text(f"channels/data/canonical_meg/{name}.csv").splitlines())
    return {
        name: coil_from_mne(
            {"ch_name": name, "coil_type": coil_type, "loc": np.array(loc, dtype=float)}
        )
        for name, coil_type, *loc in rows
    }
