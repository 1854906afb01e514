"""Which recording a file is part of, as far as its description tells."""

import re
from contextlib import closing
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from stat import S_ISREG

from ...analysis.errors import InputError
from .header import check_format, read_cleaning, read_header, read_part, read_start_time
from .stored import HDF5_ERRORS, StoredFile
from .superblock import SIGNATURE
from .tables import EVENT_ROW, EventKind

RESCUED_PREFIX = "isofield-rescued-"
# The first release marked a later part by its name alone.
_RELEASED_NAME = re.compile(RESCUED_PREFIX + r"[\d_-]{19}-[0-9a-f]{4}\.h5")
# Start times are stored to the millisecond.
_SAME_INSTANT_S = 0.0015


@dataclass(frozen=True)
class PartIdentity:
    """A file's place in its exam, and what matches it with the other parts.

    `number` counts the parts from 1; without a `recording_id`, every later part has 2.
    `began` is the POSIX time of the exam's second 0, and `stream` a digest of its channels and
    card. They stand in for the id, and `began` is None for a file that cannot have been split.
    """

    path: Path
    recording_id: str
    number: int
    first_file: Path | None
    start_s: float
    began: float | None = None
    stream: int = 0
    size: int = 0

    @property
    def continues(self) -> bool:
        return self.number > 1

    @property
    def place(self) -> tuple[int, float, int]:
        """Sorts the parts, and is the same for copies of one.

        Unnumbered parts start together if one failed at its first write. That one is the smaller.
        """
        return self.number, self.start_s, self.size

    def belongs_with(self, other: "PartIdentity") -> bool:
        if self.recording_id or other.recording_id:
            return self.recording_id == other.recording_id
        if self.began is None or other.began is None or not (self.continues or other.continues):
            return False
        return self.stream == other.stream and abs(self.began - other.began) < _SAME_INSTANT_S


def identify(path: Path) -> PartIdentity | None:
    """None for whatever is not a readable recording of ours."""
    try:
        status = path.stat()
        if not S_ISREG(status.st_mode):
            return None
        return _read(path, (status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns))
    except (InputError, *HDF5_ERRORS):
        return None


@lru_cache(maxsize=1024)
def _read(path: Path, _state: tuple[int, ...]) -> PartIdentity | None:
    with path.open("rb") as raw:
        if raw.read(len(SIGNATURE)) != SIGNATURE:
            return None
    with closing(StoredFile(path)) as file:
        check_format(file.hdf5, path.name)
        start_s = float(file.hdf5.attrs["start_s"])
        part = read_part(file.hdf5)
        if part is not None:
            return PartIdentity(path, part.recording_id, part.number, part.first_file, start_s)
        number = 2 if _RELEASED_NAME.fullmatch(path.name) else 1
        started = read_start_time(file.hdf5)
        # An export or a cleaned copy has the description of its original, but always an end.
        if started is None or read_cleaning(file.hdf5) or (number == 1 and _has_end(file)):
            return PartIdentity(path, "", 1, None, start_s)
        info = read_header(file.hdf5, file.sample_type())
        exam = info.card and (info.card.id, info.card.scan and info.card.scan.index)
        facts = (info.array.names, info.gains.tobytes(), info.sfreq, info.dtype, info.source, exam)
        began = started.timestamp() - start_s
        size = path.stat().st_size if number > 1 else 0
        return PartIdentity(path, "", number, None, start_s, began, hash(facts), size)


def _has_end(file: StoredFile) -> bool:
    events = file.table("events", EVENT_ROW)
    return bool((events.rows["kind"][events.trusted] == EventKind.END.encode()).any())
