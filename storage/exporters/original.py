"""What another program's file says in its header, beyond what a recording keeps of it."""

from pathlib import Path
from typing import Any

from ..identity.details import Identity, identity_in_edf, identity_in_mne, identity_on_card
from ..importers.signatures import HEAD_BYTES
from ..importers.vendor_files import find_reader
from ..recording import Recording
from .mne_header import load_mne

_OWN_SIGNATURE = b"\x89HDF"


def vendor_header(source: Path) -> Any:
    """MNE-Python's `Info` of a MEG vendor's file. None for any other file."""
    head = _head(source)
    reader = None if head.startswith(_OWN_SIGNATURE) else find_reader(source, head)
    if reader is None:
        return None
    mne = load_mne()
    from ..importers.vendor import reading_with_mne

    with reading_with_mne(f"The header of {source.name} cannot be read"):
        if reader.source == "FIF":
            return mne.io.read_info(source)
        return reader.load(source, []).info


def identity_of(source: Path, exam: Recording, header: Any) -> Identity:
    """All that the file says of who the patient is. `header` is its `vendor_header`."""
    identity = identity_on_card(exam.info.card.patient if exam.info.card else None)
    if header is not None:
        identity += identity_in_mne(header)
    if exam.info.source in ("EDF", "BDF") and not _head(source).startswith(_OWN_SIGNATURE):
        identity += identity_in_edf(source)
    return identity


def _head(source: Path) -> bytes:
    if not source.is_file():
        return b""
    with source.open("rb") as file:
        return file.read(HEAD_BYTES)
