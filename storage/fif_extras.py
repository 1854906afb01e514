"""What FIF cannot hold, carried in its description so that our own files open whole again.

MNE-Python keeps a description while the data are cropped, picked or moved. So each part is used
only while the file still says what it said when that part was written.
"""

import base64
import zlib
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict

from ..analysis.arrays import Floats
from ..analysis.errors import InputError
from ..analysis.head.values import Point
from ..analysis.sensors.array import MAGNETIC_KINDS, Body, Channel, Kind, SensorArray
from ..analysis.sensors.coils import Coil
from ..analysis.sensors.stored_body import restored_body, stored_body
from ..analysis.sensors.stream import Gap, Marker
from ..analysis.signal.spans import merged
from .importers.geometry_notes import NO_GEOMETRY, NO_HEAD_POSITION, NO_ROOM_FOR_HEAD
from .recording import Recording

FORMAT_VERSION = 1
BOUNDARIES = ("BAD boundary", "EDGE boundary")
_HEADING = "\nisofield-extras "
_LARGEST_BYTES = 2**28
# FIF keeps rates, places and times in single precision.
_SINGLE = 2.0**-22


class _Stored(BaseModel):
    """Stored, so fields may only be added."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class _Coil(_Stored):
    """In the device frame. Each of `points` is a place, a normal and a weight."""

    fif_type: int
    position: Point
    normal: Point
    points: list[tuple[float, float, float, float, float, float, float]]


class _Channel(_Stored):
    name: str
    kind: Kind
    unit: str
    coil: _Coil | None
    full_scale: float | None


class _Operator(_Stored):
    """The identity, less `weights` in these rows and columns."""

    grade: int
    rows: list[int]
    columns: list[int]
    weights: list[list[float]]


class _Extras(_Stored):
    """The record that the description carries. `channels` are by their names in the file."""

    simulated: bool
    profile: str
    target: str
    body: Body | None
    origin: Point
    head_coils_hz: tuple[float, ...]
    channels: dict[str, _Channel]
    operator: _Operator | None
    sfreq: float
    n_samples: int
    start_s: float
    stimulus_s: float
    gaps: list[tuple[int, int]]
    marker_samples: list[int]
    breaks: list[int]
    marker_lengths: list[int] | None = None
    exam: str = ""
    assumed_layout: str = ""


def subtracted(operator: Floats) -> tuple[list[int], list[int], Floats]:
    """The rows and columns in which an operator is not the identity, and what it takes off."""
    weights = np.eye(len(operator)) - operator
    rows = np.flatnonzero(weights.any(axis=1))
    columns = np.flatnonzero(weights.any(axis=0))
    return rows.tolist(), columns.tolist(), weights[np.ix_(rows, columns)]


def description(recording: Recording, fif: Any) -> str:
    """For `fif`, the MNE-Python `Info` of the recording. It holds no card and no marker's text."""
    info = recording.info
    array = recording.info.array
    operator = None
    if array.compensation is not None:
        rows, columns, weights = subtracted(array.compensation)
        grade = fif.compensation_grade or 0
        operator = _Operator(grade=grade, rows=rows, columns=columns, weights=weights.tolist())
    to_device = np.linalg.inv(array.device_to_head)
    ranges = np.full(len(array), np.nan) if info.full_scale is None else info.full_scale
    channels = {
        entry["ch_name"]: _Channel(
            name=channel.name,
            kind=channel.kind,
            unit=channel.unit,
            coil=_stored_coil(channel.coil.transformed(to_device), entry) if channel.coil else None,
            full_scale=full_scale if np.isfinite(full_scale) else None,
        )
        for channel, entry, full_scale in zip(array.channels, fif["chs"], ranges, strict=True)
    }
    # In MNE-Python's order.
    markers = sorted(_without_boundaries(recording), key=lambda m: (m.sample, m.length))
    body, target = stored_body(array.body, info.exam)
    extras = _Extras(
        simulated=info.simulated,
        profile=info.profile,
        exam=info.exam,
        assumed_layout=array.assumed_layout,
        target=target,
        body=body,
        origin=array.origin.tolist(),
        head_coils_hz=info.head_coils_hz,
        channels=channels,
        operator=operator,
        sfreq=info.sfreq,
        n_samples=exported_length(recording),
        start_s=info.start_s,
        stimulus_s=recording.stimulus_s,
        gaps=[(gap.start, gap.length) for gap in holes(recording)],
        marker_samples=[marker.sample for marker in markers],
        marker_lengths=[marker.length for marker in markers],
        breaks=recording.breaks,
    )
    packed = base64.b64encode(zlib.compress(extras.model_dump_json().encode())).decode()
    return f"{fif['description']}{_HEADING}{FORMAT_VERSION} {packed}"


def exported_length(recording: Recording) -> int:
    """Of an average, only the first part is the response."""
    is_average = recording.n_averaged is not None
    return min(recording.breaks, default=recording.stop) if is_average else recording.stop


def holes(recording: Recording) -> list[Gap]:
    """The gaps and the damage found so far, in order, and joined where they touch."""
    gaps = [*recording.gaps, *recording.damaged]
    spans = merged((gap.start, min(gap.stop, recording.stop)) for gap in gaps)
    return [Gap(start, stop - start) for start, stop in spans]


def restore_extras(recording: Recording, fif: Any, notes: list[str]) -> None:
    """Completes a recording that was read from `fif`, an MNE-Python `Info`, if we wrote that.

    `notes` lose what the importer said about geometry that is known after all.
    """
    if (extras := _unpack(fif["description"] or "")) is None:
        return
    info = recording.info
    array = _restored_array(info.array, fif, extras, notes)
    stored = [extras.channels.get(name) for name in fif["ch_names"]]
    recording.info = replace(
        info,
        array=array,
        simulated=extras.simulated,
        profile=extras.profile,
        exam=extras.exam,
        head_coils_hz=tuple(hz for hz in extras.head_coils_hz if hz < info.sfreq / 2),
        full_scale=np.array([c and c.full_scale for c in stored], dtype=float),
    )
    recording.started = recording.started or fif["meas_date"]
    if recording.stop == extras.n_samples and abs(info.sfreq / extras.sfreq - 1) < _SINGLE:
        _restore_times(recording, extras)


def _stored_coil(coil: Coil, entry: dict[str, Any]) -> _Coil:
    return _Coil(
        fif_type=entry["coil_type"] & 0xFFFF,
        position=coil.position.tolist(),
        normal=coil.normal.tolist(),
        points=np.column_stack([coil.points, coil.normals, coil.weights]).tolist(),
    )


def _unpack(text: str) -> _Extras | None:
    if _HEADING not in text:
        return None
    try:
        version, packed, *_ = text.partition(_HEADING)[2].split()
        if int(version) > FORMAT_VERSION:
            raise InputError(f"The file has FIF extras {version}; it needs a newer Isofield.")
        content = zlib.decompressobj().decompress(base64.b64decode(packed), _LARGEST_BYTES)
        extras = _Extras.model_validate_json(content)
    except (ValueError, zlib.error) as error:
        raise InputError("Isofield's part of the file's description is damaged.") from error
    body, exam = restored_body(extras.body, extras.target, extras.exam)
    return extras.model_copy(update={"body": body, "exam": exam})


def _restored_array(array: SensorArray, fif: Any, extras: _Extras, notes: list[str]) -> SensorArray:
    channels = tuple(
        _restored_channel(channel, entry, extras.channels.get(name), array.device_to_head)
        for channel, entry, name in zip(array.channels, fif["chs"], fif["ch_names"], strict=True)
    )
    bads = (new.name for new, old in zip(channels, array.names, strict=True) if old in array.bads)
    restored = replace(array, channels=channels, bads=frozenset(bads))
    if len(restored.electrodes):
        restored = replace(restored, assumed_layout=extras.assumed_layout)
    if len(restored.placed):
        restored = replace(restored, body=extras.body, origin=np.array(extras.origin))
        outdated = [NO_ROOM_FOR_HEAD]
        # A chest needs no head position, and a profile gives one.
        if extras.body is not Body.HEAD or extras.profile:
            outdated.append(NO_HEAD_POSITION)
        if all(c.coil for c in channels if c.kind in MAGNETIC_KINDS):
            outdated.append(NO_GEOMETRY)
        notes[:] = [note for note in notes if not note.startswith(tuple(outdated))]
    if (operator := extras.operator) is None or operator.grade != (fif.compensation_grade or 0):
        return restored
    rows = {name: row for row, name in enumerate(fif["ch_names"])}
    places = np.array([rows.get(name, -1) for name in extras.channels])
    targets = places[operator.rows]
    sources = places[operator.columns]
    if (sources < 0).any():
        notes.append(
            "The samples were cleaned with channels that the file no longer holds. "
            "Source fits will be less accurate."
        )
        return restored
    matrix = np.eye(len(array))
    weights = np.reshape(operator.weights, (len(targets), len(sources)))
    matrix[np.ix_(targets[targets >= 0], sources)] -= weights[targets >= 0]
    return replace(restored, compensation=matrix)


def _restored_channel(
    channel: Channel, entry: dict[str, Any], stored: _Channel | None, device_to_head: Floats
) -> Channel:
    if stored is None:
        return channel
    coil = channel.coil
    if (exact := stored.coil) and exact.fif_type == entry["coil_type"] & 0xFFFF:
        place = np.array([exact.position, exact.normal])
        if np.allclose(entry["loc"].reshape(4, 3)[[0, 3]], place, rtol=_SINGLE, atol=1e-6):
            rows = np.array(exact.points)
            coil = Coil(place[0], place[1], rows[:, :3], rows[:, 3:6], rows[:, 6], exact.fif_type)
            coil = coil.transformed(device_to_head)
    if stored.kind is not channel.kind and stored.unit == channel.unit:  # Retyped in MNE-Python.
        return replace(channel, name=stored.name)
    return Channel(stored.name, stored.kind, stored.unit, coil, channel.position)


def _restore_times(recording: Recording, extras: _Extras) -> None:
    def agree(read: list[Any], written: list[Any]) -> bool:
        return len(read) == len(written) and np.allclose(read, written, rtol=_SINGLE, atol=0)

    is_average = recording.n_averaged is not None
    shift_s = recording.info.start_s - (extras.start_s - extras.stimulus_s)
    if is_average and abs(shift_s) * extras.sfreq > 1:
        return
    recording.info = replace(recording.info, sfreq=extras.sfreq, start_s=extras.start_s)
    recording.stimulus_s = extras.stimulus_s
    edges = [(start, start + length) for start, length in extras.gaps]
    if agree([(gap.start, gap.stop) for gap in recording.gaps], edges):
        recording.gaps = [Gap(*gap, "missing in the original") for gap in extras.gaps]
    markers = _without_boundaries(recording)
    if agree([marker.sample for marker in markers], extras.marker_samples):
        lengths = [marker.length for marker in markers]
        if len(written := extras.marker_lengths or []) == len(markers):
            stops = np.add(extras.marker_samples, written).tolist()
            if agree([marker.stop for marker in markers], stops):
                lengths = written
        texts = (marker.text for marker in markers)
        recording.markers = list(map(Marker, extras.marker_samples, texts, lengths))
    if agree(recording.breaks, extras.breaks):
        recording.breaks = list(extras.breaks)


def _without_boundaries(recording: Recording) -> list[Marker]:
    return [marker for marker in recording.markers if marker.text not in BOUNDARIES]
