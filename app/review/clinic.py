"""Lets the operator set up the clinic's header."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from ...widgets.controls import action
from ...widgets.report.clinic_dialog import ClinicDialog
from ...widgets.report.letterhead import read_logo
from ..model.console import ConsoleModel

_JOB = "logo"


class ClinicController(QObject):
    changed = Signal()

    def __init__(self, model: ConsoleModel, panel: QWidget) -> None:
        super().__init__(panel)
        self._model = model
        self._panel = panel
        self.dialog: ClinicDialog | None = None
        self.action = action(panel, "Clinic's &header…", self.ask)

    def ask(self) -> None:
        dialog = ClinicDialog(self._panel.window(), self._model.settings.clinic, self._model.theme)
        dialog.logo_wanted.connect(self._read_logo)
        dialog.finished.connect(self._answered)
        self.dialog = dialog
        dialog.open()

    def _read_logo(self, path: Path) -> None:
        if (dialog := self.dialog) is not None:
            read = partial(read_logo, path)
            self._model.pool.submit(
                _JOB, read, dialog.show_logo, lambda error: dialog.warn(str(error))
            )

    def _answered(self, accepted: int) -> None:
        self._model.pool.cancel(_JOB)
        if accepted and self.dialog is not None:
            self._model.settings.clinic = self.dialog.clinic
            self._model.settings_changed.emit()
            self.changed.emit()
        self.dialog = None
