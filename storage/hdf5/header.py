"""The part of a recording that is written once, before the first sample."""

from datetime import datetime
from importlib.metadata import version

import h5py
import numpy as np

from ...analysis.arrays import Raw
from ...analysis.errors import InputError
from ...analysis.sensors.array import Body, Channel, Kind, SensorArray
from ...analysis.sensors.coils import Coil
from ...analysis.sensors.stream import StreamInfo

FORMAT = "isofield-recording"
FORMAT_VERSION = 1
_PLACE = [("channel", "<i4"), ("position", "<f8", 3), ("normal", "<f8", 3)]


def write_header(file: h5py.File, info: StreamInfo, started: datetime) -> None:
    array = info.array
    texts = {
        "format": FORMAT,
        "software": f"Isofield {version('isofield')}",
        "start_time": started.isoformat(timespec="milliseconds"),
        "source": info.source,
        "profile": info.profile,
        "body": array.body or "",
    }
    for key, text in texts.items():
        # Fixed-length text lies in the object header, which HDF5 checksums; its heap it does not.
        file.attrs.create(key, text.encode(), dtype=_text_type([text]))
    file.attrs["format_version"] = FORMAT_VERSION
    file.attrs["sfreq_hz"] = float(info.sfreq)
    file.attrs["start_s"] = float(info.start_s)
    file.attrs["simulated"] = int(info.simulated)
    file.attrs["mains_hz"] = float(info.mains_hz or np.nan)

    columns = {
        key: [str(getattr(c, key)) for c in array.channels] for key in ("name", "kind", "unit")
    }
    numbers = [("gain", "<f8"), ("full_scale", "<f8"), ("bad", "u1")]
    channels = np.zeros(len(array), [*((k, _text_type(v)) for k, v in columns.items()), *numbers])
    for key, column in columns.items():
        channels[key] = [text.encode() for text in column]
    channels["gain"] = info.gains
    channels["full_scale"] = np.nan if info.full_scale is None else info.full_scale
    channels["bad"] = [name in array.bads for name in array.names]
    _store(file, "channels", channels)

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
    for name, matrix in (("compensation", array.compensation), ("projections", array.projections)):
        if matrix is not None and matrix.size:
            _store(geometry, name, matrix)


def read_header(file: h5py.File, name: str) -> StreamInfo:
    def text(key: str) -> str:
        value = file.attrs.get(key, b"")
        return value.decode(errors="replace") if isinstance(value, bytes) else str(value)

    if text("format") != FORMAT:
        raise InputError(f"{name} is an HDF5 file, but not an Isofield recording.")
    if (found := int(file.attrs["format_version"])) > FORMAT_VERSION:
        raise InputError(f"{name} has recording format {found}; it needs a newer Isofield.")

    geometry = {key: file["geometry"][key][()] for key in file["geometry"]}
    coils = {}
    for row, position, normal in geometry.get("coils", ()):
        points = geometry["points"][geometry["points"]["channel"] == row]
        parts = (np.array(points[key]) for key in ("position", "normal", "weight"))
        coils[int(row)] = Coil(np.array(position), np.array(normal), *parts)
    table = file["channels"][()]
    channels = tuple(
        Channel(c["name"].decode(), Kind(c["kind"].decode()), c["unit"].decode(), coils.get(row))
        for row, c in enumerate(table)
    )
    array = SensorArray(
        channels,
        Body(text("body")) if text("body") else None,
        frozenset(c.name for c, bad in zip(channels, table["bad"], strict=True) if bad),
        geometry.get("compensation"),
        geometry.get("projections"),
        file["geometry"].attrs["origin"],
        file["geometry"].attrs["device_to_head"],
    )
    mains_hz = float(file.attrs["mains_hz"])
    return StreamInfo(
        array,
        float(file.attrs["sfreq_hz"]),
        np.array(table["gain"]),
        text("source"),
        file["samples"].dtype,
        text("profile"),
        bool(file.attrs["simulated"]),
        float(file.attrs["start_s"]),
        None if np.isnan(mains_hz) else mains_hz,
        np.array(table["full_scale"]),
    )


def _text_type(texts: list[str]) -> np.dtype:
    return h5py.string_dtype("utf-8", max(1, *(len(text.encode()) for text in texts)))


def _store(group: h5py.Group, name: str, values: Raw) -> None:
    group.create_dataset(
        name, data=values, chunks=values.shape, fletcher32=True, compression="gzip"
    )
