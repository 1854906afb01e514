"""Stands before Position and Record, and asks whenever the screen has named somebody else."""

from collections.abc import Callable
from functools import partial

from ...analysis.cards import Patient
from ...widgets.banner import Banner, Level
from ...widgets.patients.panel import PatientPanel
from ...widgets.patients.values import identify
from ..model.patient import CurrentPatient

TOPIC = "whose exam"
_LONGEST_NAME = 28


class IdentityCheck:
    """`choose` makes a patient current, and `show_card` brings up the Patient step."""

    def __init__(
        self,
        current: CurrentPatient,
        panel: PatientPanel,
        banner: Banner,
        choose: Callable[[Patient | None], object],
        show_card: Callable[[], object],
    ) -> None:
        self._current = current
        self._panel = panel
        self._banner = banner
        self._choose = choose
        self._show_card = show_card
        self._reviewed: Patient | None = None
        # A question must not outlive what it was about.
        panel.selection_changed.connect(self.withdraw)
        panel.card.editing_changed.connect(self.withdraw)

    def note_review(self, patient: Patient | None) -> None:
        """The header has shown this patient, whose file was opened."""
        self._reviewed = patient
        self.withdraw()

    def withdraw(self) -> None:
        self._banner.withdraw(TOPIC)

    def passes(self, then: Callable[[], object]) -> bool:
        """Whether it is clear whose exam comes next. If not, `then` follows the answer."""
        panel = self._panel
        if panel.has_unsaved_card:
            self._show_card()
            panel.card.warn("Save this card, or discard it, before you go on.")
            return False
        if panel.browsing and not self._current.matches(panel.selected):
            self._ask(panel.selected, "selected", then)
            return False
        if self._reviewed is not None and not self._current.matches(self._reviewed):
            self._ask(self._reviewed, "reviewed an exam of", then)
            return False
        panel.return_to_current()
        return True

    def _ask(self, other: Patient | None, deed: str, then: Callable[[], object]) -> None:
        current = self._current.patient

        def answer(patient: Patient | None) -> None:
            self._choose(patient)
            then()

        now = f"the current patient is {identify(current)}" if current else "no patient is current"
        seen = identify(other) if other else "No patient"
        text = f"Whose exam comes next? You {deed} {seen}, but {now}."
        change = f"Change to {_short(other)}" if other else "Go on without a patient"
        stay = f"Stay with {_short(current)}" if current else "Go on without a patient"
        choices = (change, partial(answer, other)), (stay, partial(answer, current))
        self._banner.say(TOPIC, Level.WARNING, text, *choices)


def _short(patient: Patient) -> str:
    name = patient.name
    if len(name) > _LONGEST_NAME:
        name = f"{name[: _LONGEST_NAME - 1]}…"
    # A button would take a single ampersand for the mark of its shortcut.
    return name.replace("&", "&&")
