"""Several files that appear together or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ...analysis.errors import InputError
from ..files import describe_os_error, make_private_folder, new_file, refuse_to_overwrite
from ..leftovers import SET_ASIDE, draft_prefix, remove_leftovers


@contextmanager
def staging_folder(beside: Path) -> Iterator[Path]:
    """A private folder in that of `beside`, which is removed with whatever is left in it."""
    folder = beside.absolute().parent
    remove_leftovers(folder)
    # Not tempfile's: on Windows, what is made in its folders stays closed to everyone else.
    stage = folder / f"{draft_prefix()}{secrets.token_hex(4)}"
    try:
        folder.stat()  # A missing folder is an error, and is not to be made.
        make_private_folder(stage)
        yield stage
    except OSError as error:
        raise InputError(f"{beside} cannot be written: {describe_os_error(error)}.") from error
    finally:
        shutil.rmtree(stage, ignore_errors=True)


@contextmanager
def setting_aside(stage: Path) -> Iterator[Path]:
    """Yields a folder for the files being replaced. After a kill, they are put back from it."""
    kept = stage / SET_ASIDE
    kept.mkdir()
    yield kept
    with suppress(OSError):  # The new files are in place, so this is no reason to fail.
        kept.rename(stage / "replaced")


def publish(
    stage: Path, drafts: Mapping[Path, Path], overwrite: bool, obsolete: Iterable[Path] = ()
) -> None:
    """Moves `drafts`, by their final paths, into place in order. A failure undoes all of it."""
    for path, draft in drafts.items():
        refuse_to_overwrite(path, overwrite)
        with draft.open("r+b") as written:
            os.fsync(written.fileno())  # The slow part, before anything shows.
    with setting_aside(stage) as kept, ExitStack() as undo:
        for path in [*obsolete, *drafts]:
            for folder in reversed([folder for folder in path.parents if not folder.exists()]):
                folder.mkdir()
                undo.callback(folder.rmdir)
            old = kept / path.absolute().relative_to(stage.parent)
            if replaces := overwrite and os.path.lexists(path):
                old.parent.mkdir(parents=True, exist_ok=True)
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
