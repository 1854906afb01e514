"""Closes the console without losing anything unasked."""

from typing import TYPE_CHECKING

from PySide6.QtWidgets import QMessageBox

from ...storage.edit_file import wait_for_edits

if TYPE_CHECKING:
    from .console import Console


def may_close(console: "Console") -> bool:
    """If so, the console has been shut down."""
    question = ""
    buttons = QMessageBox.StandardButton
    window = console.window
    if console.acquisition.recorder is not None:
        question = "A recording is running. Stop it, save it and close Isofield?"
    elif console.recordings.unsaved:
        question = "Part of a recording is only in memory. Close Isofield and lose it?"
    elif window.panels.patients.has_unsaved_card:
        question = "A patient's card is not saved. Close Isofield and lose the changes?"
    elif not wait_for_edits():
        question = "The last edits could not be saved. Close Isofield and lose them?"
    if question:
        answer = QMessageBox.question(window, "Isofield", question, defaultButton=buttons.No)
        if answer != buttons.Yes:
            return False
    if console.acquisition.recorder is not None:
        console.acquisition.finish_recording()
        if console.recordings.unsaved:
            return False
    console.shut_down()
    return True


def close_parts(console: "Console") -> None:
    console.window.remember()
    console.settings.operator = console.window.panels.patients.exam.operator.text()
    console.link.leave()
    if console.helmet is not None:
        console.helmet.close()
    for part in (
        console.display,
        console.cleaning,
        console.supervisor,
        console.exam_desk,
        console.recordings,
        console.exports,
        console.review,
        console.patients,
        console.pool,
    ):
        part.close()
    wait_for_edits()
    console.window.panels.body.release()
