"""The Instrument menu: sources, profiles, calibration and the simulator's switches."""

from pathlib import Path

from PySide6.QtGui import QActionGroup
from PySide6.QtWidgets import QFileDialog, QMenu, QWidget

from ...analysis.sensors.catalogue import group_title, profile_groups
from ...analysis.sensors.stream import StreamInfo
from ...devices.catalogue import DEFAULT_PROFILE
from ...storage.recording import OpenOptions
from ...widgets.controls import action, check_value, checked_value, switch
from ..files.choosing import choose_recording
from ..model.console import ConsoleModel


class InstrumentMenu:
    """The `exclusive` actions would replace the source. Dialogs are imported when first opened."""

    def __init__(self, model: ConsoleModel, simulator_menus: list[QMenu], window: QWidget) -> None:
        self._model = model
        self._window = window
        menu = QMenu("&Instrument", window)
        self.menu = menu
        self.connect = action(window, "&Connect to an instrument…", self._connect)
        self.set_up = action(window, "Set up &NI-DAQmx cards…", self._set_up_nidaq)
        self.make_profile = action(window, "&Make a profile…", self._make_profile)
        self.calibrate = action(window, "Ca&librate the sensors…", self._calibrate)
        menu.addActions([self.connect, self.set_up, self.make_profile, self.calibrate])
        menu.addSeparator()
        self._simulated = menu.addMenu("&Simulate")
        self.profiles = QActionGroup(menu)
        self._profile = ""
        self._list_profiles()
        self._simulated.aboutToShow.connect(self._list_profiles)
        menu.addAction(action(window, "&Replay a file as an instrument…", self._choose_replay))
        self.exclusive = menu.actions()
        for simulator_menu in simulator_menus:
            menu.addMenu(simulator_menu)
        menu.addSeparator()
        self.noise = action(window, "Noise and the &daily check", self._show_noise)
        self.information = action(window, "&What the array can see…", self._show_information)
        menu.addActions([self.noise, self.information])
        model.link.connected.connect(self._show_source)

    def _show_source(self, info: StreamInfo) -> None:
        self._profile = info.profile if info.source == "simulator" else ""
        check_value(self.profiles, self._profile)

    def _list_profiles(self) -> None:
        """Anew each time, since the site may have gained one."""
        for old in self._simulated.findChildren(QMenu):
            for entry in old.actions():
                self.profiles.removeAction(entry)
            old.deleteLater()
        self._simulated.clear()
        for group, names in profile_groups().items():
            inner = self._simulated.addMenu(f"&{group_title(group)}")
            for name in names:
                entry = switch(inner, name.replace("&", "&&"), self._simulate_chosen, False)
                self.profiles.addAction(entry).setData(name)
        self._simulated.addAction(action(self._simulated, "A profile &file…", self._choose_profile))
        check_value(self.profiles, self._profile)

    def _simulate_chosen(self) -> None:
        self._simulate(checked_value(self.profiles))

    def _simulate(self, profile: str | Path) -> None:
        self._model.connect_source("simulator", OpenOptions(profile=str(profile)))

    def _choose_profile(self) -> None:
        window = self._window
        name, _ = QFileDialog.getOpenFileName(window, "Choose a profile", "", "Profiles (*.toml)")
        if name:
            self._simulate(name)

    def _choose_replay(self) -> None:
        if (
            path := choose_recording(self._model, self._window, "Replay a file as an instrument")
        ) is not None:
            self._model.connect_source(f"replay:{path}", OpenOptions())

    def _connect(self) -> None:
        from ..setup.connect import ask_source

        model = self._model
        link = self._model.link
        ask_source(self._window, model.pool, link.name, link.options, model.connect_source)

    def _set_up_nidaq(self) -> None:
        from ..setup.nidaq import set_up_nidaq

        model = self._model

        def use(profile: Path) -> None:
            model.connect_source("nidaq", OpenOptions(profile=str(profile)))

        profile = model.link.options.profile or DEFAULT_PROFILE
        set_up_nidaq(self._window, model.pool, profile, use)

    def _make_profile(self) -> None:
        from ..setup.profile_maker import make_profile

        window = self._window
        make_profile(window, self._model.pool, self._model.theme, self._simulate)

    def _calibrate(self) -> None:
        from ..calibration.wizard import start_calibration

        start_calibration(self._model, self._window)

    def _show_information(self) -> None:
        from ..calibration.information import show_array_information

        show_array_information(self._model, self._window)

    def _show_noise(self) -> None:
        self._model.panel_wanted.emit("noise")
