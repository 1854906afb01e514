"""An exam that a write error split over several files."""

from pathlib import Path

from .hdf5.reader import Hdf5Recording


def files_of(recording: Path) -> list[Path]:
    """Every file that holds samples of this recording, in order. The first stands for the exam."""
    return [recording]


def first_file(recording: Path) -> Path:
    return recording


def link_files(recording: Path) -> list[Path]:
    return []


def open_whole(path: Path) -> Hdf5Recording:
    return Hdf5Recording(path)
