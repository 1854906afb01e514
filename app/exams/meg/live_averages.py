"""The helmet's live averages: their plan is remembered, and the simulator has paradigms."""

from ....analysis.averages.edits import EpochPlan
from ....devices.simulator.brain import Paradigm
from ....devices.simulator.subjects.meg import MegSubject
from ....widgets.controls import check_value, checked_value, radio_group
from ...averages.live import LiveAverages
from ...model.console import ConsoleModel


class MegLiveAverages(LiveAverages):
    def __init__(self, model: ConsoleModel) -> None:
        super().__init__(model, model.settings.epochs or EpochPlan())
        titles = [(paradigm.value, paradigm.value) for paradigm in Paradigm]
        self._paradigms = radio_group(self.panel.paradigms, titles, self._switch_paradigm)
        self.follow(model.link.connected, self._offer_paradigms)

    def adopt(self, plan: EpochPlan) -> None:
        self.model.settings.epochs = plan
        super().adopt(plan)

    @property
    def _subject(self) -> MegSubject | None:
        simulator = self.model.link.simulator
        subject = simulator.subject if simulator else None
        return subject if isinstance(subject, MegSubject) else None

    def _offer_paradigms(self) -> None:
        subject = self._subject
        self.panel.paradigm_button.setVisible(subject is not None)
        check_value(self._paradigms, subject and subject.paradigm.value)

    def _switch_paradigm(self) -> None:
        if self._subject is not None:
            self._subject.paradigm = Paradigm(checked_value(self._paradigms))
            if self.model.acquisition.recorder is None:
                self.preview()
