"""Names for new recordings. None of this touches the disk."""

import secrets
from collections.abc import Iterator
from datetime import datetime
from itertools import count
from pathlib import Path


def unused_name(folder: Path, suffix: str) -> Path:
    """The time, which says nothing about the patient, and a random part.

    That keeps apart two consoles that share a folder and start in the same second.
    """
    return folder / f"{datetime.now():%Y-%m-%d_%H-%M-%S}_{secrets.token_hex(4)}{suffix}"


def numbered_names(path: Path) -> Iterator[Path]:
    """What to try if `path` is taken."""
    return (path.with_stem(f"{path.stem}_{number}") for number in count(2))
