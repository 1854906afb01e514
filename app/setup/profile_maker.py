"""Runs the dialog that makes a site's profile from a sensors file."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Qt
from PySide6.QtWidgets import QFileDialog, QWidget

from ...analysis.bodies.sketch import Sketch, sketch_of
from ...analysis.errors import InputError, MissingFact
from ...analysis.sensors.array import Kind
from ...analysis.sensors.draft import Draft, ProfileAnswers, draft_profile
from ...analysis.sensors.profile import named_profiles, profiles_folder
from ...storage.files import new_file
from ...storage.importers.sensors_file import read_layout
from ...widgets.profile_maker.dialog import ProfileDialog
from ...widgets.theme import Theme
from ..pool import AnalysisPool
from .site_profiles import ask_where

_JOB = "profile draft"
_Made = tuple[Draft, Sketch, list[str]]


def make_profile(
    parent: QWidget, pool: AnalysisPool, theme: Theme, use: Callable[[Path], object]
) -> ProfileDialog:
    """Opens the dialog and returns at once. `use` gets the saved file if the operator wants it."""
    dialog = ProfileDialog(parent, theme)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    _Maker(dialog, pool, use)
    dialog.open()
    return dialog


class _Maker(QObject):
    def __init__(
        self, dialog: ProfileDialog, pool: AnalysisPool, use: Callable[[Path], object]
    ) -> None:
        super().__init__(dialog)
        self._dialog = dialog
        self._pool = pool
        self._use = use
        self._file: Path | None = None
        self._saved: Path | None = None
        self._draft: Draft | None = None
        dialog.choose.clicked.connect(self._choose)
        dialog.form.changed.connect(self._redraft)
        dialog.save.clicked.connect(self._save)
        dialog.use.clicked.connect(self._use_saved)
        dialog.finished.connect(lambda: pool.cancel(_JOB))

    def _choose(self) -> None:
        kinds = "Sensors files (*.csv *.tsv *.txt);;All files (*)"
        chosen, _ = QFileDialog.getOpenFileName(self._dialog, "Choose a sensors file", "", kinds)
        if not chosen:
            return
        self._file = Path(chosen)
        form = self._dialog.form
        self._dialog.file_name.setText(self._file.name)
        form.unit.setCurrentIndex(0)  # The last file's unit would be a guess for this one.
        if not form.name.isModified():
            form.name.setText(re.sub(r"[^\w-]+", "-", self._file.stem).strip("-"))
        self._redraft()

    def _redraft(self) -> None:
        if (file := self._file) is None:
            return
        dialog = self._dialog
        answers = dialog.form.answers
        unit_m = dialog.form.unit.currentData()
        dialog.save.setEnabled(False)
        dialog.use.hide()
        self._pool.cancel(_JOB)
        work = partial(_make, file, unit_m, answers)
        self._pool.submit(_JOB, work, self._show, self._refuse, self._crashed)

    def _show(self, made: _Made) -> None:
        self._draft, sketch, notes = made
        array = self._draft.instrument.array
        warnings = self._draft.warnings
        field = len(array.picks(Kind.FIELD))
        references = len(array.picks(Kind.REFERENCE))
        counts = f"Channels: {len(array)}, of them {field} field and {references} reference."
        advice = warnings or ("Check that the sensors sit right on the patient, then save.",)
        self._dialog.show_instrument(array, sketch)
        self._dialog.say(" ".join((counts, *notes, *advice)), "warning" if warnings else "")

    def _refuse(self, error: InputError) -> None:
        if isinstance(error, MissingFact):
            self._dialog.show_problem(f"{error} Choose it under “Unit of positions”.")
            self._dialog.form.unit.setFocus()
        else:
            self._dialog.show_problem(str(error))

    def _crashed(self) -> None:
        self._dialog.show_problem("The profile could not be made. The log has the details.")

    def _save(self) -> None:
        draft = self._draft
        if draft is None:
            return
        path = ask_where(self._dialog, profiles_folder() / f"{draft.instrument.profile.name}.toml")
        if path is None:
            return
        try:
            if path.exists():
                raise InputError(f"{path.name} exists already and was kept. Choose another name.")
            with new_file(path) as file:
                file.write_text(draft.text, encoding="utf-8")
        except InputError as error:
            self._dialog.say(str(error), "warning")
            return
        self._saved = path
        named = named_profiles().get(path.stem) == path
        naming = f" It can now be named as {path.stem}." if named else ""
        self._dialog.say(f"Saved as {path}.{naming}")
        self._dialog.use.show()
        self._dialog.use.setFocus()

    def _use_saved(self) -> None:
        if self._saved is not None:
            self._dialog.accept()
            self._use(self._saved)


def _make(file: Path, unit_m: float | None, answers: ProfileAnswers) -> _Made:
    notes: list[str] = []
    draft = draft_profile(read_layout(file, notes, unit_m), answers)
    return draft, sketch_of(draft.instrument.array), notes
