"""What another program's file says in its header, beyond what a recording keeps of it."""

from pathlib import Path
from typing import Any

from ...analysis.libraries import load_mne
from ..hdf5.reader import Hdf5Recording
from ..hdf5.superblock import SIGNATURE
from ..identity.details import Identity, identity_in_edf, identity_in_mne, identity_on_card
from ..importers.signatures import HEAD_BYTES
from ..importers.vendor_files import find_reader
from ..recording import Recording
from ..scan_folder import ScanRecording
from .anonymous import MAKES


def vendor_header(source: Path, exam: Recording) -> Any:
    """MNE-Python's `Info` of a MEG vendor's file. None for any other file."""
    if exam.info.source not in MAKES:
        return None
    head = _head(source)
    reader = None if head.startswith(SIGNATURE) else find_reader(source, head)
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
    cards = [exam.info.card]
    is_own = _head(source).startswith(SIGNATURE)
    if is_own or isinstance(exam, ScanRecording):
        # A name that was corrected since, or the wrong patient's, is still somebody's.
        first = next(iter(exam.paths.values())) if isinstance(exam, ScanRecording) else source
        with Hdf5Recording(first) as stored:
            cards.append(stored.info.card)
    patients = dict.fromkeys(card.patient for card in cards if card)
    identity = sum(map(identity_on_card, patients), Identity())
    if header is not None:
        identity += identity_in_mne(header)
    if exam.info.source in ("EDF", "BDF") and not is_own:
        identity += identity_in_edf(source)
    return identity


def _head(source: Path) -> bytes:
    if not source.is_file():
        return b""
    with source.open("rb") as file:
        return file.read(HEAD_BYTES)
