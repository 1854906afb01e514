"""Removes the hidden drafts that a kill or a power cut left behind. They hold patients' data.

A draft's name says which process writes it, so one that is still being written is left alone.
"""

import os
import platform
import re
import shutil
import time
import zlib
from contextlib import suppress
from pathlib import Path

import psutil

# In a staging folder: the files that were moved aside for new ones, under their relative paths.
SET_ASIDE = "set-aside"
_DRAFT = re.compile(
    r"\.isofield-(?:(?P<computer>[0-9a-f]{8})-(?P<pid>\d{1,9})-)?[a-z0-9_]{8}(\.[^.]*)?"
)
# A writer on another computer cannot be asked whether it still runs.
_ABANDONED_AFTER_S = 24 * 3600


def draft_prefix() -> str:
    """Begins the name of a draft file or folder. Eight random characters and a suffix follow."""
    return f".isofield-{_this_computer()}-{os.getpid()}-"


def remove_leftovers(folder: Path) -> None:
    """Never fails: what cannot be removed today is tried again the next time."""
    try:
        names = os.listdir(folder)  # noqa: PTH208 - Makes no path for each of many files.
    except OSError:
        return
    for match in filter(None, map(_DRAFT.fullmatch, names)):
        draft = folder / match[0]
        with suppress(OSError, psutil.Error):
            if not _is_this_users(draft) or not _is_abandoned(draft, match):
                continue
            if draft.is_dir():
                _put_back(draft)
                shutil.rmtree(draft)
            else:
                draft.unlink()


def _this_computer() -> str:
    """Containers may share a host name, but each numbers its own processes."""
    name = platform.node()
    with suppress(OSError):
        name += str(Path("/proc/self/ns/pid").readlink())
    return f"{zlib.crc32(name.encode(errors='replace')):08x}"


def _is_this_users(draft: Path) -> bool:
    if draft.is_symlink():
        return False
    # Some shares and memory sticks report one owner for all that is on them.
    owners = (os.getuid(), draft.parent.stat().st_uid) if hasattr(os, "getuid") else (0,)
    return draft.stat().st_uid in owners


def _is_abandoned(draft: Path, name: re.Match[str]) -> bool:
    changed_s = max(path.lstat().st_mtime for path in [draft, *draft.rglob("*")])
    is_old = time.time() - changed_s > _ABANDONED_AFTER_S
    if name["computer"] != _this_computer():
        return is_old
    try:
        writer = psutil.Process(int(name["pid"]))
        if writer.status() == psutil.STATUS_ZOMBIE:
            return True
        # Another program may have got the number since. Clocks jump, so that alone is no proof.
        return is_old and writer.create_time() > changed_s
    except psutil.NoSuchProcess:
        return True


def _put_back(stage: Path) -> None:
    """An export that died while it replaced files holds the only copy of the earlier ones."""

    def restore(kept: Path, place: Path) -> None:
        if not os.path.lexists(place):
            kept.rename(place)
        elif kept.is_dir() and not kept.is_symlink() and not kept.suffix:
            for child in list(kept.iterdir()):  # A data set's folder. A .scan is one whole.
                restore(child, place / child.name)

    for kept in list(stage.glob(f"{SET_ASIDE}/*")):
        restore(kept, stage.parent / kept.name)
