"""Opens any supported file as a recording."""

import math
from pathlib import Path

from ..analysis.errors import InputError
from ..analysis.libraries import scipy_part
from .hdf5.superblock import SIGNATURE
from .importers import vendor_files
from .importers.options import note_unused_options
from .importers.wfdb_record import find_header, read_wfdb
from .recording import OpenOptions, Recording

FILE_PATTERNS: dict[str, tuple[str, ...]] = {
    "Isofield recordings": ("*.h5", "*.hdf5"),
    "Tables": ("*.csv", "*.tsv", "*.txt"),
    "FIF (MEGIN, Neuromag, MNE)": ("*.fif", "*.fif.gz"),
    "CTF (a file in the .ds folder)": ("*.meg4", "*.res4"),
    "KIT (Yokogawa, Ricoh)": ("*.sqd", "*.con"),
    "4D Neuroimaging (BTi)": ("c,*", "e,*", "*_pdf*"),
    "Artemis 123 and FIL OPM": ("*.bin",),
    "WFDB records": ("*.hea",),
}

SCAN_SUFFIX = ".scan"
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt")
_UNSUPPORTED = {
    ".lvm": "a LabVIEW measurement file",
    ".tdms": "a TDMS file",
    ".edf": "an EDF file",
    ".bdf": "a BDF file",
    ".mat": "a MATLAB file",
    ".xls": "a spreadsheet",
    ".xlsx": "a spreadsheet",
    ".ods": "a spreadsheet",
}
_SUPPORTED = (
    "Isofield reads its own .h5 recordings, tables (.csv, .tsv, .txt), "
    "WFDB records, and FIF, CTF, KIT, 4D, Artemis and FIL files."
)
_NO_OPTIONS = OpenOptions()


def open_recording(path: Path, options: OpenOptions = _NO_OPTIONS) -> Recording:
    """Raises `MissingFact` where an option would help, and `InputError` for other bad input."""
    if options.sfreq is not None and not 0 < options.sfreq < math.inf:
        raise InputError(f"The sampling rate must be a positive number, not {options.sfreq:g}.")
    try:
        return _open(path, options)
    except FileNotFoundError as error:
        raise InputError(f"There is no file {error.filename or path}.") from error
    except OSError as error:
        raise InputError(f"{path.name} cannot be read: {error.strerror or error}.") from error
    except MemoryError as error:
        raise InputError(f"{path.name} is too large for this computer's memory.") from error


def _open(path: Path, options: OpenOptions) -> Recording:
    if path.suffix == SCAN_SUFFIX and path.is_dir():
        from .scan_folder import ScanRecording

        return ScanRecording(path)
    if header := find_header(path):
        _first_bytes(header)
        scipy_part("signal")  # Under its lock, before wfdb imports it unguarded.
        return read_wfdb(header, options)
    suffix = path.suffix.lower()
    head = _first_bytes(path)
    if suffix in (".h5", ".hdf5") or (head.startswith(SIGNATURE) and suffix != ".mat"):
        return _open_own(path, options)
    if reader := vendor_files.find_reader(path, head):
        scipy_part("signal")  # Under its lock, before MNE-Python imports it unguarded.
        from .importers.vendor import read_vendor

        return read_vendor(path, reader, options)
    if suffix in _TABLE_SUFFIXES:
        from .importers.table import read_table

        return read_table(path, options)
    if suffix == ".dat":
        raise InputError(
            f"{path.name} is not in a known format: a WFDB record needs {path.stem}.hea beside it. "
            f"{_SUPPORTED}"
        )
    if suffix in _UNSUPPORTED:
        raise InputError(f"{path.name} is {_UNSUPPORTED[suffix]}, not supported yet. {_SUPPORTED}")
    raise InputError(f"{path.name} is not in a known format. {_SUPPORTED}")


def _first_bytes(path: Path) -> bytes:
    path.stat()
    if vendor_files.ctf_folder(path) and (path.is_dir() or not path.stat().st_size):
        return b""
    if path.is_dir():
        raise InputError(
            f"{path} is a folder. Choose a file, a .scan folder, or a CTF folder ending in .ds."
        )
    if not path.is_file():
        raise InputError(f"{path} is not a regular file.")
    with path.open("rb") as file:
        head = file.read(64)
    if not head:
        raise InputError(f"{path.name} is empty.")
    return head


def _open_own(path: Path, options: OpenOptions) -> Recording:
    from .hdf5.reader import Hdf5Recording

    recording = Hdf5Recording(path)
    try:
        if options.condition is not None:
            raise InputError(f"{path.name} holds no averages, so --condition does not apply.")
        note_unused_options(recording, options)
    except InputError:
        recording.close()
        raise
    return recording


def open_for_replay(path: Path, options: OpenOptions) -> Recording:
    """As `open_recording`, but refuses a file in which there is nothing to play."""
    recording = open_recording(path, options)
    if not recording.n_samples:
        recording.close()
        raise InputError(f"{path.name} holds no samples.")
    return recording
