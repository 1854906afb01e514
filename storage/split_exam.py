"""An exam that a write error split over several files."""

from pathlib import Path


def files_of(recording: Path) -> list[Path]:
    """Every file that holds samples of this recording, in order. The first stands for the exam."""
    return [recording]
