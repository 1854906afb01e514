"""Moves one recording into a BIDS dataset, and leaves the rest of that as it is.

`folder` is the recording's within the dataset, and `name` begins the names of its files.
"""

import codecs
import re
from collections.abc import Callable
from pathlib import Path

from ...analysis.decoding import parse_json
from ...analysis.errors import InputError
from ..files import describe_os_error
from .staging import publish

_DESCRIPTION = "dataset_description.json"


def check_dataset(root: Path, folder: Path, name: str, overwrite: bool) -> None:
    try:
        if root.exists() and not root.is_dir():
            raise InputError(f"{root} is a file. A BIDS dataset is a folder.")
        if any(root.glob("[!.]*")) and not (root / _DESCRIPTION).exists():
            raise InputError(
                f"{root} holds other files, but no {_DESCRIPTION}. "
                "Choose a BIDS dataset, or a new or empty folder."
            )
        owner, *sessions = folder.parent.parts
        if any((root / owner).glob("meg" if sessions else "ses-*")):
            advice = "without a session" if sessions else "in sessions"
            raise InputError(f"The dataset keeps {owner} {advice}, so this recording must be too.")
        existing = _files_of(root / folder, name)
    except OSError as error:
        raise InputError(f"{root} cannot be read: {describe_os_error(error)}.") from error
    if any("_meg." in path.name and path.suffix not in (".fif", ".json") for path in existing):
        raise InputError(f"The dataset holds {name} in a vendor's format. Choose other labels.")
    if existing and not overwrite:
        raise InputError(
            f"The dataset holds {name} already. Choose other labels, or replace it with --force."
        )


def merge_into_dataset(draft: Path, root: Path, folder: Path, name: str, overwrite: bool) -> None:
    """`draft` is a dataset of this recording alone."""
    check_dataset(root, folder, name, overwrite)
    old = _files_of(root / folder, name)
    others = set((root / folder).glob("*_meg.*")) - set(old)
    drafts = {}
    # The tables that list the recording go in last.
    for file in sorted(draft.rglob("*"), key=lambda path: (-len(path.parts), path)):
        path = root / file.relative_to(draft)
        if file.is_dir() or file.suffix == ".lock":
            continue
        if file.name == "participants.tsv" and path.exists():
            _add_rows(path, file, lambda _: False)
        elif file.name.endswith("_scans.tsv") and path.exists():
            _add_rows(path, file, lambda key: _belongs(key.removeprefix("meg/"), name))
        elif file.parent == draft and any(root.glob(f"{file.stem}*{file.suffix}")):
            continue
        elif file.name.endswith("_coordsystem.json") and path.exists():
            if _same_json(path, file):
                continue
            if others or not overwrite:
                raise InputError(
                    f"{path.name} holds other head coordinates, which the session's recordings "
                    "share. Give this recording another session."
                )
        drafts[path] = file
    publish(draft.parent, drafts, True, [path for path in old if path not in drafts])


def _belongs(file_name: str, name: str) -> bool:
    return bool(re.fullmatch(rf"{name}_(split-\d+_)?(meg|channels|events)\..+", file_name))


def _files_of(folder: Path, name: str) -> list[Path]:
    return [path for path in folder.glob("*") if _belongs(path.name, name)]


def _same_json(first: Path, second: Path) -> bool:
    try:
        return bool(parse_json(first.read_bytes()) == parse_json(second.read_bytes()))
    except ValueError:
        return False


def _add_rows(table: Path, draft: Path, replaced: Callable[[str], bool]) -> None:
    """Makes `draft` the dataset's `table` with the new rows. Its columns and other rows stay."""
    new_header, *new_rows = (line.split("\t") for line in draft.read_text("utf-8-sig").splitlines())
    content = table.read_bytes()
    # As Latin-1, every byte comes back as it was, whatever the table's encoding.
    lines = [line.decode("latin-1") for line in content.splitlines() if line.strip()]
    header = lines[0].removeprefix(codecs.BOM_UTF8.decode("latin-1")).split("\t") if lines else []
    if header[:1] != new_header[:1]:
        raise InputError(f"The dataset's {table.name} must begin with the column {new_header[0]}.")
    rows = [line for line in lines[1:] if not replaced(line.partition("\t")[0])]
    keys = {line.partition("\t")[0] for line in rows}
    for cells in new_rows:
        if cells[0] not in keys:
            values = dict(zip(new_header, cells, strict=True))
            rows.append("\t".join(values.get(column, "n/a") for column in header))
    ending = "\r\n" if b"\r\n" in content else "\n"
    draft.write_bytes(ending.join([lines[0], *rows, ""]).encode("latin-1"))
