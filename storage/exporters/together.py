"""A file or a folder that appears whole or not at all, along with whatever belongs beside it."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ...analysis.errors import InputError
from ..files import refuse_to_overwrite
from ..running import refuse_if_recording
from .staging import setting_aside, staging_folder


@contextmanager
def new_files(
    path: Path, companions: Sequence[Path], overwrite: bool, is_folder: bool = False
) -> Iterator[Path]:
    """Yields where to write `path`. All that is written beside it is published with it.

    `companions` would be read along with `path`, so old ones go even if none takes their place.
    """

    def check(target: Path) -> None:
        refuse_if_recording(target)
        if target != path and os.path.lexists(target) and not overwrite:
            raise InputError(
                f"{target} exists already, and would be read along with {path.name}. "
                "Choose another name. --force replaces or removes it."
            )
        if not (is_folder and overwrite and target == path and path.is_dir()):
            refuse_to_overwrite(target, overwrite)

    with staging_folder(path) as stage:
        for target in (path, *companions):
            check(target)
        new = stage / "new"
        new.mkdir()
        try:
            yield new / path.name
        except InputError as error:
            # The names of drafts mean nothing to the operator.
            drafts = re.escape(str(new)) + r".*?(?= cannot be written)"
            raise InputError(re.sub(drafts, lambda _: str(path), str(error))) from error
        written = (path.with_name(draft.name) for draft in new.iterdir())
        # The main file comes last, so that it is never seen without the others.
        targets = [*sorted({*companions, *written} - {path}), path]
        for target in targets:
            check(target)
        with setting_aside(stage) as old:
            _swap(targets, new, old)


def _swap(targets: list[Path], new: Path, old: Path) -> None:
    moves = [(target, old / target.name) for target in targets if os.path.lexists(target)]
    moves += [(new / target.name, target) for target in targets if (new / target.name).exists()]
    with ExitStack() as undo:
        for origin, destination in moves:
            origin.rename(destination)
            undo.callback(destination.rename, origin)
        undo.pop_all()
