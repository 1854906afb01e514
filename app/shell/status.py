"""What is always in view: the step, the patient, the source, and whether a recording runs."""

from PySide6.QtCore import QObject

from ...widgets.header import Header
from ..model.console import ConsoleModel
from ..model.step import Step


class HeaderController(QObject):
    def __init__(self, model: ConsoleModel, header: Header) -> None:
        super().__init__(header)
        self._model = model
        self._header = header
        self._shown_seconds: int | None = None
        header.step_chosen.connect(lambda step: model.step_wanted.emit(Step(step)))
        header.record_toggled.connect(model.record_wanted)
        for signal in (
            model.step.changed,
            model.patient.changed,
            model.link.connected,
            model.file.card_changed,
        ):
            signal.connect(self._show_step)
        for signal in (
            model.view.ticked,
            model.link.connected,
            model.link.left,
            model.acquisition.started,
            model.acquisition.saved,
        ):
            signal.connect(self._show_recording)

    def _show_step(self) -> None:
        model = self._model
        step = model.step.value
        stream = model.acquisition.stream
        self._header.steps[step].setChecked(True)
        self._header.show_patient(model.file.patient if step.shows_file else model.patient.patient)
        if model.file.raw is not None and step.shows_file:
            self._header.show_source(model.file.path.name, model.file.raw.info)
        elif stream is not None:
            words = " · ".join(filter(None, [stream.info.profile, stream.info.source]))
            self._header.show_source(words, stream.info)
        else:
            # A file may still be open, but need not be the current patient's.
            self._header.show_source("", None)

    def _show_recording(self) -> None:
        recorder = self._model.acquisition.recorder
        seconds = None if recorder is None else int(recorder.seconds)
        if seconds != self._shown_seconds:
            self._shown_seconds = seconds
            self._header.show_recording(seconds)
            for step in (Step.REVIEW, Step.REPORT):
                self._header.steps[step].setEnabled(recorder is None)
        self._header.record.setEnabled(self._model.acquisition.stream is not None)
