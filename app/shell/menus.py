"""The menu bar. Controllers own their actions; this puts them in order, and adds its own."""

from importlib.metadata import version

from PySide6.QtCore import QObject
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QFileDialog, QMenu, QMessageBox

from ...widgets.banner import Level
from ...widgets.checks_dialog import ChecksDialog
from ...widgets.controls import action, check_value, checked_value, radio_group
from ..doctor import CheckResult, examine
from ..kinds.registry import all_kinds
from ..model.console import ConsoleModel
from ..settings import SettingsFile
from .crashes import open_log_folder
from .instrument_menu import InstrumentMenu
from .window import DISCLAIMER, MainWindow


class Menus(QObject):
    def __init__(self, model: ConsoleModel, window: MainWindow) -> None:
        super().__init__(window)
        self._model = model
        self._window = window
        self._bar = window.menuBar()
        # Nothing may replace the source while it is being recorded.
        self._locked: list[QAction] = []
        model.acquisition.started.connect(self._lock)
        model.acquisition.saved.connect(self._lock)
        model.folder_wanted.connect(self.choose_folder)
        self._show_folder()

    def add_file_menu(
        self, opening: QAction, verifying: QAction, exports: QMenu, clinic: QAction
    ) -> None:
        window = self._window
        exam = self._model.exam
        menu = self._bar.addMenu("&File")
        self.compare = action(window, "&Compare with another exam…", exam.comparison_wanted.emit)
        self.compare.setEnabled(False)
        exam.can_compare.changed.connect(self.compare.setEnabled)
        menu.addActions([opening, verifying, self.compare])
        self.kinds = menu.addMenu("&Analyse as")
        self.kinds.aboutToShow.connect(self._list_kinds)
        menu.aboutToShow.connect(lambda: self.kinds.setEnabled(self._model.file.is_open))
        menu.addMenu(exports)
        menu.addSeparator()
        menu.addAction(action(window, "Recordings &folder…", self.choose_folder))
        menu.addAction(clinic)
        menu.addSeparator()
        menu.addAction(action(window, "&Quit", window.close, "Ctrl+Q"))
        self._locked.append(opening)

    def add_edit_menu(self) -> None:
        window = self._window
        log = self._model.file.log
        self.undo = action(window, "Undo", log.undo, "Ctrl+Z")
        self.redo = action(window, "Redo", log.redo, "Ctrl+Shift+Z", "Ctrl+Y")
        self.reset_edits = action(window, "Reset", log.reset, tip="Back to the automatic analysis")
        self._bar.addMenu("&Edit").addActions([self.undo, self.redo, self.reset_edits])
        log.history_changed.connect(self._offer_edits)
        self._offer_edits(False, False, False)

    def add_instrument_menu(self, instrument: InstrumentMenu) -> None:
        self.instrument = instrument
        self._bar.addMenu(instrument.menu)
        self._locked += instrument.exclusive

    def add_view_menu(self, shown: list[QAction]) -> None:
        window = self._window
        menu = self._bar.addMenu("&View")
        menu.addMenu(window.layouts.menu)
        self.reset_layout = action(window, "&Reset this step's layout", window.layouts.reset)
        menu.addAction(self.reset_layout)
        menu.addSeparator()
        menu.addActions(shown)
        menu.addSeparator()
        names = (("&Dark theme", "dark"), ("&Light theme", "light"))
        self.themes = radio_group(menu, names, lambda: window.set_theme(checked_value(self.themes)))
        check_value(self.themes, self._model.settings.theme)

    def add_help_menu(self) -> None:
        window = self._window
        self.doctor = action(window, "&Check this computer", self._examine)
        self.log_folder = action(window, "Open the &log folder", lambda: open_log_folder(window))
        about = action(window, "&About Isofield", self._about)
        self._bar.addMenu("&Help").addActions([self.doctor, self.log_folder, about])
        self._locked.append(self.doctor)

    def choose_folder(self) -> None:
        settings = self._model.settings
        title = "Choose the folder for recordings"
        if name := QFileDialog.getExistingDirectory(self._window, title, str(settings.recordings)):
            settings.recordings_folder = name
            self._model.folder_changed.emit()
            self._model.settings_changed.emit()
            self._show_folder()

    def _lock(self) -> None:
        for item in self._locked:
            item.setEnabled(self._model.acquisition.recorder is None)

    def _offer_edits(self, can_undo: bool, can_redo: bool, is_edited: bool) -> None:
        self.undo.setEnabled(can_undo)
        self.redo.setEnabled(can_redo)
        self.reset_edits.setEnabled(is_edited)

    def _list_kinds(self) -> None:
        exam = self._model.exam
        raw = self._model.file.raw
        self.kinds.clear()
        for kind in all_kinds():
            item = self.kinds.addAction(kind.title.replace("&", "&&"))
            item.triggered.connect(lambda _=False, name=kind.name: exam.choose_kind(name))
            item.setCheckable(True)
            item.setChecked(kind is exam.kind)
            item.setEnabled(raw is not None and not kind.why_unsuited(raw.info))

    def _examine(self) -> None:
        model = self._model

        def show(checks: list[CheckResult]) -> None:
            model.messages.withdraw("doctor")
            rows = [(check.name, check.status, check.detail) for check in checks]
            ChecksDialog(self._window, "This computer", rows).show()

        model.messages.say("doctor", Level.NOTE, "Checking this computer…")
        model.pool.submit("doctor", lambda: examine(model.settings, SettingsFile().problem), show)

    def _show_folder(self) -> None:
        self._window.status.setText(f" Recordings go to {self._model.settings.recordings}")

    def _about(self) -> None:
        text = f"Isofield {version('isofield')}\nA workstation for MCG and MEG.\n\n{DISCLAIMER}"
        QMessageBox.about(self._window, "About Isofield", text)
