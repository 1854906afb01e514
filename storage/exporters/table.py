"""CSV in the format that Isofield reads, in SI units and with every digit."""

import csv
from pathlib import Path

import numpy as np

from ...analysis.progress import Progress, unwatched
from ...analysis.sensors.array import MAGNETIC_KINDS, Kind, SensorArray
from ...analysis.units import ARBITRARY
from ...analysis.wording import listed
from ..files import new_file
from ..formulas import defused
from ..importers.labels import Unit
from ..importers.table_channels import infer_channel, kind_by_name
from ..recording import Recording
from ..table_companions import sensors_path, write_companions
from .pieces import distinct, renaming_notes, spans

_VALUES_AT_ONCE = 2**16


def write_csv(recording: Recording, path: Path, progress: Progress = unwatched) -> list[str]:
    array = recording.info.array
    names = distinct([_as_text(name) for name in array.names])
    notes = renaming_notes(array.names, names, "Names must stay distinct text in a spreadsheet")
    _write_samples(recording, names, path, progress)
    notes += write_companions(recording, path)
    if _has_point_sensors(array):
        _write_sensors(array, names, sensors_path(path))
        notes.append(f"The sensors' positions are in {sensors_path(path).name}.")
    elif (mistaken := _mistaken(array, names)) and not len(array.picks(*MAGNETIC_KINDS)):
        _write_sensors(array, names, sensors_path(path))
        notes.append(f"The channels' kinds are in {sensors_path(path).name}.")
    elif mistaken:
        notes.append(f"Without a profile, {listed(mistaken)} will be read as another kind.")
    if array.body is not None and not _has_point_sensors(array):
        notes.append(
            "A sensors file cannot describe these coils, so maps of the table need --profile. "
            "The values have their polarity and calibration: that profile must add none."
        )
    return notes + _losses(recording)


def _as_text(name: str) -> str:
    return defused(" ".join(name.split()))


def _write_samples(recording: Recording, names: list[str], path: Path, progress: Progress) -> None:
    info = recording.info
    units = (_as_text(channel.unit) or ARBITRARY for channel in info.array.channels)
    header = ["time [s]", *(f"{name} [{unit}]" for name, unit in zip(names, units, strict=True))]
    # Excel needs a byte order mark for anything but ASCII, and other programs stumble over one.
    encoding = "utf-8" if "".join(header).isascii() else "utf-8-sig"
    with new_file(path) as draft, draft.open("w", encoding=encoding, newline="") as file:
        csv.writer(file).writerow(header)
        for start, stop in spans(recording.stop, max(_VALUES_AT_ONCE // len(names), 1), progress):
            for block in recording.blocks(start, stop):
                times = info.start_s + np.arange(block.start, block.stop) / info.sfreq
                rows = np.vstack([times, info.to_si(block.samples)]).T.tolist()
                file.writelines(",".join(map(repr, row)) + "\r\n" for row in rows)


def _mistaken(array: SensorArray, names: list[str]) -> list[str]:
    """The channels whose kind does not follow from their name and unit."""
    return [
        name
        for name, channel in zip(names, array.channels, strict=True)
        if infer_channel(name, kind_by_name(name), Unit(channel.unit)).kind is not channel.kind
    ]


def _has_point_sensors(array: SensorArray) -> bool:
    """Whether a sensors file describes the array exactly."""
    placed = [(channel.unit, channel.coil) for channel in array.channels if channel.coil]
    return (
        array.is_flat
        and (array.compensation is None or np.array_equal(array.compensation, np.eye(len(array))))
        and 0 < len(array.placed) == len(array.picks(Kind.FIELD))
        and all(unit == "T" and coil.weights.tolist() == [1] for unit, coil in placed)
    )


def _write_sensors(array: SensorArray, names: list[str], path: Path) -> None:
    with new_file(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        file.write("name,x [mm],y [mm],z [mm],nx,ny,nz,kind\r\n")
        # Quoted, so that a name that begins with # is no comment.
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        for name, channel in zip(names, array.channels, strict=True):
            if coil := channel.coil:
                place = [*np.round(1e3 * coil.points[0], 12).tolist(), *coil.normals[0].tolist()]
                writer.writerow([name, *place, channel.kind.value])
            elif channel.kind is not Kind.REFERENCE:
                writer.writerow([name, *[0] * 6, channel.kind.value])


def _losses(recording: Recording) -> list[str]:
    array = recording.info.array
    lost = {
        f"the bad channels ({listed(sorted(array.bads))})": array.bads,
        "where one trial or position ends": recording.breaks,
        "the noise patterns to project out": array.projections is not None
        and array.projections.size,
        "that this is an average": recording.n_averaged,
    }
    named = [what for what, present in lost.items() if present]
    notes = [f"A table does not record {'; '.join(named)}."] if named else []
    if recording.gaps or recording.damaged:
        notes.append("Missing samples have no rows: the time column jumps there.")
    return notes
