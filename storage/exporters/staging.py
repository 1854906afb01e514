"""Several files that appear together or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ...analysis.errors import InputError
from ..files import describe_os_error, new_file, refuse_to_overwrite


@contextmanager
def staging_folder(beside: Path) -> Iterator[Path]:
    """A private folder in that of `beside`, which is removed with whatever is left in it."""
    try:
        with tempfile.TemporaryDirectory(
            prefix=".isofield-", dir=beside.absolute().parent, ignore_cleanup_errors=True
        ) as name:
            yield Path(name)
    except OSError as error:
        raise InputError(f"{beside} cannot be written: {describe_os_error(error)}.") from error


def publish(
    stage: Path, drafts: Mapping[Path, Path], overwrite: bool, obsolete: Iterable[Path] = ()
) -> None:
    """Moves `drafts`, by their final paths, into place in order. A failure undoes all of it."""
    for path, draft in drafts.items():
        refuse_to_overwrite(path, overwrite)
        with draft.open("r+b") as written:
            os.fsync(written.fileno())  # The slow part, before anything shows.
    kept = Path(tempfile.mkdtemp(dir=stage))
    with ExitStack() as undo:
        for number, path in enumerate([*obsolete, *drafts]):
            for folder in reversed([folder for folder in path.parents if not folder.exists()]):
                folder.mkdir()
                undo.callback(folder.rmdir)
            old = kept / str(number)
            if replaces := overwrite and os.path.lexists(path):
                path.rename(old)
                undo.callback(old.replace, path)
            if path in drafts:
                with new_file(path) as draft:
                    shutil.copymode(old if replaces and old.exists() else draft, drafts[path])
                    drafts[path].replace(draft)
                undo.callback(_remove, path)
        undo.pop_all()


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
