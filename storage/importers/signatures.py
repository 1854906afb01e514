"""Tells a file's format by its first bytes, and whether its suffix says the same."""

import re
from pathlib import Path

from ...analysis.errors import InputError

# What each is called, how it begins, and the suffixes that it may have.
_FORMATS = (
    (
        "a LabVIEW measurement file",
        rb"(\xef\xbb\xbf)?LabVIEW Measurement",
        (".lvm", ".txt", ".csv", ".tsv"),
    ),
    ("a TDMS file", rb"TDSm", (".tdms",)),
    ("an XDF file", rb"XDF:[\x01\x04\x08]", (".xdf",)),
    ("an EDF file", rb"0 {7}.{160}\d\d\D\d\d\D\d\d\d\d\D\d\d", (".edf", ".rec")),
    ("a BDF file", rb"\xffBIOSEMI", (".bdf",)),
    ("a MATLAB file", rb"MATLAB \d\.\d MAT-file", (".mat",)),
    ("a NumPy array", rb"\x93NUMPY", (".npy",)),
)
_FOREIGN = (
    ("a PDF document", rb"%PDF-"),
    ("a picture", rb"\x89PNG|\xff\xd8\xff[\xdb\xe0\xe1]|GIF8[79]a"),
    ("a DICOM file", rb".{128}DICM"),
    ("a web page", rb"(?i)\s*<(!doctype html|html)"),
    ("the index of a TDMS file, without its samples", rb"TDSh"),
)
_ARCHIVE_SUFFIXES = (".npz", ".xlsx", ".ods")
HEAD_BYTES = 256


def format_suffix(path: Path, head: bytes) -> str:
    """The suffix to read the file by. Refuses content that contradicts the one it has."""
    suffix = path.suffix.lower()
    for name, start, suffixes in _FORMATS:
        if re.match(start, head, re.DOTALL):
            if suffix not in suffixes:
                raise InputError(
                    f"{path.name} is {name}, though its name does not say so. "
                    f"Rename it to end in {suffixes[0]}."
                )
            return suffixes[0]
    for name, start in _FOREIGN:
        if re.match(start, head, re.DOTALL):
            raise InputError(f"{path.name} is {name}, not a recording.")
    if head.startswith(b"PK\x03\x04") and suffix not in _ARCHIVE_SUFFIXES:
        raise InputError(f"{path.name} is a ZIP archive or an office document, not a recording.")
    return suffix
