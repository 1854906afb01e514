"""The Instrument menu: sources, profiles, calibration and the simulator's switches."""

from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtGui import QActionGroup
from PySide6.QtWidgets import QFileDialog, QMenu

from ...analysis.sensors.catalogue import group_title, profile_groups
from ...analysis.sensors.stream import StreamInfo
from ...devices.catalogue import DEFAULT_PROFILE
from ...storage.recording import OpenOptions
from ...widgets.controls import action, check_value, checked_value, switch
from ...widgets.simulator.fault_menu import FaultMenu

if TYPE_CHECKING:
    from .console import Console


class InstrumentMenu:
    """The `exclusive` actions would replace the source. Dialogs are imported when first opened."""

    def __init__(self, console: "Console", menu: QMenu) -> None:
        self._console = console
        window = console.window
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
        self.faults = FaultMenu(window)
        self.faults.changed.connect(self._set_failures)
        menu.addMenu(self.faults)
        menu.addMenu(console.link.room.menu)
        menu.addSeparator()
        self.noise = action(window, "Noise and the &daily check", self._show_noise)
        self.information = action(window, "&What the array can see…", self._show_information)
        menu.addActions([self.noise, self.information])

    def show_source(self, info: StreamInfo) -> None:
        self._profile = info.profile if info.source == "simulator" else ""
        check_value(self.profiles, self._profile)
        if (simulator := self._console.link.simulator) is not None:
            self.faults.offer(simulator.failures.titles, simulator.failures.active)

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
        self._console.connect_source("simulator", OpenOptions(profile=str(profile)))

    def _choose_profile(self) -> None:
        window = self._console.window
        name, _ = QFileDialog.getOpenFileName(window, "Choose a profile", "", "Profiles (*.toml)")
        if name:
            self._simulate(name)

    def _choose_replay(self) -> None:
        if (path := self._console.opener.ask_path("Replay a file as an instrument")) is not None:
            self._console.connect_source(f"replay:{path}", OpenOptions())

    def _set_failures(self, active: frozenset) -> None:
        if self._console.link.simulator is not None:
            self._console.link.simulator.failures.active = active

    def _connect(self) -> None:
        from ..setup.connect import ask_source

        console = self._console
        link = self._console.link
        ask_source(console.window, console.pool, link.name, link.options, console.connect_source)

    def _set_up_nidaq(self) -> None:
        from ..setup.nidaq import set_up_nidaq

        console = self._console

        def use(profile: Path) -> None:
            console.connect_source("nidaq", OpenOptions(profile=str(profile)))

        profile = console.link.options.profile or DEFAULT_PROFILE
        set_up_nidaq(console.window, console.pool, profile, use)

    def _make_profile(self) -> None:
        from ..setup.profile_maker import make_profile

        window = self._console.window
        make_profile(window, self._console.pool, window.panels.theme, self._simulate)

    def _calibrate(self) -> None:
        from ..calibration.wizard import start_calibration

        start_calibration(self._console)

    def _show_information(self) -> None:
        from ..calibration.information import show_array_information

        show_array_information(self._console)

    def _show_noise(self) -> None:
        self._console.window.layouts.bring_up("noise", 600, 460)
