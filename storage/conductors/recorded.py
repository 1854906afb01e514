"""Keeps a conductor that was chosen at the bedside, but is not on the recording's card."""

from collections.abc import Callable
from pathlib import Path

from ...analysis.conductors.choice import ConductorChoice
from ...analysis.errors import InputError
from ..edit_file import newest_edits, write_edits_later


def keep_with_recording(
    exam: Path, choice: ConductorChoice, failed: Callable[[str], object]
) -> None:
    """In the edits of a recording, or of a position's scan. It does not wait for the disk.

    `failed` is given the reason, on any thread.
    """
    if exam.parent.suffix == ".scan":
        exam = exam.parent
    try:
        history = newest_edits(exam)
    except InputError as error:
        failed(str(error))
        return
    if history.edits.conductor != choice:
        history.change(history.edits.changed(conductor=choice))
        write_edits_later(exam, history, failed)
