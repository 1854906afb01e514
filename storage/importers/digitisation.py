"""Digitised fiducials, coils and head shapes, brought into the head frame."""

import struct
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.errors import InputError
from ...analysis.head.values import Digitisation
from ...analysis.libraries import load_mne
from ..opening import open_recording
from .digitised_text import FIDUCIALS, Points, read_points

DIGITISATION_PATTERNS = (
    *("*.pos", "*.txt", "*.csv", "*.tsv", "hs_file", "*_hs*"),
    *("*.fif", "*.fif.gz", "*.h5", "*.hdf5"),
)
_TEXT_SUFFIXES = (".pos", ".txt", ".csv", ".tsv", ".elp", ".hsp")
_EARS_APART_M = (0.05, 0.25)
_LEAST_NASION_M = 0.02
_FARTHEST_M = 1.0
_STRAY_M = 0.3
_MOST_POINTS = 4000
_4D_HEADER = struct.Struct(">12xi")


def read_digitisation(paths: Sequence[Path], notes: list[str] | None = None) -> Digitisation:
    """One file, or several in one frame of which one has the fiducials, as KIT's elp and hsp.

    `notes` collects what was left out.
    """
    notes = [] if notes is None else notes
    if not paths:
        raise InputError("No digitisation file was chosen.")
    parts = [_read(path, notes) for path in paths]
    names = " and ".join(path.name for path in paths)
    marked = [part for part in parts if part.fiducials is not None]
    if len(marked) > 1:
        raise InputError(f"Of {names}, more than one holds fiducials. Choose one digitisation.")
    if not marked:
        raise InputError(
            f"There are no fiducials in {names}. "
            "Choose the head shape together with the file of the nasion and the ears."
        )
    coils = np.vstack([p.coils for p in parts])
    shape = np.vstack([p.shape for p in parts])
    return in_head_frame(Points(marked[0].fiducials, coils, shape), names, notes)


def _read(path: Path, notes: list[str]) -> Points:
    suffix = path.suffix.lower()
    if not path.is_file() and suffix != ".ds":
        raise InputError(f"There is no file {path}.")
    if suffix in _TEXT_SUFFIXES:
        return read_points(path, notes)
    if path.name.lower().endswith((".fif", ".fif.gz")):
        return _read_fif(path)
    if not suffix and "hs" in path.name.split("_"):
        return _read_4d(path)
    with open_recording(path) as recording:
        stored = recording.info.digitisation
    if stored is None:
        raise InputError(f"{path.name} holds no digitisation.")
    groups = stored.fiducials_m, stored.coils_m, stored.shape_m
    fiducials, coils, shape = (np.array(group).reshape(-1, 3) for group in groups)
    return Points(fiducials, coils, shape)


def _read_4d(path: Path) -> Points:
    """In metres: the left and the right ear, the nasion, two more landmarks, then the shape."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path.name} cannot be read: {error.strerror}.") from error
    count = _4D_HEADER.unpack_from(data)[0] if len(data) >= _4D_HEADER.size else -1
    if count < 0 or len(data) < _4D_HEADER.size + 24 * (5 + count):
        raise InputError(f"{path.name} is cut off, or is not a 4D head shape.")
    points = np.frombuffer(data, ">f8", 3 * (5 + count), _4D_HEADER.size).reshape(-1, 3)
    return Points(points[[2, 0, 1]], points[:0], points[5:])


def _read_fif(path: Path) -> Points:
    mne = load_mne()
    from mne.io.constants import FIFF

    from .vendor import reading_with_mne

    with reading_with_mne(f"{path.name} cannot be read as a FIF file"):
        dig: list[Any] = mne.channels.read_dig_fif(path).dig or []
    if len({point["coord_frame"] for point in dig}) > 1:
        raise InputError(f"The points in {path.name} are not all in one frame.")
    marks = {int(p["ident"]): p["r"] for p in dig if p["kind"] == FIFF.FIFFV_POINT_CARDINAL}
    order = FIFF.FIFFV_POINT_NASION, FIFF.FIFFV_POINT_LPA, FIFF.FIFFV_POINT_RPA
    if missing := [name for name, key in zip(FIDUCIALS, order, strict=True) if key not in marks]:
        raise InputError(f"{path.name} holds no digitised {missing[0]}.")

    def of(*kinds: int) -> Floats:
        return np.array([p["r"] for p in dig if p["kind"] in kinds], float).reshape(-1, 3)

    # Electrodes lie on the scalp too. One that was not digitised is stored as zeros or NaN.
    shape = of(FIFF.FIFFV_POINT_EXTRA, FIFF.FIFFV_POINT_EEG)
    shape = shape[np.linalg.norm(shape, axis=1) > 0]
    return Points(np.array([marks[key] for key in order], float), of(FIFF.FIFFV_POINT_HPI), shape)


def in_head_frame(points: Points, name: str, notes: list[str]) -> Digitisation:
    """Checks that the points of the file called `name` can be a head's."""
    assert points.fiducials is not None
    groups = points.fiducials, points.coils, points.shape
    if not all(np.all(np.abs(group) < 1e6) for group in groups):
        raise InputError(f"{name}: some coordinates are not usable numbers.")
    nasion, left, right = points.fiducials
    apart = float(np.linalg.norm(right - left))
    if not _EARS_APART_M[0] < apart < _EARS_APART_M[1]:
        raise InputError(
            f"{name}: the ears are {1e3 * apart:.4g} mm apart; the limits are "
            f"{1e3 * _EARS_APART_M[0]:g} and {1e3 * _EARS_APART_M[1]:g} mm. "
            "Check the unit and the fiducials."
        )
    x = (right - left) / apart
    origin = left + x * ((nasion - left) @ x)
    ahead = float(np.linalg.norm(nasion - origin))
    if not _LEAST_NASION_M < ahead < _EARS_APART_M[1]:
        raise InputError(
            f"{name}: the nasion is {1e3 * ahead:.4g} mm from the line of the ears; "
            f"the limits are {1e3 * _LEAST_NASION_M:g} and {1e3 * _EARS_APART_M[1]:g} mm."
        )
    y = (nasion - origin) / ahead
    axes = np.column_stack([x, y, np.cross(x, y)])
    fiducials, coils, shape = ((group - origin) @ axes for group in groups)
    farthest = np.linalg.norm(np.vstack([fiducials, coils, shape]), axis=1).max()
    if farthest > _FARTHEST_M:
        raise InputError(
            f"{name}: a point lies {farthest:.3g} m from the head; "
            f"the limit is {_FARTHEST_M:g} m. Check the unit."
        )
    is_stray = np.linalg.norm(shape, axis=1) > _STRAY_M
    if is_stray.any():
        notes.append(
            f"Points over {100 * _STRAY_M:g} cm from the head's origin were left out: "
            f"{is_stray.sum()}."
        )
        shape = shape[~is_stray]
    if len(shape) > 10 and np.percentile(shape[:, 2], 90) < 0.01 < -np.median(shape[:, 2]) / 4:
        raise InputError(f"{name}: the head is upside down. Are the left and right ear swapped?")
    return Digitisation(
        fiducials_m=fiducials.tolist(), coils_m=coils.tolist(), shape_m=_thinned(shape).tolist()
    )


def _thinned(shape: Floats) -> Floats:
    """A laser scan has far more points than a recording should carry: one a cell is kept."""
    cell = 0.003
    while len(shape) > _MOST_POINTS:
        _, first = np.unique(np.floor(shape / cell) @ (1, 1e4, 1e8), return_index=True)
        shape = shape[np.sort(first)]
        cell = 1.3 * cell
    return shape
