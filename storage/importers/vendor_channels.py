"""An MNE-Python `Info` as a sensor array in the head frame."""

from dataclasses import replace
from typing import Any

import numpy as np
from mne.io.constants import FIFF

from ...analysis.arrays import Floats
from ...analysis.errors import InputError
from ...analysis.geometry import fit_sphere
from ...analysis.head.placement import digitised_origin
from ...analysis.sensors.array import MAGNETIC_KINDS, Body, Channel, Kind, SensorArray
from ...analysis.sensors.coils import Coil
from ...analysis.sensors.mne_coils import coil_from_mne
from ...analysis.units import ARBITRARY
from ...analysis.wording import listed
from .geometry_notes import NO_GEOMETRY, NO_HEAD_POSITION, NO_ROOM_FOR_HEAD
from .vendor_head import digitisation_from_mne

_KINDS = {
    FIFF.FIFFV_MEG_CH: Kind.FIELD,
    FIFF.FIFFV_REF_MEG_CH: Kind.REFERENCE,
    FIFF.FIFFV_ECG_CH: Kind.ECG,
    FIFF.FIFFV_EEG_CH: Kind.EEG,
    FIFF.FIFFV_STIM_CH: Kind.TRIGGER,
}
_SMALLEST_HEAD_M = 0.06
_UNITS = {FIFF.FIFF_UNIT_T: "T", FIFF.FIFF_UNIT_T_M: "T/m", FIFF.FIFF_UNIT_V: "V"}
_LARGEST_HELMET_M = 0.3


def array_from_mne(info: Any, notes: list[str]) -> SensorArray:
    transform = info["dev_head_t"]
    known = transform is not None and np.isfinite(transform["trans"]).all()
    device_to_head = np.array(transform["trans"], dtype=float) if known else np.eye(4)
    channels = tuple(_channel(entry, device_to_head) for entry in info["chs"])
    if unplaced := [c.name for c in channels if c.kind in MAGNETIC_KINDS and c.coil is None]:
        notes.append(f"{NO_GEOMETRY} for {listed(unplaced)}.")
    grades = _grades(info)
    array = SensorArray(
        channels,
        bads=frozenset(info["bads"]),
        compensation=_compensation(info, grades, notes),
        projections=_projections(info, channels, notes),
        device_to_head=device_to_head,
        grades={order: grades[order] for order in (1, 2, 3) if order in grades},
    )
    if not len(array.placed):
        return array
    if np.allclose(device_to_head, np.eye(4)):
        array = _centred(array, NO_HEAD_POSITION, notes)
    elif np.linalg.norm(array.positions - array.origin, axis=1).min() < _SMALLEST_HEAD_M:
        # A child's digitised head may well fit there.
        if (origin := digitised_origin(array, digitisation_from_mne(info))) is None:
            array = _centred(array, NO_ROOM_FOR_HEAD, notes)
        else:
            array = replace(array, origin=origin)
    return replace(array, body=Body.HEAD)


def _channel(entry: dict[str, Any], device_to_head: Floats) -> Channel:
    kind = _KINDS.get(entry["kind"], Kind.AUX)
    unit = ARBITRARY if kind is Kind.TRIGGER else _UNITS.get(entry["unit"], ARBITRARY)
    coil = _coil(entry, device_to_head) if kind in MAGNETIC_KINDS else None
    position = _electrode(entry) if kind is Kind.EEG else None
    return Channel(str(entry["ch_name"]), kind, unit, coil, position)


def _electrode(entry: dict[str, Any]) -> Floats | None:
    """None too for a place that no head has, such as one on a unit sphere."""
    if entry["loc"] is None or entry["coord_frame"] != FIFF.FIFFV_COORD_HEAD:
        return None
    position = np.array(entry["loc"][:3], dtype=float)
    return position if 0 < np.linalg.norm(position) < _LARGEST_HELMET_M else None


def _coil(entry: dict[str, Any], device_to_head: Floats) -> Coil | None:
    location = entry["loc"]
    if location is None or not np.isfinite(location).all() or not location[:3].any():
        return None
    if not 0.9 < np.linalg.norm(location[9:12]) < 1.1:
        return None
    try:
        coil = coil_from_mne(entry)
    except InputError:
        return None
    in_head_frame = entry["coord_frame"] == FIFF.FIFFV_COORD_HEAD
    return coil if in_head_frame else coil.transformed(device_to_head)


def _centred(array: SensorArray, why: str, notes: list[str]) -> SensorArray:
    centre, radius = fit_sphere(array.positions)
    spread = np.linalg.matrix_rank(array.positions - array.positions.mean(axis=0), tol=1e-3)
    if spread < 3 or radius > _LARGEST_HELMET_M:
        notes.append(f"{why}, and its sensors do not outline a head.")
        return array
    notes.append(f"{why}; the head was taken as centred in the helmet.")
    return replace(array, origin=centre)


def _projections(info: Any, channels: tuple[Channel, ...], notes: list[str]) -> Floats | None:
    kinds = (*MAGNETIC_KINDS, Kind.EEG)
    rows = {c.name: row for row, c in enumerate(channels) if c.kind in kinds}
    vectors = []
    for projection in info["projs"]:
        # Maps and fits take the average reference anyway, over the electrodes that are good.
        if projection["kind"] == FIFF.FIFFV_PROJ_ITEM_EEG_AVREF:
            continue
        for values in projection["data"]["data"]:
            vector = np.zeros(len(channels))
            for name, value in zip(projection["data"]["col_names"], values, strict=True):
                if name in rows:
                    vector[rows[name]] = value
            vectors.append(vector)
    used = [vector for vector in vectors if vector.any()]
    if len(used) < len(vectors):
        notes.append("Projections that touch no MEG or EEG channel were ignored.")
    return np.array(used) if used else None


def _compensation(info: Any, grades: dict[int, Floats], notes: list[str]) -> Floats | None:
    grade = info.compensation_grade
    if grade and grade not in grades:
        notes.append(
            f"The samples have grade {grade} compensation, but the file lacks its weights or "
            "references. Source fits will be less accurate."
        )
    return grades.get(grade) if grade else None


def _grades(info: Any) -> dict[int, Floats]:
    """Each compensated channel is itself less a weighted sum of references."""
    rows = {name: row for row, name in enumerate(info["ch_names"])}
    grades: dict[int, Floats] = {}
    for comp in info["comps"]:
        table = comp["data"]
        if rows.keys() >= set(table["col_names"]):
            matrix = np.eye(len(rows))
            references = [rows[name] for name in table["col_names"]]
            for name, weights in zip(table["row_names"], table["data"], strict=True):
                if name in rows:
                    matrix[rows[name], references] -= weights
            grades.setdefault(int(comp["kind"]), matrix)
    return grades
