"""WFDB records, the format of the public cardiac databases, through the wfdb package."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.errors import InputError
from ...analysis.sensors.array import Channel, Kind, SensorArray
from ...analysis.sensors.stream import StreamInfo
from ...analysis.units import ARBITRARY
from ...analysis.wording import listed
from ..recording import MemoryRecording, OpenOptions, Recording
from .labels import Unit, known_unit, name_key
from .limits import check_size
from .options import note_unused_options
from .table_channels import infer_channel, kind_by_name

_NOT_ECG = re.compile(
    r"(?<![a-z])(resp|abp|art|bp|pap|cvp|icp|pleth|ppg|pcg|scg|spo2|sao2|co2|temp|eda|gsr|e[omh]g"
    r"|noise)|^(fp|af|f|fc|c|cp|t|p|po|o)[\dz]\d?-"
)
# Compressed formats have no fixed size.
_BYTES_PER_SAMPLE = {
    **{"8": 1, "80": 1, "16": 2, "61": 2, "160": 2, "24": 3, "32": 4},
    **{"212": 3 / 2, "310": 4 / 3, "311": 4 / 3},
}


def find_header(path: Path) -> Path | None:
    """The header of the record that `path` names: as `100.hea`, `100.dat` or just `100`."""
    if path.suffix == ".hea":
        return path
    if path.suffix.lower() in (".dat", ".xyz"):
        header = path.with_suffix(".hea")
    elif path.name and not path.exists():
        header = path.with_name(f"{path.name}.hea")
    else:
        return None
    return header if header.is_file() else None


def read_wfdb(header: Path, options: OpenOptions) -> Recording:
    """The header's comments hold details of the patient, and are left behind."""
    if options.condition is not None:
        raise InputError(f"{header.name} holds no averages, so --condition does not apply.")
    record = _read(header)
    notes: list[str] = []
    channels, sizes = _channels(record, notes)
    samples = np.ascontiguousarray(record.p_signal.T) * np.array(sizes)[:, None]
    missing = np.isnan(samples)
    if missing.any():
        names = [channels[row].name for row in np.flatnonzero(missing.any(axis=1))]
        notes.append(f"Samples marked invalid stay missing: {missing.sum()} in {listed(names)}.")
    if any(count and count > 1 for count in record.samps_per_frame or ()):
        notes.append(f"Signals sampled faster than {record.fs:g} Hz were averaged down to it.")
    info = StreamInfo(SensorArray(channels), float(record.fs), np.ones(len(channels)), "WFDB")
    recording = MemoryRecording(info, samples)
    recording.notes = notes
    note_unused_options(recording, options)
    return recording


def _read(header: Path) -> Any:
    import wfdb

    # An absolute path is never taken for an address on the network; "::" would chain one on.
    name = str(header.absolute().with_suffix(""))
    if "::" in name:
        raise InputError(f"{header.name} cannot be read from a path that contains '::'.")
    check_size(header.name, header_bytes=header.stat().st_size)
    try:
        description = wfdb.rdheader(name)
        if not description.n_sig or description.sig_len == 0:
            raise InputError(f"{header.name} describes no samples.")
        if not 0 < description.fs < math.inf:
            raise InputError(f"{header.name} gives no valid sampling rate.")
        check_size(header.name, description.n_sig, description.fs)
        if isinstance(description, wfdb.Record):
            _check_files(header, description)
        check_size(header.name, description.n_sig, n_samples=description.sig_len)
        return wfdb.rdrecord(name)
    except (InputError, OSError, MemoryError):
        raise
    except Exception as error:
        # The package raises all kinds, and its messages may quote the header.
        raise InputError(f"{header.name} is not a valid WFDB record, or is damaged.") from error


def _check_files(header: Path, description: Any) -> None:
    if len(description.file_name or ()) != description.n_sig:
        raise InputError(f"{header.name} is cut short: it does not describe all its signals.")
    for name in dict.fromkeys(description.file_name):
        path = header.with_name(name)
        if not path.is_file():
            raise InputError(f"{header.name} needs its samples in {name}, which is not beside it.")
        signals = [i for i, file in enumerate(description.file_name) if file == name]
        per_frame = sum(description.samps_per_frame[i] or 1 for i in signals)
        frame = per_frame * _BYTES_PER_SAMPLE.get(description.fmt[signals[0]], 0)
        size = max(path.stat().st_size - (description.byte_offset[signals[0]] or 0), 0)
        if description.sig_len and size < math.floor(frame * description.sig_len):
            raise InputError(
                f"{name} is cut short: it holds {int(size / frame)} of the "
                f"{description.sig_len} samples that {header.name} announces."
            )


def _channels(record: Any, notes: list[str]) -> tuple[tuple[Channel, ...], list[float]]:
    """The channels, and the factors that take their values to SI units."""
    channels: list[Channel] = []
    sizes = []
    for number, (title, written) in enumerate(zip(record.sig_name, record.units, strict=True), 1):
        name = title or f"Signal {number}"
        while any(name == channel.name for channel in channels):
            name = f"{name} ({number})"
        unit = known_unit(written or "mV") or Unit(ARBITRARY if written == "NU" else written)
        kind = kind_by_name(name)
        if kind is None and unit.name == "V" and not _NOT_ECG.search(name_key(name)):
            kind = Kind.ECG
        channels.append(infer_channel(name, kind, unit))
        sizes.append(unit.size)
    if aux := [channel.name for channel in channels if channel.kind is Kind.AUX]:
        notes.append(f"Read as auxiliary, not as ECG: {listed(aux)}.")
    return tuple(channels), sizes
