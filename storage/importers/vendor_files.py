"""Recognises MEG vendors' files, finds their companions and opens them with MNE-Python."""

import re
import struct
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

from ...analysis.errors import InputError
from .fif import FIF_SIGNATURE, open_fif
from .vendor_companions import artemis_with_head, kit_with_head

_ARTEMIS_HEADER = b"<start main header>"
_ARTEMIS_STAMP = re.compile(r"_\d{4}-\d\d-\d\d-\d\dh-\d\dm-\d\ds")
_CTF_AVERAGED_OFFSET = 776
_CTF_PRETRIGGER_OFFSET = 1316
_CTF_TRIALS_OFFSET = 1312
_KIT_SAMPLES_ENTRY = 9 * 16


class Reader(NamedTuple):
    """A format's reader. `load(path, notes)` gives an MNE `Raw`, `Epochs` or list of `Evoked`."""

    source: str
    load: Callable[[Path, list[str]], Any]


def find_reader(path: Path, head: bytes) -> Reader | None:
    """`head` is the file's first bytes."""
    suffix = path.suffix.lower()
    if path.name.lower().endswith((".fif", ".fif.gz")) or head.startswith(FIF_SIGNATURE):
        return Reader("FIF", open_fif)
    if ctf_folder(path) and suffix not in (".csv", ".tsv"):
        return Reader("CTF", _open_ctf)
    if suffix in (".meg4", ".res4"):
        raise InputError(f"{path.name} is part of a CTF recording, but not in its .ds folder.")
    if suffix in (".sqd", ".con"):
        return Reader("KIT", _open_kit)
    if suffix == ".txt" and head.startswith(_ARTEMIS_HEADER):
        return Reader("Artemis", _open_artemis)
    if suffix == ".bin":
        if path.stem.endswith("_meg") and not path.with_suffix(".txt").is_file():
            return Reader("FIL", _open_fil)
        return Reader("Artemis", _open_artemis)
    # 4D names a run by its processing (`c,rfDC`, `c,rfhp0.1Hz`), with no extension.
    named_4d = path.name[:2] in ("c,", "e,") or (not suffix and "pdf" in path.name.split("_"))
    beside_config = not suffix and path.with_name("config").is_file()
    if suffix not in (".csv", ".tsv", ".txt") and (named_4d or beside_config):
        return Reader("4D", _open_bti)
    return None


def ctf_folder(path: Path) -> Path | None:
    folder = path.resolve() if path.is_dir() else path.absolute().parent
    return folder if folder.suffix.lower() == ".ds" else None


def _open_ctf(path: Path, notes: list[str]) -> Any:
    import mne

    folder = ctf_folder(path) or path
    header = folder / f"{folder.stem}.res4"
    for part in (header, header.with_suffix(".meg4")):
        if not part.is_file():
            raise InputError(
                f"The CTF folder {folder.name} has no {part.name}. "
                "The folder and the files in it must have the same name."
            )
    raw = mne.io.read_raw_ctf(folder)
    # MNE counts trials from the size of the data, so it would not notice that some are gone.
    with header.open("rb") as file:
        file.seek(_CTF_TRIALS_OFFSET)
        planned = int.from_bytes(file.read(2), "big") * ctf_trial_length(raw)
    if raw.n_times < planned:
        notes.append(f"The recording ends early: it holds {raw.n_times} of {planned} samples.")
    return raw


def ctf_trial_length(raw: Any) -> int:
    """MNE's CTF reader makes each trial one buffer."""
    return round(raw.buffer_size_sec * raw.info["sfreq"])


def ctf_average(raw: Any) -> tuple[int, int]:
    """How many trials were averaged, and the samples before the trigger. MNE keeps neither."""
    with Path(raw.filenames[0]).with_suffix(".res4").open("rb") as file:
        header = file.read(_CTF_PRETRIGGER_OFFSET + 4)
    averaged = header[_CTF_AVERAGED_OFFSET : _CTF_AVERAGED_OFFSET + 2]
    return int.from_bytes(averaged), int.from_bytes(header[-4:], signed=True)


def _open_kit(path: Path, notes: list[str]) -> Any:
    import mne

    try:
        raw = mne.io.read_raw_kit(path)
    except TypeError as error:
        if "epochs" not in str(error):
            raise
        raise InputError(
            f"{path.name} holds KIT marker-coil measurements, epochs or averages. "
            "Only continuous KIT recordings can be opened."
        ) from error
    # MNE returns zeros for samples beyond the end of a KIT file.
    with path.open("rb") as file:
        file.seek(_KIT_SAMPLES_ENTRY)
        offset, sample_size = struct.unpack("<Ii", file.read(8))
    stored_channels = raw.info["nchan"] - 1
    if path.stat().st_size < offset + sample_size * int(raw.n_times) * stored_channels:
        raise InputError(f"{path.name} is cut off. Copy it again from its source.")
    notes.append("STI 014 is made from the eight trigger lines, with a threshold of 1 V.")
    # Newer systems store the digitisation in the recording itself.
    placed = None if raw.info["dig"] else kit_with_head(path, notes)
    return raw if placed is None else placed


def _open_bti(path: Path, notes: list[str]) -> Any:
    import mne

    def companion(usual: str, tag: str) -> Path | None:
        names = (tag.join(path.name.rsplit("pdf", 1)), usual)
        found = (path.with_name(name) for name in names if name != path.name)
        return next((file for file in found if file.is_file()), None)

    if path.name in ("config", "hs_file"):
        raise InputError(
            f"{path.name} holds no samples. Open the 4D run beside it, such as c,rfDC."
        )
    config = companion("config", "config")
    if config is None:
        raise InputError(f"The 4D recording {path.name} needs its config file in the same folder.")
    shape = companion("hs_file", "hs")
    if shape is None:
        notes.append("No head shape (hs_file) lies beside the recording.")
    notes.append("4D reference weights are not applied to source models.")
    return mne.io.read_raw_bti(path.absolute(), config.absolute(), shape and shape.absolute())


def _open_artemis(path: Path, notes: list[str]) -> Any:
    if not path.with_suffix(".txt").is_file():
        raise InputError(
            f"{path.name} has no header beside it: an Artemis recording needs {path.stem}.txt, "
            "and a FIL recording is named …_meg.bin."
        )
    raw = artemis_with_head(path, notes)
    if raw is None:
        raw = _artemis_alone(path, notes)
    # The date is only in the file's name, and MNE misses it where that has seconds.
    if raw.info["meas_date"] is None and (stamp := _ARTEMIS_STAMP.search(path.name)):
        with suppress(ValueError):
            date = datetime.strptime(stamp[0], "_%Y-%m-%d-%Hh-%Mm-%Ss").replace(tzinfo=UTC)
            raw.set_meas_date(date)
    return raw


def _artemis_alone(path: Path, notes: list[str]) -> Any:
    import mne

    try:
        raw = mne.io.read_raw_artemis123(path)
    except (RuntimeError, ValueError, IndexError):
        # Badly fitting head coils need not keep the samples from being shown.
        raw = mne.io.read_raw_artemis123(path, add_head_trans=False)
        notes.append("The head coils could not be located.")
    if raw.info["dev_head_t"] is not None:
        notes.append("The head coils were taken to sit at the nasion and the ears.")
    return raw


def _open_fil(path: Path, notes: list[str]) -> Any:
    import mne

    for ending in ("_meg.json", "_channels.tsv"):
        name = path.stem.removesuffix("_meg") + ending
        if not path.with_name(name).is_file():
            raise InputError(f"The FIL recording {path.name} needs {name} in the same folder.")
    raw = mne.io.read_raw_fil(path)
    if path.stat().st_size != 4 * raw.n_times * raw.info["nchan"]:
        raise InputError(f"{path.name} is cut off, or does not match its list of channels.")
    notes.append("FIL files do not state their precision; 32-bit samples were assumed.")
    return raw
