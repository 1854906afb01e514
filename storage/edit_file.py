"""The operator's edits and comment, kept in a small file beside the exam."""

from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from ..analysis.decoding import parse_json
from ..analysis.edits import ExamEdits
from ..analysis.errors import InputError
from .files import new_file

_VERSION = 1
_UNDO_DEPTH = 100


class EditHistory(BaseModel):
    """`undo` holds the states before `edits`, oldest first, and `redo` those after it."""

    format_version: Literal[1] = 1
    comment: str = ""
    edits: ExamEdits = ExamEdits()
    undo: list[ExamEdits] = []
    redo: list[ExamEdits] = []

    def change(self, edits: ExamEdits) -> None:
        if edits != self.edits:
            self.undo, self.edits, self.redo = [*self.undo, self.edits][-_UNDO_DEPTH:], edits, []

    def step(self, back: bool) -> None:
        source, target = (self.undo, self.redo) if back else (self.redo, self.undo)
        if source:
            target.append(self.edits)
            self.edits = source.pop()


def edit_path(exam: Path) -> Path:
    exam = exam.absolute()
    return exam.with_name(f"{exam.name}.edits.json")


def read_edits(exam: Path) -> EditHistory:
    path = edit_path(exam)
    try:
        content = parse_json(path.read_text(encoding="utf-8-sig"))
        version = content.get("format_version") if isinstance(content, dict) else None
        if isinstance(version, int) and version > _VERSION:
            raise InputError(f"The edits in {path.name} need a newer Isofield.")
        return EditHistory.model_validate(content)
    except FileNotFoundError:
        return EditHistory()
    except (OSError, ValueError, ValidationError) as error:
        raise InputError(
            f"The edits in {path.name} cannot be read. Mend or remove that file."
        ) from error


def write_edits(exam: Path, history: EditHistory) -> None:
    with new_file(edit_path(exam), overwrite=True) as draft:
        draft.write_text(history.model_dump_json(indent=1), encoding="utf-8")
