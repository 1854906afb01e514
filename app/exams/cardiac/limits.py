"""Shows the published limits in the Measures panel, and lets the site replace them."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QFileDialog

from ....analysis.errors import InputError
from ....widgets.banner import Level
from ....widgets.exams.cardiac.measures.panel import MeasuresPanel
from ...model.console import ConsoleModel
from .limits_file import install, limits_in_force, save_copy, set_aside

TOPIC = "limits"
_FILTER = "Limits (*.toml);;All files (*)"


class LimitsChooser(QObject):
    def __init__(self, model: ConsoleModel, panel: MeasuresPanel) -> None:
        super().__init__(panel)
        self._model = model
        self._panel = panel
        panel.other_limits_wanted.connect(self._ask_which)
        panel.limits_copy_wanted.connect(self._ask_where)
        panel.shipped_limits_wanted.connect(self._use_shipped)
        self.refresh()

    def refresh(self) -> None:
        """For each exam, since the file may have been edited."""
        limits = limits_in_force()
        self._panel.show_limits(limits)
        self._model.messages.withdraw(TOPIC)
        if limits.problem:
            self._model.warn(TOPIC, limits.notes()[0])

    def _ask_which(self) -> None:
        name, _ = QFileDialog.getOpenFileName(self._panel, "Choose the limits", "", _FILTER)
        if name:
            done = f"The limits of {Path(name).name} apply from now on."
            self._change(lambda: install(Path(name)), done)

    def _use_shipped(self) -> None:
        self._change(set_aside, "Isofield's limits apply from now on.")

    def _change(self, work: Callable[[], Path | None], done: str) -> None:
        try:
            earlier = work()
        except InputError as error:
            self._model.warn(TOPIC, f"{error} The limits were not changed.")
            return
        self.refresh()
        kept = f" The site's earlier file is kept as {earlier}." if earlier else ""
        self._model.messages.say(TOPIC, Level.NOTE, done + kept)
        self._model.exam.sections_changed.emit()

    def _ask_where(self) -> None:
        title = "Save a copy of the limits"
        name, _ = QFileDialog.getSaveFileName(self._panel, title, "limits.toml", _FILTER)
        if not name:
            return
        try:
            save_copy(Path(name), overwrite=True)
        except InputError as error:
            self._model.warn(TOPIC, error)
            return
        advice = "Edit it, then choose Limits → Use another limits file."
        self._model.messages.say(TOPIC, Level.NOTE, f"The limits were saved as {name}. {advice}")
