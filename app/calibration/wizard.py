"""Leads through a calibration: measures, shows the corrections, and saves a new profile."""

import re
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from datetime import date
from pathlib import Path

from PySide6.QtCore import QObject, QTimer
from PySide6.QtWidgets import QWidget

from ...analysis.calibration.lock_in import check_frequency, usual_frequencies
from ...analysis.calibration.one_coil import usual_coil
from ...analysis.calibration.rigs import largest_field, usual_sphere
from ...analysis.calibration.run import calibrate, calibrated_profile
from ...analysis.calibration.values import Calibration
from ...analysis.errors import InputError
from ...analysis.progress import Progress, part_of
from ...analysis.sensors.profile import Instrument, load_instrument, named_profiles
from ...devices.simulator.calibration import DrivenRig
from ...devices.simulator.source import Simulator
from ...devices.simulator.subject import Emitter
from ...storage.files import describe_os_error, new_file
from ...storage.opening import open_recording
from ...storage.recording import OpenOptions
from ...widgets.calibration.wizard import CalibrationWizard, WizardPage
from ..files.choosing import choose_recording
from ..jobs import LongJobs
from ..model.console import ConsoleModel
from ..setup.site_profiles import file_for
from .instruments import profile_in_use
from .samples import file_blocks, live_blocks

_JOB = "calibration"
_RECORDING = "A recording is running. Stop it before you calibrate."
_READING_SHARE = 0.9


def start_calibration(model: ConsoleModel, window: QWidget) -> "CalibrationController | None":
    """Shows the wizard and returns at once, unless the banner says why it cannot."""
    model.messages.withdraw(_JOB)
    try:
        if model.acquisition.recorder is not None:
            raise InputError(_RECORDING)
        if (profile := profile_in_use(model.link)) is None:
            raise InputError("Calibration corrects a profile. Connect to the instrument with one.")
        return CalibrationController(model, window, profile, load_instrument(profile))
    except InputError as error:
        model.warn(_JOB, str(error))
        return None


class CalibrationController(QObject):
    """Runs the wizard. `found` is the result on show, and `path` the profile saved from it."""

    def __init__(
        self, model: ConsoleModel, window: QWidget, profile: str, instrument: Instrument
    ) -> None:
        wizard = CalibrationWizard(window, model.theme)
        super().__init__(wizard)
        self.wizard = wizard
        self._model = model
        self._profile = profile
        self._instrument = instrument
        self.found: Calibration | None = None
        self.path: Path | None = None
        self._jobs = LongJobs(model.pool, model.messages)
        self._share = 0.0
        self._unstaged: tuple[Simulator, Emitter | None] | None = None
        self._form_is_sphere: bool | None = None
        timer = QTimer(self, interval=100)
        timer.timeout.connect(lambda: wizard.progress.setValue(round(100 * self._share)))
        timer.start()
        wizard.instrument.setText(f"Profile {instrument.profile.name}")
        wizard.simulated.setVisible(model.link.name == "simulator")
        wizard.form.changed.connect(self._show_hint)
        wizard.forward.clicked.connect(self._go_on)
        wizard.back.clicked.connect(self._go_back)
        wizard.from_file.clicked.connect(self._choose_file)
        wizard.finished.connect(self._stop)
        wizard.open()

    def measure_file(self, path: Path) -> None:
        instrument = self._instrument
        rig = self.wizard.form.rig
        options = OpenOptions(profile=self._profile, unit=self._model.link.options.unit)

        def work(progress: Progress) -> Calibration:
            with open_recording(path, options) as recording:
                blocks = file_blocks(recording, part_of(progress, 0, _READING_SHARE))
                fitting = part_of(progress, _READING_SHARE, 1)
                return calibrate(instrument, rig, recording.info, blocks, fitting)

        self._run(work)

    def _measure_live(self) -> None:
        model = self._model
        instrument = self._instrument
        rig = self.wizard.form.rig
        if model.acquisition.recorder is not None:
            raise InputError(_RECORDING)
        if (stream := model.acquisition.stream) is None:
            raise InputError("No source is connected. Go to Position first, or use a recording.")
        check_frequency(rig.hz, stream.info.sfreq, instrument.profile.mains_hz)
        info = replace(stream.info, array=stream.info.array.with_bads(model.view.marked))
        simulator = model.link.simulator

        def work(progress: Progress) -> Calibration:
            reading = part_of(progress, 0, _READING_SHARE)
            with closing(live_blocks(stream.manager, rig.seconds, reading)) as blocks:
                return calibrate(
                    instrument, rig, info, blocks, part_of(progress, _READING_SHARE, 1)
                )

        if simulator is not None:
            self._unstaged = simulator, simulator.staged
            simulator.staged = DrivenRig(instrument.array, rig)
        self._run(work)

    def _run(self, work: Callable[[Progress], Calibration]) -> None:
        def watched(progress: Progress) -> Calibration:
            def report_progress(share: float) -> None:
                progress(share)
                self._share = share

            return work(report_progress)

        self.found = None
        self._share = 0.0
        self.wizard.show_page(WizardPage.MEASURING)
        self._jobs.run(_JOB, "Calibrating", watched, self._show, self._refused)

    def _go_on(self) -> None:
        wizard = self.wizard
        steps = {
            WizardPage.METHOD: self._set_up,
            WizardPage.SET_UP: self._measure_live,
            WizardPage.RESULTS: self._save,
            WizardPage.SAVED: self._use,
        }
        try:
            steps[wizard.page]()
        except InputError as error:
            wizard.show_page(wizard.page, str(error))

    def _go_back(self) -> None:
        self._stop()
        self.wizard.show_page(
            WizardPage.METHOD if self.wizard.page is WizardPage.SET_UP else WizardPage.SET_UP
        )

    def _set_up(self) -> None:
        array = self._instrument.array
        sphere = self.wizard.sphere.isChecked()
        if sphere != self._form_is_sphere:
            self._form_is_sphere = sphere
            ranges = self._instrument.full_scale
            rig = usual_sphere(array, ranges) if sphere else usual_coil(array)
            stream = self._model.acquisition.stream
            sfreq = stream.info.sfreq if stream else self._instrument.profile.sfreq_hz
            self.wizard.form.show_rig(replace(rig, hz=usual_frequencies(sfreq)[0]))
        self.wizard.show_page(WizardPage.SET_UP)

    def _show_hint(self) -> None:
        instrument = self._instrument
        peak = largest_field(self.wizard.form.rig, instrument.array)
        hint = (
            f"{instrument.profile.body.facts.axes}. The moment is turns × area × current; replace "
            f"the suggestion with your own. The largest reading should be {1e12 * peak:.0f} pT."
        )
        if self._model.link.simulator is not None:
            hint += (
                "\n\nThe simulator sets this source up by itself, "
                "under sensors that are off by 2 mm, 2° and 5 %."
            )
        self.wizard.hint.setText(hint)

    def _choose_file(self) -> None:
        if (
            path := choose_recording(self._model, self.wizard, "A recording of the coils")
        ) is not None:
            self.measure_file(path)

    def _stop(self) -> None:
        self._jobs.close()
        if self._unstaged is not None:
            (simulator, subject) = self._unstaged
            self._unstaged = None
            simulator.staged = subject

    def _refused(self, error: InputError) -> None:
        self._stop()
        self.wizard.show_page(WizardPage.SET_UP, f"{error} Nothing was changed.")

    def _show(self, found: Calibration) -> None:
        self._stop()
        self.found = found
        wizard = self.wizard
        stem = re.sub(r"(-simulated)?-\d{4}-\d\d-\d\d(-\d+)?$", "", self._instrument.profile.name)
        name = f"{stem}{'-simulated' if found.simulated else ''}-{date.today().isoformat()}"
        first = name
        tries = 1
        while file_for(name).exists():
            tries += 1
            name = f"{first}-{tries}"
        wizard.name.setText(name)
        wizard.simulated.setVisible(found.simulated)
        wizard.results.show_calibration(found)
        wizard.show_page(WizardPage.RESULTS)

    def _save(self) -> None:
        wizard = self.wizard
        instrument = self._instrument
        found = self.found
        name = wizard.name.text().strip()
        if found is None or self._jobs.busy(_JOB):
            return
        if not name:
            raise InputError("Give the new profile a name.")
        path = file_for(name)
        if name in (instrument.profile.name, *named_profiles()) or path.exists():
            raise InputError(
                f"There is a profile {name} already, and it is kept. Choose another name."
            )

        def write(_: Progress) -> None:
            text = calibrated_profile(instrument, found, name, date.today())
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                cause = describe_os_error(error)
                raise InputError(f"{path.parent} cannot be made: {cause}.") from error
            with new_file(path) as draft:
                draft.write_text(text, encoding="utf-8")

        def saved(_: None) -> None:
            self.path = path
            wizard.saved.setText(
                f"The new profile is {path}\n\n{instrument.profile.name} is unchanged, and "
                "stays in use unless you switch now. Earlier recordings stay as they are."
            )
            wizard.show_page(WizardPage.SAVED)

        self._jobs.run(
            _JOB,
            "Saving",
            write,
            saved,
            lambda error: wizard.show_page(WizardPage.RESULTS, str(error)),
        )

    def _use(self) -> None:
        model = self._model
        link = self._model.link
        if model.acquisition.recorder is not None:
            raise InputError("A recording is running. Stop it before you change the profile.")
        if self.found is not None and self.found.simulated and link.name != "simulator":
            raise InputError("This calibration was simulated, so it is not used for an instrument.")
        model.recalibrated.emit(str(self.path))
        model.connect_source(link.name, replace(link.options, profile=str(self.path)))
        self.wizard.accept()
