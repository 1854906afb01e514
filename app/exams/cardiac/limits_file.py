"""Finds, reads and replaces the file of published limits."""

from itertools import count
from pathlib import Path

import platformdirs

from .... import resources
from ....analysis.decoding import decode_text
from ....analysis.errors import InputError
from ....analysis.exams.cardiac.limits import Limits, parse_limits
from ....storage.files import describe_os_error, new_file

SHIPPED = resources.FOLDER / "limits.toml"
_MOST_BYTES = 200_000


def site_file() -> Path:
    return platformdirs.user_config_path("isofield", False) / "limits.toml"


def has_site_file() -> bool:
    """Also a broken link: the site meant to replace the limits."""
    return site_file().is_symlink() or site_file().exists()


def read_limits(path: Path) -> Limits:
    return Limits(parse_limits(_text(path), _subject(path)), path != SHIPPED)


def limits_in_force(path: Path | None = None) -> Limits:
    """Those of `path`, else the site's, else Isofield's. None stand in for a bad file."""
    try:
        return read_limits(path or (site_file() if has_site_file() else SHIPPED))
    except InputError as error:
        return Limits(problem=str(error))


def install(path: Path) -> Path | None:
    """Makes a good file the site's. Returns where the one before it is kept, if there was one."""
    text = _text(path)
    parse_limits(text, _subject(path))
    try:
        site_file().parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{site_file()} cannot be written: {describe_os_error(error)}.") from error
    with new_file(site_file(), overwrite=True) as draft:
        draft.write_text(text, encoding="utf-8")
        return set_aside()


def set_aside() -> Path | None:
    """Renames the site's file, so that Isofield's limits apply. Returns its new name."""
    if not has_site_file():
        return None
    names = (site_file().with_name(f"limits-earlier-{number}.toml") for number in count(1))
    try:
        return site_file().rename(next(name for name in names if not name.exists()))
    except OSError as error:
        raise InputError(f"{site_file()} cannot be renamed: {describe_os_error(error)}.") from error


def save_copy(path: Path, overwrite: bool) -> None:
    """Of the file in force, for the site to edit."""
    text = _text(site_file() if has_site_file() else SHIPPED)
    with new_file(path, overwrite) as draft:
        draft.write_text(text, encoding="utf-8")


def _subject(path: Path) -> str:
    return f"The limits file {path.name}"


def _text(path: Path) -> str:
    if not path.is_file():
        raise InputError(f"{_subject(path)} {'is no file' if path.exists() else 'was not found'}.")
    try:
        with path.open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{_subject(path)} cannot be read: {error.strerror}.") from error
    if len(data) > _MOST_BYTES:
        raise InputError(f"{_subject(path)} is larger than the limit of {_MOST_BYTES // 1000} kB.")
    return decode_text(data, _subject(path), [])
