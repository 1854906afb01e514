"""The menu bar and the keyboard shortcuts."""

from functools import partial
from importlib.metadata import version
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QFileDialog, QMenu, QMessageBox

from ..analysis.sensors.profile import shipped_profiles
from ..analysis.sensors.stream import StreamInfo
from ..storage.recording import OpenOptions
from ..widgets.controls import action, check_value, checked_value, radio_group
from .window import DISCLAIMER

if TYPE_CHECKING:
    from .console import Console


class Menus:
    def __init__(self, console: "Console") -> None:
        self._console, self._window = console, console.window
        bar = self._window.menuBar()
        self._file_menu(bar.addMenu("&File"))
        self._instrument = bar.addMenu("&Instrument")
        self._instrument_menu(self._instrument)
        self._view_menu(bar.addMenu("&View"))
        self._time_menu(bar.addMenu("&Time"))
        bar.addMenu(self._window.panels.traces.filter_menu)
        bar.addMenu("&Help").addAction(action(self._window, "&About Isofield", self._about))
        self._show_folder()

    def show_source(self, info: StreamInfo) -> None:
        check_value(self.profiles, info.profile if info.source == "simulator" else None)

    def lock_source(self, locked: bool) -> None:
        """Nothing may replace the source while it is being recorded."""
        for item in (self.open, self.open_with_sensors, self._instrument.menuAction()):
            item.setEnabled(not locked)

    def choose_folder(self) -> None:
        settings = self._console.settings
        title = "Choose the folder for recordings"
        if name := QFileDialog.getExistingDirectory(self._window, title, str(settings.recordings)):
            settings.recordings_folder = name
            self._show_folder()

    def _file_menu(self, menu: QMenu) -> None:
        window, opener = self._window, self._console.opener
        self.open = action(window, "&Open…", opener.choose, "Ctrl+O")
        with_sensors = partial(opener.choose, with_sensors=True)
        self.open_with_sensors = action(
            window, "Open a table with its &sensors file…", with_sensors
        )
        menu.addActions([self.open, self.open_with_sensors])
        menu.addSeparator()
        menu.addAction(action(window, "Recordings &folder…", self.choose_folder))
        menu.addSeparator()
        menu.addAction(action(window, "&Quit", window.close, "Ctrl+Q"))

    def _instrument_menu(self, menu: QMenu) -> None:
        shipped = [(f"Simulate {name}", name) for name in shipped_profiles()]
        self.profiles = radio_group(
            menu, shipped, lambda: self._simulate(checked_value(self.profiles))
        )
        menu.addAction(action(self._window, "Simulate a &profile file…", self._choose_profile))
        menu.addSeparator()
        menu.addAction(
            action(self._window, "&Replay a file as an instrument…", self._choose_replay)
        )

    def _view_menu(self, menu: QMenu) -> None:
        window, panels = self._window, self._window.panels
        menu.addActions([dock.toggleViewAction() for dock in window.layouts.docks.values()])
        self.reset_layout = action(window, "&Reset this step's layout", window.layouts.reset)
        menu.addAction(self.reset_layout)
        menu.addSeparator()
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
        window, console, traces = self._window, self._console, self._window.panels.traces
        menu.addAction(action(window, "&Pause or resume", console.toggle_pause, "Space"))
        menu.addSeparator()
        for text, key, samples, pages in (
            ("One sample back", "Left", -1, 0),
            ("One sample on", "Right", 1, 0),
            ("Ten samples back", "Shift+Left", -10, 0),
            ("Ten samples on", "Shift+Right", 10, 0),
            ("Previous page", "PgUp", 0, -1),
            ("Next page", "PgDown", 0, 1),
        ):
            menu.addAction(action(window, text, partial(console.step_cursor, samples, pages), key))
        menu.addAction(action(window, "To the start", lambda: console.move_cursor(0), "Home"))
        menu.addSeparator()
        menu.addAction(action(window, "Shorter time base", partial(traces.step_time_base, -1), "["))
        menu.addAction(action(window, "Longer time base", partial(traces.step_time_base, 1), "]"))

    def _simulate(self, profile: str) -> None:
        self._console.settings.profile = profile
        self._console.connect_source("simulator", OpenOptions(profile=profile))

    def _choose_profile(self) -> None:
        name, _ = QFileDialog.getOpenFileName(
            self._window, "Choose a profile", "", "Profiles (*.toml)"
        )
        if name:
            self._simulate(name)

    def _choose_replay(self) -> None:
        if (path := self._console.opener.ask_path("Replay a file as an instrument")) is not None:
            self._console.connect_source(f"replay:{path}", OpenOptions())

    def _show_folder(self) -> None:
        self._window.status.setText(f" Recordings go to {self._console.settings.recordings}")

    def _about(self) -> None:
        text = f"Isofield {version('isofield')}\nA workstation for MCG and MEG.\n\n{DISCLAIMER}"
        QMessageBox.about(self._window, "About Isofield", text)
