"""A stream's description as an MNE-Python `Info`."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.libraries import load_mne
from ...analysis.sensors.array import Channel, Kind, SensorArray
from ...analysis.sensors.stream import StreamInfo
from ...analysis.units import ARBITRARY
from ...analysis.wording import listed
from ..fif_extras import subtracted
from .coil_types import TypedCoils

_TYPES = {Kind.ECG: "ecg", Kind.EEG: "eeg", Kind.TRIGGER: "stim", Kind.AUX: "misc"}
_MAGNETIC_TYPES = {
    (Kind.FIELD, "T"): "mag",
    (Kind.FIELD, "T/m"): "grad",
    (Kind.REFERENCE, "T"): "ref_meg",
    (Kind.REFERENCE, "T/m"): "ref_meg",
}
_UNITS = {"T": "T", "T/m": "T_M", "V": "V", "K": "K", "°C": "CEL", "s": "SEC", "m": "M", "A": "A"}
# CTF's codes for its grades, and a grade that no vendor uses for our own reference weights.
_GRADE_CODES = {order: int.from_bytes(f"G{order}BR".encode()) for order in (1, 2, 3)}
_OWN_GRADE = 201


def plain_text(text: str) -> str:
    """Printable ASCII without colons, which is all that FIF takes in a name."""
    parts = unicodedata.normalize("NFKD", text.replace("µ", "u"))
    return re.sub(r"[^ -9;-~]", "_", "".join(c for c in parts if not unicodedata.combining(c)))


def build_info(stream: StreamInfo, coils: TypedCoils, notes: list[str]) -> Any:
    mne = load_mne()
    array = stream.array
    names = _fif_names(array.names, notes)
    types = [_type_of(channel) for channel in array.channels]
    info = mne.create_info(names, stream.sfreq, types, verbose="error")
    _describe_channels(info, array, types, coils, notes)
    info["bads"] = [new for new, old in zip(names, array.names, strict=True) if old in array.bads]
    info["dev_head_t"] = mne.transforms.Transform("meg", "head", array.device_to_head.copy())
    info["line_freq"] = stream.mains_hz
    info["description"] = (
        ("SIMULATED data, not a measurement. " if stream.simulated else "")
        + "Exported by Isofield."
        + (" The head frame holds the chest frame." if array.is_flat else "")
    )
    grade, matrices = _compensations(array, notes)
    for entry, kind in zip(info["chs"], types, strict=True):
        if grade and kind in ("mag", "grad"):
            entry["coil_type"] = int(entry["coil_type"]) | grade << 16
    # MNE-Python has no public way to give these to an Info alone.
    with info._unlock(check_after=True):
        info["comps"] = [_comp(order, matrix, names) for order, matrix in matrices.items()]
        info["projs"] = _projections(array, names)
        if points := stream.digitisation:
            nasion, left, right = np.array(points.fiducials_m)
            shape, hpi = (np.array(p) if p else None for p in (points.shape_m, points.coils_m))
            montage = mne.channels.make_dig_montage(None, nasion, left, right, shape, hpi, "head")
            info["dig"] = montage.dig
        elif len(array.electrodes):
            # MNE-Python gives no montage of a file without any digitised point.
            places = {names[row]: array.channels[row].position for row in array.electrodes}
            info["dig"] = mne.channels.make_dig_montage(places, coord_frame="head").dig
    return info


def _fif_names(names: Sequence[str], notes: list[str]) -> list[str]:
    taken = set(names)
    result = []
    for name in names:
        new = plain_text(name) or "_"
        plain = new
        copy = 1
        while new != name and new in taken:
            copy += 1
            new = f"{plain}-{copy}"
        taken.add(new)
        result.append(new)
    if renamed := [f"{a} is {b}" for a, b in zip(names, result, strict=True) if a != b]:
        notes.append(f"FIF takes only plain channel names: {listed(renamed)}.")
    if long := [name for name in result if len(name) > 15]:
        notes.append(f"Programs other than MNE-Python cut {listed(long)} to 15 characters.")
    return result


def _type_of(channel: Channel) -> str:
    return _TYPES.get(channel.kind) or _MAGNETIC_TYPES.get((channel.kind, channel.unit), "misc")


def _describe_channels(
    info: Any, array: SensorArray, types: list[str], coils: TypedCoils, notes: list[str]
) -> None:
    fiff = load_mne().io.constants.FIFF
    unplaced = []
    unitless = []
    for row, (channel, entry) in enumerate(zip(array.channels, info["chs"], strict=True)):
        entry["unit"] = fiff[f"FIFF_UNIT_{_UNITS.get(channel.unit, 'NONE')}"]
        if channel.unit not in (*_UNITS, ARBITRARY):
            unitless.append(f"{channel.name} ({channel.unit})")
        if types[row] in _MAGNETIC_TYPES.values():
            entry["coil_type"] = coils.types.get(row, fiff.FIFFV_COIL_NONE)
            entry["coord_frame"] = fiff.FIFFV_COORD_DEVICE
            if row in coils.locations:
                entry["loc"] = coils.locations[row]
            else:
                unplaced.append(channel.name)
        elif channel.position is not None:
            entry["loc"] = np.concatenate([channel.position, np.zeros(9)])
    if unplaced:
        notes.append(f"No geometry is known for {listed(unplaced)}, so none was written.")
    if unitless:
        notes.append(f"FIF has no unit for {listed(unitless)}. The values are unchanged.")
    magnetic = array.picks(Kind.FIELD, Kind.REFERENCE)
    if demoted := [array.names[row] for row in magnetic if types[row] == "misc"]:
        notes.append(f"Not in teslas, and so written as miscellaneous: {listed(demoted)}.")
    if coils.uncertain:
        numbers = ", ".join(map(str, sorted(coils.uncertain)))
        notes.append(
            f"The coil types ({numbers}) were recognised by their shape. "
            "The instrument's own may be another model or make of the same shape."
        )


def _compensations(array: SensorArray, notes: list[str]) -> tuple[int, dict[int, Floats]]:
    """The grade that the samples have, and the matrix of every grade."""
    matrices = {order: m for order, m in array.grades.items() if subtracted(m)[0]}
    if (done := array.compensation) is None:
        return 0, matrices
    choices = {0: np.eye(len(array)), **matrices}
    references = array.picks(Kind.REFERENCE)
    nearest = min(choices, key=lambda order: np.linalg.norm((choices[order] - done)[:, references]))
    if np.allclose(choices[nearest], done, rtol=0, atol=1e-12):
        return nearest, matrices
    if set(subtracted(done)[1]) <= set(references.tolist()):
        notes.append(f"The subtraction of references is stored as compensation grade {_OWN_GRADE}.")
        return _OWN_GRADE, {**matrices, _OWN_GRADE: done}
    notes.append(
        "The samples were cleaned by mixing channels. Isofield allows for that when it opens the "
        "file again; MNE-Python's source models do not."
    )
    return nearest, matrices


def _comp(grade: int, matrix: Floats, names: list[str]) -> dict[str, Any]:
    rows, columns, weights = subtracted(matrix)
    return {
        "ctfkind": _GRADE_CODES.get(grade, grade),
        "kind": grade,
        "save_calibrated": True,
        "rowcals": np.ones(len(rows)),
        "colcals": np.ones(len(columns)),
        "data": _named(weights, [names[row] for row in rows], [names[c] for c in columns]),
    }


def _projections(array: SensorArray, names: list[str]) -> list[Any]:
    """Not active, since the samples are stored as they are."""
    projections = []
    for number, pattern in enumerate(() if array.projections is None else array.projections, 1):
        if (used := np.flatnonzero(pattern)).size:
            values = pattern[None, used] / np.linalg.norm(pattern)
            table = _named(values, None, [names[row] for row in used])
            projections.append(load_mne().Projection(data=table, desc=f"Noise pattern {number}"))
    return projections


def _named(values: Floats, rows: list[str] | None, columns: list[str]) -> dict[str, Any]:
    nrow, ncol = values.shape
    return {"nrow": nrow, "ncol": ncol, "row_names": rows, "col_names": columns, "data": values}
