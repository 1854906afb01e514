"""Names for new recordings."""

from datetime import datetime
from itertools import count
from pathlib import Path


def unused_name(folder: Path, suffix: str) -> Path:
    """By the time alone, so that no name says anything about the patient."""
    stamp = f"{datetime.now():%Y-%m-%d_%H-%M-%S}"
    names = (f"{stamp}{suffix}" if n == 1 else f"{stamp}_{n}{suffix}" for n in count(1))
    return next(folder / name for name in names if not (folder / name).exists())
