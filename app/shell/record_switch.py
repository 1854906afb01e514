"""Starts and stops an exam's recording, and files it once it is saved."""

from PySide6.QtCore import QObject

from ...analysis.errors import InputError
from ...analysis.units import format_clock
from ...storage.recorder import Recorder
from ...storage.recording import OpenOptions
from ...widgets.banner import Level
from ..live.protocol import ProtocolController
from ..live.scan import ScanController
from ..model.console import ConsoleModel
from ..model.step import Step
from ..patients.controller import PatientController


class RecordSwitch(QObject):
    def __init__(
        self,
        model: ConsoleModel,
        patients: PatientController,
        protocol: ProtocolController,
        scan: ScanController,
    ) -> None:
        super().__init__(model)
        self._model = model
        self._patients = patients
        self._protocol = protocol
        self._scan = scan
        model.record_wanted.connect(self.toggle)
        model.acquisition.saved.connect(self._file)

    def toggle(self) -> None:
        model = self._model
        if model.acquisition.recorder is not None:
            model.acquisition.stop_recording()
            return
        # After an answer, the operator sees whose exam it is before pressing Record again.
        if not self._patients.may_examine(lambda: model.step_wanted.emit(Step.RECORD)):
            return
        self._patients.set_recording(True)
        try:
            starter = self._protocol if model.link.plan is None else self._scan
            starter.record(self._patients.new_card())
        except InputError as error:
            self._refuse(str(error))
            return
        model.messages.withdraw("recording", "gap", "scan", "file")
        model.messages.log("Recording started.")
        model.step_wanted.emit(Step.RECORD)

    def _refuse(self, cause: str) -> None:
        self._patients.set_recording(False)
        choice = "Choose another folder…", self._model.folder_wanted.emit
        self._model.messages.say("recording", Level.ALARM, f"Not recording. {cause}", choice)

    def _file(self, recorder: Recorder) -> None:
        model = self._model
        if recorder.refusal:
            self._refuse(recorder.refusal)
            model.messages.log("The recording could not be started.")
            return
        path = recorder.exam_path
        model.last_file = path, OpenOptions()
        length = format_clock(recorder.seconds)
        model.messages.log(f"Recording ended after {length}. {recorder.problem}")
        self._patients.set_recording(False)
        self._patients.add_exam(path)
        if path == recorder.path:
            model.last_verdict.judge(path, cut_short=bool(recorder.trouble))
