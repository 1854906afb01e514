"""Several files that appear together or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ...analysis.errors import InputError
from ..files import describe_os_error, refuse_to_overwrite


@contextmanager
def new_files(
    path: Path, companions: Sequence[Path], overwrite: bool, is_folder: bool = False
) -> Iterator[Path]:
    """Yields where to write `path`. All that is written beside it is published with it.

    `companions` would be read along with `path`, so old ones go even if none takes their place.
    """

    def check(target: Path) -> None:
        if not (is_folder and overwrite and target == path and path.is_dir()):
            refuse_to_overwrite(target, overwrite)

    for target in (path, *companions):
        check(target)
    try:
        with ExitStack() as cleanup:
            stage = Path(tempfile.mkdtemp(prefix=".isofield-", dir=path.parent))
            cleanup.callback(shutil.rmtree, stage, ignore_errors=True)
            new, old = stage / "new", stage / "old"
            new.mkdir()
            old.mkdir()
            try:
                yield new / path.name
            except InputError as error:
                raise InputError(str(error).replace(str(new), str(path.parent))) from error
            written = (path.with_name(draft.name) for draft in new.iterdir())
            # The main file comes last, so that it is never seen without the others.
            targets = [*sorted({*companions, *written} - {path}), path]
            for target in targets:
                check(target)
            _swap(targets, new, old)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {describe_os_error(error)}.") from error


def _swap(targets: list[Path], new: Path, old: Path) -> None:
    moves = [(target, old / target.name) for target in targets if os.path.lexists(target)]
    moves += [(new / target.name, target) for target in targets if (new / target.name).exists()]
    with ExitStack() as undo:
        for origin, destination in moves:
            origin.rename(destination)
            undo.callback(destination.rename, origin)
        undo.pop_all()
