"""Runs the NI-DAQmx set-up dialog: finds the cards, checks the wiring, saves a site profile."""

from collections.abc import Callable
from pathlib import Path

import tomli_w
from pydantic import ValidationError
from PySide6.QtCore import QObject, Qt
from PySide6.QtWidgets import QDialog, QFileDialog, QMessageBox, QWidget

from ...analysis.errors import InputError
from ...analysis.sensors.array import Channel, Kind
from ...analysis.sensors.profile import (
    Instrument,
    OtherChannel,
    Profile,
    load_instrument,
    profiles_folder,
    shipped_profiles,
)
from ...analysis.sensors.wiring import DaqCard, Wire, Wiring, misfits, rate_problems, repeats
from ...analysis.units import ARBITRARY
from ...devices.nidaq.cards import driver_version, list_cards
from ...devices.nidaq.source import NidaqSource
from ...storage.files import new_file
from ...widgets.setup.nidaq_dialog import NidaqDialog
from ...widgets.setup.nidaq_table import positive
from ..pool import AnalysisPool
from .site_profiles import FILTER, ask_where, file_for

_JOBS = ("NI-DAQmx card list", "site profile", "NI-DAQmx trial")
_CARDS, _PROFILE, _TRIAL = _JOBS
_MOST_PROBLEMS = 3
# Offered to profiles that have no trigger channel, and kept only if it gets an input.
_TRIGGER = OtherChannel(name="Trigger", kind="trigger", unit=ARBITRARY, range=255)


def set_up_nidaq(
    parent: QWidget, pool: AnalysisPool, profile: str, saved: Callable[[Path], object]
) -> QDialog:
    """Opens the dialog and returns at once. The dialog deletes itself when it is closed."""
    dialog = NidaqDialog(parent, shipped_profiles())
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    setup = _Setup(dialog, pool, saved)
    setup.find_cards()
    setup.load(profile)
    dialog.open()
    return dialog


class _Setup(QObject):
    def __init__(
        self, dialog: NidaqDialog, pool: AnalysisPool, saved: Callable[[Path], object]
    ) -> None:
        super().__init__(dialog)
        self._dialog = dialog
        self._pool = pool
        self._saved = saved
        self._instrument: Instrument | None = None
        self._file: Path | None = None
        dialog.refresh.clicked.connect(self.find_cards)
        dialog.profile_chosen.connect(self._choose)
        dialog.check.clicked.connect(self._try)
        dialog.save.clicked.connect(self._save)
        dialog.finished.connect(self._finish)
        pool.crashed.connect(self._crashed)

    def find_cards(self) -> None:
        def show(found: tuple[str, list[DaqCard]]) -> None:
            version, cards = found
            if cards:
                self._dialog.show_cards(cards, f"NI-DAQmx {version}")
            else:
                missing(f"NI-DAQmx {version} finds no card with analogue inputs. Check the cables.")

        def missing(cause: object) -> None:
            text = f"{cause} Until then, inputs can be typed and saved, but not checked."
            self._dialog.show_cards([], text, "warning")

        self._dialog.show_cards([], "Looking for cards…")
        self._pool.submit(_CARDS, lambda: (driver_version(), list_cards()), show, missing)

    def load(self, profile: str) -> None:
        self._pool.cancel(_PROFILE, _TRIAL)
        self._pool.submit(
            _PROFILE,
            lambda: load_instrument(profile),
            lambda instrument: self._show(instrument, profile),
            self._warn,
        )

    def _choose(self, profile: str) -> None:
        if not profile:
            title = "Start from a profile"
            folder = str(profiles_folder())
            profile, _ = QFileDialog.getOpenFileName(self._dialog, title, folder, FILTER)
        if profile:
            self.load(profile)

    def _show(self, instrument: Instrument, origin: str) -> None:
        profile = instrument.profile
        array = instrument.array
        self._instrument = instrument
        self._file = None if origin in shipped_profiles() else Path(origin)
        channels = list(array.channels)
        if not len(array.picks(Kind.TRIGGER)) and _TRIGGER.name not in array.names:
            channels.append(Channel(_TRIGGER.name, Kind.TRIGGER, _TRIGGER.unit))
        wires = profile.nidaq.inputs if profile.nidaq else []
        name = profile.name if self._file else f"{profile.name}-site"
        summary = f"{profile.name}, {len(array)} channels"
        self._dialog.show_profile(summary, name, profile.sfreq_hz, channels, wires)
        names = {channel.name for channel in channels}
        if unknown := [wire.channel for wire in wires if wire.channel not in names]:
            self._warn(
                "This profile wires channels that it does not have, and saving drops them: "
                f"{', '.join(unknown[:10])}{'…' if unknown[10:] else '.'}"
            )

    def _checked(self) -> Profile | None:
        """The profile as edited, or None once the dialog says what is wrong with it."""
        dialog = self._dialog
        cards = self._dialog.table.cards
        self._pool.cancel(_TRIAL)
        if self._instrument is None:
            self._warn("Choose a profile to start from.")
            return None
        wires, faults = dialog.table.wires()
        faults += [*repeats(wires), *(misfits(wires, cards) if cards else ())]
        problems = [problem for _, problem in faults]
        if faults:
            dialog.table.point_at(faults[0][0])
        elif not wires:
            problems.append("Give at least one channel an input.")
        if not dialog.name.text().strip():
            problems.append("Give the profile a name.")
        if (sfreq := positive(dialog.rate.text())) is None:
            problems.append("Enter the rate in hertz, as a number such as 1000.")
        else:
            problems += rate_problems(wires, cards, sfreq)
        if sfreq and not problems:
            try:
                return _wired(self._instrument, dialog.name.text().strip(), sfreq, wires)
            except ValidationError as error:
                titles: dict[object, str] = {"sfreq_hz": "Rate"}
                for fault in error.errors():
                    problems.append(f"{titles.get(key := fault['loc'][0], key)}: {fault['msg']}.")
        more = len(problems) - _MOST_PROBLEMS
        self._warn("\n".join(problems[:_MOST_PROBLEMS]) + (f" ({more} more)" if more > 0 else ""))
        return None

    def _try(self) -> None:
        if profile := self._checked():
            self._dialog.say("Trying the settings on the cards…")
            self._pool.submit(_TRIAL, lambda: _trial(profile), self._dialog.say, self._warn)

    def _save(self) -> None:
        if not (profile := self._checked()) or not (path := self._ask_where(profile.name)):
            return
        if (exists := path.exists()) and not self._may_replace(path):
            return
        text = tomli_w.dumps(profile.model_dump(mode="json", exclude_none=True))
        try:
            with new_file(path, overwrite=exists) as draft:
                draft.write_text(text, encoding="utf-8")
        except InputError as error:
            self._warn(error)
            return
        self._dialog.accept()
        self._saved(path)

    def _ask_where(self, name: str) -> Path | None:
        path = self._file
        if not (path and self._instrument and name == self._instrument.profile.name):
            path = file_for(name)
        return ask_where(self._dialog, path)

    def _may_replace(self, path: Path) -> bool:
        buttons = QMessageBox.StandardButton
        box = QMessageBox(self._dialog)
        box.setWindowTitle("Replace the profile?")
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setText(f"{path.name} exists already. Replace it?")
        box.setStandardButtons(buttons.Yes | buttons.No)
        box.setDefaultButton(buttons.No)
        return box.exec() == buttons.Yes

    def _warn(self, problem: object) -> None:
        self._dialog.say(str(problem), "warning")

    def _crashed(self, kind: str) -> None:
        if kind == _CARDS:
            self._dialog.show_cards([], "The cards could not be listed.", "warning")
        if kind in _JOBS:
            self._warn(f"The {kind} failed unexpectedly. The log has the details.")

    def _finish(self) -> None:
        self._pool.cancel(*_JOBS)


def _wired(instrument: Instrument, name: str, sfreq: float, wires: list[Wire]) -> Profile:
    channels = list(instrument.profile.channels)
    if any(wire.channel not in instrument.array.names for wire in wires):
        channels.append(_TRIGGER)
    changes = {"name": name, "sfreq_hz": sfreq, "channels": channels, "nidaq": Wiring(inputs=wires)}
    return Profile.model_validate(dict(instrument.profile) | changes)


def _trial(profile: Profile) -> str:
    source = NidaqSource(Instrument(profile))
    try:
        info = source.open()
    finally:
        source.close()
    accepted = f"The cards accept these settings, at {info.sfreq:.10g} Hz."
    return " ".join((accepted, *source.warnings, *source.notes))
