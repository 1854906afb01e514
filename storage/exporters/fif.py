"""Writes FIF: a raw file, in parts beyond 2 GB, or an evoked file for an average."""

import struct
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.progress import Progress, part_of, unwatched
from ..fif_extras import holes
from ..files import refuse_to_overwrite
from ..recording import Recording
from .fif_precision import single_factors
from .mne_header import plain_text
from .staging import publish, staging_folder
from .to_mne import Conversion

# FIF's positions are signed 32-bit numbers.
PART_BYTES = 2_000_000_000
DOUBLE_PRECISION = (
    "The samples are in double precision, since single would round them. "
    "Programs other than MNE-Python may not read that."
)
_TAG = struct.Struct(">iiii")
_FILE_NAME = 118
_NOTHING = 108
_SAMPLES = 300
_AVERAGE = 302
_DOUBLE_MATRIX = 0x40000005
# The largest offset, over a channel's signal, that single precision holds to five digits.
_LARGEST_OFFSET = 100


def write_fif(
    recording: Recording,
    path: Path,
    overwrite: bool = False,
    progress: Progress = unwatched,
    original: Any = None,
) -> list[str]:
    """Returns notes on what FIF could not keep, and on the files written beside `path`.

    `original` is the `Info` of the vendor's file that the recording was read from, if any.
    """
    refuse_to_overwrite(path, overwrite)
    stem = path.stem
    definitions = path.with_name(f"{stem}_coil_def.dat")
    # Each part names the next, and FIF takes only plain text for that.
    if (plain := plain_text(stem)) != stem:
        plain += f"_{zlib.crc32(stem.encode(errors='replace')):08x}"
    factors = None
    if recording.n_averaged is None:
        factors = single_factors(recording, original, part_of(progress, 0, 0.2))
    writing = part_of(progress, 0.2, 1)
    with staging_folder(path) as stage:
        first = stage / f"{plain}.fif"
        parts = [first]

        def save(conversion: Conversion) -> None:
            if conversion.coils.own:
                refuse_to_overwrite(definitions, overwrite)
            writing(0)
            if recording.n_averaged is not None:
                _save_average(conversion, first)
                return
            parts[:] = conversion.raw(writing, factors).save(
                first, overwrite=True, split_size=PART_BYTES, verbose="error"
            )

        conversion = save_with_damage_marked(recording, original, save)
        notes = conversion.notes
        if factors is None and recording.n_averaged is None:
            notes.append(DOUBLE_PRECISION)
        drafts = {path.with_name(part.name): part for part in parts[1:]}
        if drafts:
            names = [path.name, *(part.name for part in parts[1:])]
            for part, previous in zip(parts[1:], names, strict=False):
                name_previous_part(part, previous)
            notes.append(f"FIF files end at 2 GB. Keep these parts together: {', '.join(names)}.")
        if conversion.coils.own:
            drafts[definitions] = stage / definitions.name
            notes.append(write_definitions(conversion, drafts[definitions], definitions.name))
        progress(1)
        publish(stage, {**drafts, path: first}, overwrite)
    return notes


def save_with_damage_marked(
    recording: Recording, original: Any, save: Callable[[Conversion], None]
) -> Conversion:
    """Annotations precede the samples, so damage that reading finds takes another pass."""
    while True:
        conversion = Conversion(recording, original)
        save(conversion)
        if holes(recording) == conversion.holes:
            return conversion


def _save_average(conversion: Conversion, draft: Path) -> None:
    """MNE-Python writes averages in single precision only, but reads double precision too."""
    evoked = conversion.evoked()
    evoked.save(draft, overwrite=True, verbose="error")
    values = evoked.data
    spread = np.ptp(values, axis=1)
    if not ((spread > 0) & (np.abs(values).max(axis=1) > _LARGEST_OFFSET * spread)).any():
        return
    content = draft.read_bytes()
    start = 0
    while (tag := _TAG.unpack_from(content, start))[0] != _AVERAGE:
        start += _TAG.size + tag[2]
    matrix = values.astype(">f8").tobytes() + struct.pack(">iii", *values.shape[::-1], 2)
    wider = _TAG.pack(_AVERAGE, _DOUBLE_MATRIX, len(matrix), 0) + matrix
    draft.write_bytes(content[:start] + wider + content[start + _TAG.size + tag[2] :])
    conversion.notes.append(
        "The average is in double precision because of its offsets. "
        "Programs other than MNE-Python may not read that."
    )


def write_definitions(conversion: Conversion, draft: Path, name: str) -> str:
    """Returns the note that tells the operator of them."""
    coils = conversion.coils
    draft.write_text(coils.definition_text(), encoding="ascii")
    count = sum(number in coils.own for number in coils.types.values())
    return (
        f"MNE-Python has no coil type for {count} of the channels. Their places and directions "
        f"are in the FIF file; for source models, pass {name} to mne.use_coil_def."
    )


def name_previous_part(part: Path, name: str) -> None:
    """MNE-Python writes the draft's whole path there, and a folder may be named after a patient."""
    with part.open("r+b") as file:
        while True:
            kind, data_type, size, _ = _TAG.unpack(file.read(_TAG.size))
            if kind == _SAMPLES:
                return
            if kind == _FILE_NAME:
                break
            file.seek(size, 1)
        text = plain_text(name).encode()[: size - _TAG.size]
        spare = size - len(text) - _TAG.size
        file.seek(-_TAG.size, 1)
        file.write(_TAG.pack(kind, data_type, len(text), 0) + text)
        file.write(_TAG.pack(_NOTHING, 0, spare, 0) + bytes(spare))
