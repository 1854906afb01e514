"""Small versioned JSON files, which are written whole or not at all."""

import errno
from pathlib import Path
from typing import Literal, TypeVar

from pydantic import BaseModel, ConfigDict

from ...analysis.decoding import parse_json
from ...analysis.errors import InputError
from ..files import describe_os_error, new_file
from .values import NewerFormat


class Note(BaseModel):
    model_config = ConfigDict(frozen=True)

    format_version: Literal[1] = 1


AnyNote = TypeVar("AnyNote", bound=Note)


def read_note(path: Path, kind: type[AnyNote]) -> AnyNote | None:
    """None if there is no such file."""
    try:
        content = parse_json(path.read_bytes())
        if content["format_version"] > 1:
            raise NewerFormat(f"{path.name} needs a newer Isofield.")
        return kind.model_validate(content)
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        if error.errno == errno.ENAMETOOLONG:
            return None
        raise InputError(f"{path.name} cannot be read: {describe_os_error(error)}.") from error
    except (ValueError, KeyError, TypeError):
        # Pydantic's error quotes the content, which must not reach a log.
        raise InputError(f"{path.name} is damaged.") from None


def write_note(path: Path, note: Note) -> None:
    with new_file(path, overwrite=True) as draft:
        draft.write_text(note.model_dump_json(indent=1), encoding="utf-8")
