"""Files that appear whole or not at all, and never replace another by accident."""

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..analysis.errors import InputError


def make_private_folder(folder: Path) -> None:
    """For its owner only, except on Windows, where it takes its parent's permissions.

    There, mode 0o700 sets an access list that every file inside keeps, even when moved out.
    """
    mode = 0o777 if os.name == "nt" else 0o700
    folder.mkdir(mode=mode, parents=True, exist_ok=True)


def refuse_to_overwrite(path: Path, overwrite: bool) -> None:
    if os.path.isdir(path):  # noqa: PTH112 - Does not raise for a name that is too long.
        raise InputError(f"{path} is a folder, not a file.")
    if os.path.lexists(path) and not overwrite:
        raise InputError(f"{path} exists already. Choose another name, or replace it with --force.")


@contextmanager
def new_file(path: Path, overwrite: bool = False) -> Iterator[Path]:
    """Yields a draft to write, readable by its owner only, which then takes the name `path`."""
    refuse_to_overwrite(path, overwrite)
    draft = None
    try:
        handle, name = tempfile.mkstemp(prefix=".isofield-", suffix=path.suffix, dir=path.parent)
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
    # HDF5 gives the number of some errors only within its text.
    quoted = re.search(r"errno = (\d+)", str(error))
    number = int(quoted[1]) if quoted else getattr(error, "errno", None)
    return os.strerror(number).lower() if number else "the disk reported an error"


def _publish(draft: Path, path: Path, overwrite: bool) -> None:
    if not overwrite:
        try:
            path.hardlink_to(draft)  # Unlike a rename, this fails if the name was taken meanwhile.
            return
        except FileExistsError:
            raise
        except OSError:
            path.touch(mode=0o600, exist_ok=False)  # FAT and some shares have no links.
    draft.replace(path)


def _sync_folder(folder: Path) -> None:
    """Make a new name survive a power cut. Windows has no way to, and no need."""
    if os.name == "posix":
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
