"""Opens any supported file as a recording."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..analysis.errors import InputError
from ..analysis.libraries import scipy_part
from ..analysis.sensors.processing import processing_notes
from .electrodes import place_electrodes
from .hdf5.superblock import SIGNATURE
from .importers import vendor_files
from .importers.fif import FIF_SIGNATURE
from .importers.options import note_unused_options
from .importers.signatures import HEAD_BYTES, format_suffix
from .importers.wfdb_record import find_header, read_wfdb
from .patients.filing import apply_filing
from .recording import SCAN_SUFFIX, OpenOptions, Recording

if TYPE_CHECKING:
    from .importers.column_values import Columns

FILE_PATTERNS: dict[str, tuple[str, ...]] = {
    "Isofield recordings": ("*.h5", "*.hdf5"),
    "Tables": ("*.csv", "*.tsv", "*.txt"),
    "LabVIEW (LVM, TDMS)": ("*.lvm", "*.tdms"),
    "EDF and BDF": ("*.edf", "*.bdf"),
    "XDF (Lab Streaming Layer)": ("*.xdf",),
    "MATLAB and NumPy arrays": ("*.mat", "*.npy", "*.npz"),
    "FIF (MEGIN, Neuromag, MNE)": ("*.fif", "*.fif.gz"),
    "CTF (a file in the .ds folder)": ("*.meg4", "*.res4"),
    "KIT (Yokogawa, Ricoh)": ("*.sqd", "*.con"),
    "4D Neuroimaging (BTi)": ("c,*", "e,*", "*_pdf*"),
    "Artemis 123 and FIL OPM": ("*.bin",),
    "WFDB records": ("*.hea",),
}

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt")
_ARRAY_SUFFIXES = (".mat", ".npy", ".npz")
_EDF_SUFFIXES = (".edf", ".bdf")
_COLUMN_SUFFIXES = (*_TABLE_SUFFIXES, *_ARRAY_SUFFIXES, *_EDF_SUFFIXES, ".lvm", ".tdms", ".xdf")
_SPREADSHEET_SUFFIXES = (".xls", ".xlsx", ".ods")
_SUPPORTED = (
    "Isofield reads its own .h5 recordings, tables (.csv, .tsv, .txt), LabVIEW (.lvm, .tdms), "
    "EDF, BDF, XDF, WFDB, MATLAB and NumPy files, and FIF, CTF, KIT, 4D, Artemis and FIL files."
)
_NO_OPTIONS = OpenOptions()


def open_recording(path: Path, options: OpenOptions = _NO_OPTIONS) -> Recording:
    """Raises `MissingFact` where an option would help, and `InputError` for other bad input."""
    if options.sfreq is not None and not 0 < options.sfreq < math.inf:
        raise InputError(f"The sampling rate must be a positive number, not {options.sfreq:g}.")
    with _reading(path):
        recording = _open(path, options)
    apply_filing(recording, path)
    place_electrodes(recording)
    said = " ".join(recording.notes)
    recording.notes += [note for note in processing_notes(recording.info) if note not in said]
    provenance = replace(recording.info.provenance, file_name=path.absolute().name)
    recording.info = replace(recording.info, provenance=provenance)
    return recording


def columns_of(path: Path, options: OpenOptions = _NO_OPTIONS) -> "Columns | None":
    """The file as it was written, for a preview; None unless it is columns of numbers.

    Of EDF, BDF and XDF it is only the start. The options choose a part, and orient an array.
    """
    with _reading(path):
        if path.is_dir() or find_header(path):
            return None
        head = _first_bytes(path)
        suffix = format_suffix(path, head)
        return _columns(path, suffix, options) if _has_columns(path, suffix, head) else None


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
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
    head = _first_bytes(path)
    suffix = format_suffix(path, head)
    if _has_columns(path, suffix, head):
        return _open_columns(path, suffix, options)
    if suffix in (".h5", ".hdf5") or head.startswith(SIGNATURE):
        return _open_own(path, options)
    if reader := vendor_files.find_reader(path, head):
        scipy_part("signal")  # Under its lock, before MNE-Python imports it unguarded.
        from .importers.vendor import read_vendor

        return read_vendor(path, reader, options)
    if suffix == ".dat":
        raise InputError(
            f"{path.name} is not in a known format: a WFDB record needs {path.stem}.hea beside it. "
            f"{_SUPPORTED}"
        )
    if suffix in _SPREADSHEET_SUFFIXES:
        raise InputError(f"{path.name} is a spreadsheet. Save it as CSV, and open that.")
    raise InputError(f"{path.name} is not in a known format. {_SUPPORTED}")


def _has_columns(path: Path, suffix: str, head: bytes) -> bool:
    if suffix not in _COLUMN_SUFFIXES or path.is_dir():
        return False
    # Our own and FIF files open under any name, and Artemis keeps its header in a .txt.
    if head.startswith((SIGNATURE, FIF_SIGNATURE)):
        return suffix == ".mat"
    return suffix not in _TABLE_SUFFIXES or not vendor_files.find_reader(path, head)


def _columns(path: Path, suffix: str, options: OpenOptions) -> "Columns":
    from .importers import arrays, edf, lvm, table, tdms, xdf

    if suffix in _ARRAY_SUFFIXES:
        return arrays.array_columns(path, options)
    if suffix in _EDF_SUFFIXES:
        return edf.edf_columns(path, options.condition)
    if suffix == ".tdms":
        return tdms.tdms_columns(path, options.condition)
    if suffix == ".xdf":
        return xdf.xdf_columns(path, options.condition)
    return lvm.lvm_columns(path) if suffix == ".lvm" else table.table_columns(path)


def _open_columns(path: Path, suffix: str, options: OpenOptions) -> Recording:
    from .importers import columns, edf, instrument_files, lvm, table, xdf

    if suffix in _TABLE_SUFFIXES:
        return table.read_table(path, options)
    if suffix in _EDF_SUFFIXES:
        return edf.EdfRecording(path, options)
    if suffix == ".lvm":
        return lvm.read_lvm(path, options)
    if suffix == ".xdf":
        return xdf.read_xdf(path, options)
    found = _columns(path, suffix, options)
    if suffix == ".tdms":
        return instrument_files.logged_recording(found, path, options)
    return columns.recording_from_columns(found, path, replace(options, condition=None))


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
        head = file.read(HEAD_BYTES)
    if not head:
        raise InputError(f"{path.name} is empty.")
    return head


def _open_own(path: Path, options: OpenOptions) -> Recording:
    from .split_exam import open_whole

    recording = open_whole(path)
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
