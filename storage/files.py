"""Files that appear whole or not at all, and never replace another by accident."""

import errno
import os
import re
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..analysis.errors import InputError
from .leftovers import draft_prefix, remove_leftovers
from .running import refuse_if_recording

# The pauses between tries of a denied write: about two seconds in all.
_PAUSES_S = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0)


class NameTaken(InputError):
    """Another file has the name that a new one was to take."""


def make_private_folder(folder: Path) -> None:
    """For its owner only, except on Windows, where it takes its parent's permissions.

    There, mode 0o700 sets an access list that every file inside keeps, even when moved out.
    """
    mode = 0o777 if os.name == "nt" else 0o700
    folder.mkdir(mode=mode, parents=True, exist_ok=True)


def refuse_to_overwrite(path: Path, overwrite: bool) -> None:
    if os.path.isdir(path):  # noqa: PTH112 - Does not raise for a name that is too long.
        raise InputError(f"{path} is a folder, not a file.")
    if overwrite:
        refuse_if_recording(path)
    elif os.path.lexists(path):
        raise NameTaken(f"{path} exists already. Choose another name, or replace it with --force.")


@contextmanager
def new_file(path: Path, overwrite: bool = False) -> Iterator[Path]:
    """Yields a draft to write, readable by its owner only, which then takes the name `path`."""
    refuse_to_overwrite(path, overwrite)
    remove_leftovers(path.parent)
    draft = None
    try:
        handle, name = tempfile.mkstemp(prefix=draft_prefix(), suffix=path.suffix, dir=path.parent)
        os.close(handle)
        draft = Path(name)
        yield draft
        with draft.open("r+b") as written:
            os.fsync(written.fileno())
        _publish(draft, path, overwrite)
        _sync_folder(path.parent)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {describe_os_error(error)}.") from error
    finally:
        if draft is not None:
            draft.unlink(missing_ok=True)


def describe_os_error(error: BaseException) -> str:
    """The cause alone: the full text holds the file's name, which may be a patient's."""
    number = _error_number(error)
    return os.strerror(number).lower() if number else "the disk reported an error"


def retry_if_denied(write: Callable[[], object]) -> None:
    """On Windows, a program that only reads a file, such as a backup, can deny a write to it.

    `write` must be safe to repeat.
    """
    for pause_s in _PAUSES_S:
        try:
            write()
            return
        except (OSError, RuntimeError) as error:
            if _error_number(error) not in (errno.EACCES, errno.EAGAIN):
                raise
        time.sleep(pause_s)
    write()


def _error_number(error: BaseException) -> int | None:
    # HDF5 gives the number of some errors only within its text.
    quoted = re.search(r"errno = (\d+)", str(error))
    return int(quoted[1]) if quoted else getattr(error, "errno", None)


def _publish(draft: Path, path: Path, overwrite: bool) -> None:
    try:
        _take_free_name(draft, path, reserve=not overwrite)
    except FileExistsError as error:
        if not overwrite:
            raise NameTaken(f"{path} was made by another program meanwhile.") from error
        _replace(draft, path)


def _take_free_name(draft: Path, path: Path, reserve: bool) -> None:
    try:
        path.hardlink_to(draft)  # Unlike a rename, this fails if the name was taken meanwhile.
    except FileExistsError:
        raise
    except OSError:
        # FAT and some shares have no links.
        if reserve:
            path.touch(mode=0o600, exist_ok=False)
            draft.replace(path)
        else:
            _replace(draft, path)


def _replace(draft: Path, path: Path) -> None:
    refuse_if_recording(path)  # One may have begun while the draft was written.
    retry_if_denied(lambda: draft.replace(path))


def _sync_folder(folder: Path) -> None:
    """Make a new name survive a power cut. Windows has no way to, and no need."""
    if os.name == "posix":
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
