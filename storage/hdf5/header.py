"""The part of a recording that is written once, before the first sample."""

import os
import re
import uuid
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

import h5py
import numpy as np

from ...analysis.arrays import Raw
from ...analysis.cards import ExamCard
from ...analysis.errors import InputError
from ...analysis.head.values import Digitisation
from ...analysis.sensors.array import Body, Channel, Kind, SensorArray
from ...analysis.sensors.coils import Coil
from ...analysis.sensors.stored_body import restored_body, stored_body
from ...analysis.sensors.stream import StreamInfo

FORMAT = "isofield-recording"
FORMAT_VERSION = 1
# Stands for a date that is unknown or withheld: the earliest that FAT and ZIP take in every zone.
UNKNOWN_START = datetime(1980, 1, 2, tzinfo=UTC)
_NO_LIMITS = (-np.inf, np.inf)
_PLACE = [("channel", "<i4"), ("position", "<f8", 3), ("normal", "<f8", 3)]
_ELECTRODE = [("channel", "<i4"), ("position", "<f8", 3)]


@dataclass(frozen=True)
class Part:
    """A file's place in its recording, from 1. A write error begins the next part."""

    recording_id: str = field(default_factory=lambda: uuid.uuid4().hex)
    number: int = 1
    first_file: Path | None = None


def write_header(file: h5py.File, info: StreamInfo, started: datetime, cleaning: str = "") -> None:
    array = info.array
    body, target = stored_body(array.body, info.exam)
    texts = {
        "format": FORMAT,
        "software": f"Isofield {version('isofield')}",
        "start_time": started.isoformat(timespec="milliseconds"),
        "source": info.source,
        "profile": info.profile,
        "body": body or "",
    }
    if target:
        texts["target"] = target
    if info.exam:
        texts["exam"] = info.exam
    if info.average_name:
        texts["average_name"] = info.average_name
    if array.assumed_layout:
        texts["assumed_layout"] = array.assumed_layout
    if cleaning:
        texts["cleaning"] = cleaning
    for key, text in texts.items():
        # Fixed-length text lies in the object header, which HDF5 checksums; its heap it does not.
        file.attrs.create(key, text.encode(), dtype=_text_type([text]))
    file.attrs["format_version"] = FORMAT_VERSION
    file.attrs["sfreq_hz"] = float(info.sfreq)
    file.attrs["start_s"] = float(info.start_s)
    file.attrs["simulated"] = int(info.simulated)
    file.attrs["mains_hz"] = float(info.mains_hz or np.nan)
    if info.active_shielding:
        file.attrs["active_shielding"] = 1
    if info.sss_rank is not None:
        file.attrs["sss_rank"] = int(info.sss_rank)
    if info.head_coils_hz:
        file.attrs["head_coils_hz"] = np.array(info.head_coils_hz, dtype=float)

    columns = {
        key: [str(getattr(c, key)) for c in array.channels] for key in ("name", "kind", "unit")
    }
    numbers = [
        ("gain", "<f8"),
        ("full_scale", "<f8"),
        ("low", "<f8"),
        ("high", "<f8"),
        ("bad", "u1"),
    ]
    channels = np.zeros(len(array), [*((k, _text_type(v)) for k, v in columns.items()), *numbers])
    for key, column in columns.items():
        channels[key] = [text.encode() for text in column]
    channels["gain"] = info.gains
    channels["full_scale"] = np.nan if info.full_scale is None else info.full_scale
    limits = [info.limits.get(name, _NO_LIMITS) for name in array.names]
    channels["low"], channels["high"] = np.transpose(limits)
    channels["bad"] = [name in array.bads for name in array.names]
    _store(file, "channels", channels)

    for name, model in (("card", info.card), ("digitisation", info.digitisation)):
        if model is not None:
            _store(file, name, np.frombuffer(model.model_dump_json().encode(), np.uint8))

    geometry = file.create_group("geometry")
    geometry.attrs["origin"] = array.origin
    geometry.attrs["device_to_head"] = array.device_to_head
    coils = [(row, c.coil) for row, c in enumerate(array.channels) if c.coil is not None]
    if coils:
        places = [(row, coil.position, coil.normal) for row, coil in coils]
        points = [
            (row, *point)
            for row, coil in coils
            for point in zip(coil.points, coil.normals, coil.weights, strict=True)
        ]
        _store(geometry, "coils", np.array(places, _PLACE))
        _store(geometry, "points", np.array(points, [*_PLACE, ("weight", "<f8")]))
        if any(coil.mne_type for _, coil in coils):
            mne_types = [coil.mne_type or 0 for _, coil in coils]
            _store(geometry, "mne_types", np.array(mne_types, "<i4"))
    if len(array.electrodes):
        electrodes = list(zip(array.electrodes, array.electrode_positions, strict=True))
        _store(geometry, "electrodes", np.array(electrodes, _ELECTRODE))
    for name, matrix in (("compensation", array.compensation), ("projections", array.projections)):
        if matrix is not None and matrix.size:
            _store(geometry, name, matrix)
    for order, matrix in array.grades.items():
        _store(geometry, f"grade{order}", matrix)


def write_averaging(file: h5py.File, n_averaged: int, stimulus_s: float) -> None:
    file.attrs["n_averaged"] = int(n_averaged)
    file.attrs["stimulus_s"] = float(stimulus_s)


def read_averaging(file: h5py.File) -> tuple[int | None, float]:
    if "n_averaged" not in list(file.attrs):
        return None, 0.0
    return int(file.attrs["n_averaged"]), float(file.attrs["stimulus_s"])


def write_part(file: h5py.File, part: Part) -> None:
    file.attrs["recording_id"] = np.bytes_(part.recording_id)
    if part.first_file is not None:
        file.attrs["part"] = part.number
        file.attrs["first_file"] = np.bytes_(os.fsencode(part.first_file))


def read_part(file: h5py.File) -> Part | None:
    """None for a file that has no id."""
    recording_id = _text(file, "recording_id")
    if not re.fullmatch("[0-9a-f]{32}", recording_id):
        return None
    if "part" not in list(file.attrs):
        return Part(recording_id)
    first_file = Path(os.fsdecode(bytes(file.attrs["first_file"])))
    return Part(recording_id, int(file.attrs["part"]), first_file)


def check_format(file: h5py.File, name: str) -> None:
    if _text(file, "format") != FORMAT:
        raise InputError(f"{name} is an HDF5 file, but not an Isofield recording.")
    if (found := int(file.attrs["format_version"])) > FORMAT_VERSION:
        raise InputError(f"{name} has recording format {found}; it needs a newer Isofield.")


def read_header(file: h5py.File, dtype: np.dtype) -> StreamInfo:
    """`dtype` is that of the samples."""
    geometry = {key: file["geometry"][key][()] for key in file["geometry"]}
    coils = {}
    for index, (row, position, normal) in enumerate(geometry.get("coils", ())):
        points = geometry["points"][geometry["points"]["channel"] == row]
        mne_type = int(geometry["mne_types"][index]) if "mne_types" in geometry else 0
        coils[int(row)] = Coil(
            np.array(position),
            np.array(normal),
            np.array(points["position"]),
            np.array(points["normal"]),
            np.array(points["weight"]),
            mne_type or None,
        )
    table = file["channels"][()]
    places = {int(row): np.array(position) for row, position in geometry.get("electrodes", ())}
    channels = tuple(
        Channel(
            c["name"].decode(),
            Kind(c["kind"].decode()),
            c["unit"].decode(),
            coils.get(row),
            places.get(row),
        )
        for row, c in enumerate(table)
    )
    stored = Body(_text(file, "body")) if _text(file, "body") else None
    body, exam = restored_body(stored, _text(file, "target"), _text(file, "exam"))
    array = SensorArray(
        channels,
        body,
        frozenset(c.name for c, bad in zip(channels, table["bad"], strict=True) if bad),
        geometry.get("compensation"),
        geometry.get("projections"),
        file["geometry"].attrs["origin"],
        file["geometry"].attrs["device_to_head"],
        {order: geometry[key] for order in (1, 2, 3) if (key := f"grade{order}") in geometry},
        assumed_layout=_text(file, "assumed_layout"),
    )
    limits = zip(array.names, table[["low", "high"]].tolist(), strict=True)
    mains_hz = float(file.attrs["mains_hz"])
    coils_hz = file.attrs["head_coils_hz"].tolist() if "head_coils_hz" in list(file.attrs) else ()
    texts = {key: file[key][()].tobytes() for key in ("card", "digitisation") if key in list(file)}
    return StreamInfo(
        array,
        float(file.attrs["sfreq_hz"]),
        np.array(table["gain"]),
        _text(file, "source"),
        dtype,
        _text(file, "profile"),
        bool(file.attrs["simulated"]),
        float(file.attrs["start_s"]),
        None if np.isnan(mains_hz) else mains_hz,
        np.array(table["full_scale"]),
        {name: pair for name, pair in limits if pair != _NO_LIMITS},
        ExamCard.model_validate_json(texts["card"]) if "card" in texts else None,
        tuple(coils_hz),
        Digitisation.model_validate_json(texts["digitisation"])
        if "digitisation" in texts
        else None,
        average_name=_text(file, "average_name"),
        exam=exam,
        active_shielding="active_shielding" in list(file.attrs),
        sss_rank=int(file.attrs["sss_rank"]) if "sss_rank" in list(file.attrs) else None,
    )


def read_cleaning(file: h5py.File) -> str:
    """What was done to the stored samples, in words. Empty if they are raw."""
    return _text(file, "cleaning")


def read_start_time(file: h5py.File) -> datetime | None:
    started = datetime.fromisoformat(_text(file, "start_time"))
    return None if started == UNKNOWN_START else started


def _text(file: h5py.File, key: str) -> str:
    # Not `attrs.get`, which would take a damaged attribute for an absent one.
    value = file.attrs[key] if key in list(file.attrs) else b""
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _text_type(texts: list[str]) -> np.dtype:
    return h5py.string_dtype("utf-8", max(1, *(len(text.encode()) for text in texts)))


def _store(group: h5py.Group, name: str, values: Raw) -> None:
    group.create_dataset(
        name, data=values, chunks=values.shape, fletcher32=True, compression="gzip"
    )
