"""FIF files: what they hold, and whether they are whole."""

import gzip
import struct
from pathlib import Path
from typing import Any

from ...analysis.errors import InputError

# The first tag is always the file's identifier: kind 100, type 31, 20 bytes.
FIF_SIGNATURE = struct.pack(">iii", 100, 31, 20)

_TAG = struct.Struct(">iIii")
_BLOCK_START = 104
_BLOCK_END = 105
RAW_BLOCKS = {102, 112, 119}
_EVOKED_BLOCK = 104
_EPOCHS_BLOCK = 373
_OTHER_BLOCKS = {355: "a noise covariance", 352: "a forward solution"}


def open_fif(path: Path, notes: list[str]) -> Any:
    """An MNE `Raw`, `Epochs` or list of `Evoked`, with their projections not yet applied."""
    import mne

    blocks = block_kinds(path)
    if blocks & RAW_BLOCKS:
        raw = mne.io.read_raw_fif(path, allow_maxshield="yes", on_split_missing="raise")
        for part in raw.filenames[1:]:
            block_kinds(Path(part))
        return raw
    if _EPOCHS_BLOCK in blocks:
        return mne.read_epochs(path, proj=False, preload=False)
    if _EVOKED_BLOCK in blocks:
        evokeds = mne.read_evokeds(path, proj=False, allow_maxshield="yes")
        averages = [evoked for evoked in evokeds if evoked.kind == "average"]
        if not averages:
            raise InputError(f"{path.name} holds standard errors, but no average.")
        if len(averages) < len(evokeds):
            notes.append("The standard errors in the file were left out.")
        return averages
    content = next((f"{name} and " for kind, name in _OTHER_BLOCKS.items() if kind in blocks), "")
    raise InputError(f"{path.name} holds {content}no continuous recording or average.")


def block_kinds(path: Path) -> set[int]:
    """The kinds of block in the file. MNE would read a cut-off file as a shorter recording."""
    kinds = set()
    linked_back: set[int] = set()
    depth = 0
    cut_off = InputError(f"{path.name} is cut off or damaged. Copy it again from its source.")
    with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
        try:
            if file.read(len(FIF_SIGNATURE)) != FIF_SIGNATURE:
                raise InputError(f"{path.name} is not a FIF file.")
            file.seek(0)
            while len(tag := file.read(_TAG.size)) == _TAG.size:
                kind, _, size, following = _TAG.unpack(tag)
                if size < 0 or not kind:
                    break
                end = file.tell() + size
                if kind == _BLOCK_START:
                    kinds.add(int.from_bytes(file.read(4), "big"))
                depth += (kind == _BLOCK_START) - (kind == _BLOCK_END)
                if following < 0:
                    break
                # A file that was edited in place links to its new tags, and back from them.
                if 0 < following < end:
                    if following in linked_back:
                        raise cut_off
                    linked_back.add(following)
                file.seek(following or end)
        except EOFError as error:
            raise cut_off from error
    if depth or not kinds:
        raise cut_off
    return kinds
