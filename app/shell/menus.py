"""The menu bar and the keyboard shortcuts."""

from functools import partial
from importlib.metadata import version
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QFileDialog, QMenu, QMessageBox

from ...widgets.banner import Level
from ...widgets.checks_dialog import ChecksDialog
from ...widgets.controls import action, check_value, checked_value, radio_group
from ...widgets.traces.time_base import step_time_base
from ..doctor import CheckResult, examine
from ..settings import SettingsFile
from .crashes import open_log_folder
from .instrument_menu import InstrumentMenu
from .window import DISCLAIMER

if TYPE_CHECKING:
    from .console import Console


class Menus:
    def __init__(self, console: "Console") -> None:
        self._console = console
        self._window = console.window
        bar = self._window.menuBar()
        self._file_menu(bar.addMenu("&File"))
        beats = self._window.panels.beats
        bar.addMenu("&Edit").addActions([beats.undo, beats.redo, beats.reset_all])
        self.instrument = InstrumentMenu(console, bar.addMenu("&Instrument"))
        self._view_menu(bar.addMenu("&View"))
        self._time_menu(bar.addMenu("&Time"))
        filters = self._window.panels.traces.filter_menu
        filters.addAction(action(self._window, "Choose &how…", console.cleaning.show_panel))
        bar.addMenu(filters)
        self.doctor = action(self._window, "&Check this computer", self._examine)
        self.log_folder = action(
            self._window, "Open the &log folder", lambda: open_log_folder(self._window)
        )
        bar.addMenu("&Help").addActions(
            [self.doctor, self.log_folder, action(self._window, "&About Isofield", self._about)]
        )
        self._show_folder()

    def lock_source(self, locked: bool) -> None:
        """Nothing may replace the source while it is being recorded."""
        for item in (self.open, *self.instrument.exclusive, self.doctor):
            item.setEnabled(not locked)

    def choose_folder(self) -> None:
        settings = self._console.settings
        title = "Choose the folder for recordings"
        if name := QFileDialog.getExistingDirectory(self._window, title, str(settings.recordings)):
            settings.recordings_folder = name
            self._console.patients.set_folder(settings.recordings)
            self._console.settings_changed.emit()
            self._show_folder()

    def _file_menu(self, menu: QMenu) -> None:
        window = self._window
        opener = self._console.opener
        self.open = action(window, "&Open…", opener.choose, "Ctrl+O")
        self.verify = action(window, "&Verify a recording…", self._verify)
        menu.addActions([self.open, self.verify])
        self.compare = action(
            window, "&Compare with another exam…", self._console.choose_comparison
        )
        menu.addAction(self.compare)
        menu.aboutToShow.connect(
            lambda: self.compare.setEnabled(self._console.review.cardiac.exam is not None)
        )
        menu.addMenu(self._console.exports.menu)
        menu.addSeparator()
        menu.addAction(action(window, "Recordings &folder…", self.choose_folder))
        menu.addSeparator()
        menu.addAction(action(window, "&Quit", window.close, "Ctrl+Q"))

    def _view_menu(self, menu: QMenu) -> None:
        window = self._window
        panels = self._window.panels
        docks = menu.addMenu("&Panels")
        docks.addActions([dock.toggleViewAction() for dock in window.layouts.docks.values()])
        self.reset_layout = action(window, "&Reset this step's layout", window.layouts.reset)
        menu.addAction(self.reset_layout)
        menu.addSeparator()
        menu.addAction(window.transport.other_view)
        menu.addMenu(panels.map.overlays)
        for place, text in enumerate(
            ("Map &follows the stream", "Hold the R peak", "Hold the T peak")
        ):
            menu.addAction(
                action(window, text, partial(panels.map.choose_hold, place), "FRT"[place])
            )
        menu.addSeparator()
        names = (("&Dark theme", "dark"), ("&Light theme", "light"))
        self.themes = radio_group(menu, names, lambda: window.set_theme(checked_value(self.themes)))
        check_value(self.themes, self._console.settings.theme)

    def _time_menu(self, menu: QMenu) -> None:
        window = self._window
        console = self._console
        traces = self._window.panels.traces
        menu.addAction(action(window, "&Pause or resume", console.toggle_pause, "Space"))
        menu.addSeparator()
        for text, key, move in (
            ("One sample back", "Left", partial(console.step_cursor, -1)),
            ("One sample on", "Right", partial(console.step_cursor, 1)),
            ("Ten samples back", "Shift+Left", partial(console.step_cursor, -10)),
            ("Ten samples on", "Shift+Right", partial(console.step_cursor, 10)),
            ("Previous page", "PgUp", partial(console.scroll, -1)),
            ("Next page", "PgDown", partial(console.scroll, 1)),
        ):
            menu.addAction(action(window, text, move, key))
        menu.addAction(action(window, "To the start", lambda: console.move_cursor(0), "Home"))
        menu.addSeparator()
        step = partial(step_time_base, traces.time_base)
        menu.addAction(action(window, "Shorter time base", partial(step, -1), "["))
        menu.addAction(action(window, "Longer time base", partial(step, 1), "]"))

    def _verify(self) -> None:
        if (
            path := self._console.opener.pick(
                "Verify a recording", "Isofield recordings (*.h5 *.hdf5)"
            )
        ) is not None:
            self._console.recordings.check([path], f"{path.name}:")

    def _examine(self) -> None:
        console = self._console
        banner = self._window.banner

        def show(findings: list[CheckResult]) -> None:
            banner.withdraw("doctor")
            rows = [(finding.name, finding.status, finding.detail) for finding in findings]
            ChecksDialog(self._window, "This computer", rows).show()

        banner.say("doctor", Level.NOTE, "Checking this computer…")
        console.pool.submit(
            "doctor", lambda: examine(console.settings, SettingsFile().problem), show
        )

    def _show_folder(self) -> None:
        self._window.status.setText(f" Recordings go to {self._console.settings.recordings}")

    def _about(self) -> None:
        text = f"Isofield {version('isofield')}\nA workstation for MCG and MEG.\n\n{DISCLAIMER}"
        QMessageBox.about(self._window, "About Isofield", text)
