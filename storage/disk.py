"""How long a stream can still be recorded to a folder."""

import shutil
from pathlib import Path

from ..analysis.sensors.stream import StreamInfo

WARN_BELOW_S = 600.0
_MOST_SPARED_BYTES = 256e6


def bytes_per_second(info: StreamInfo) -> float:
    return info.sfreq * len(info.array) * info.dtype.itemsize


def nearest_existing(folder: Path) -> Path:
    return next((path for path in (folder, *folder.absolute().parents) if path.exists()), folder)


def seconds_left(folder: Path, info: StreamInfo, queued_s: float = 0.0) -> float | None:
    """None if the disk does not say; an estimate that fails must never stop a recording.

    Room is kept for what is queued, for two seconds more, and for the system's own needs.
    """
    try:
        usage = shutil.disk_usage(nearest_existing(folder))
    except OSError:
        return None
    if usage.total <= 0:
        return None
    spared = 1e6 + min(0.01 * usage.total, _MOST_SPARED_BYTES)
    return max((usage.free - spared) / bytes_per_second(info) - queued_s - 2, 0.0)


def format_time_left(seconds: float) -> str:
    for size, name in ((86400, "days"), (3600, "hours"), (60, "minutes")):
        if seconds >= 2 * size:
            return f"{seconds // size:.0f} {name}"
    return f"{seconds:.0f} seconds"
