"""Stands before Position and Record, and asks whenever the screen has named somebody else."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from ...analysis.cards import Patient
from ...widgets.banner import Level
from ...widgets.patients.panel import PatientPanel
from ...widgets.patients.values import id_of, identify
from ..model.messages import Messages
from ..model.patient import CurrentPatient

TOPIC = "whose exam"
_LONGEST_NAME = 28


class IdentityCheck:
    """Asks whose exam comes next, where that is in doubt. `show_card` opens the Patient step."""

    def __init__(
        self,
        current: CurrentPatient,
        panel: PatientPanel,
        messages: Messages,
        show_card: Callable[[], object],
    ) -> None:
        self._current = current
        self._panel = panel
        self._messages = messages
        self._show_card = show_card
        self._reviewed: Patient | None = None
        self._recorded: set[Path] = set()
        self._moved_to: Patient | None = None
        self._unlisted: Patient | None = None
        # A question must not outlive what it was about.
        panel.selection_changed.connect(self.withdraw)
        panel.card.editing_changed.connect(self.withdraw)
        current.replaced.connect(self._recorded.clear)

    def note_review(self, patient: Patient | None) -> None:
        """The header has shown this patient, whose file was opened."""
        self._reviewed = patient
        self.withdraw()

    def note_recording(self, exam: Path) -> None:
        self._recorded.add(exam)

    def note_move(self, exam: Path, to: Patient) -> None:
        """If it was only just recorded, its new patient may be the one on the bed."""
        if exam in self._recorded:
            self._moved_to = to

    def note_removal(self, gone: Patient, survivor: Patient | None = None) -> None:
        if id_of(self._moved_to) == gone.id:
            self._moved_to = survivor

    def note_choice(self) -> None:
        """The operator has said whose exam comes next."""
        self._moved_to = None
        self.note_review(None)

    def note_listed(self) -> None:
        self._unlisted = None

    def note_unlisted(self, patient: Patient) -> None:
        """The current patient's card has left the list, and a recording would bring it back."""
        self._unlisted = patient
        if self._current.locked:
            text = f"{_unlisted_words(patient)} This recording brings the card back."
            self._messages.say(TOPIC, Level.WARNING, text)
        else:
            self._ask_about_unlisted(patient, lambda: None)

    def withdraw(self) -> None:
        self._messages.withdraw(TOPIC)

    def passes(self, then: Callable[[], object]) -> bool:
        """Whether it is clear whose exam comes next. If not, `then` follows the answer."""
        panel = self._panel
        is_registering = panel.card.editing and panel.card.patient is None
        if panel.has_unsaved_card or is_registering:
            self._show_card()
            panel.card.warn("Save this card, or discard it, before you go on.")
            return False
        if panel.browsing and not self._current.matches(panel.selected):
            self._ask(panel.selected, "selected", then)
            return False
        if self._reviewed is not None and not self._current.matches(self._reviewed):
            self._ask(self._reviewed, "reviewed an exam of", then)
            return False
        if self._moved_to is not None and not self._current.matches(self._moved_to):
            self._ask(self._moved_to, "filed a recording just made under", then)
            return False
        if self._unlisted is not None and self._current.matches(self._unlisted):
            self._ask_about_unlisted(self._unlisted, then)
            return False
        panel.return_to_current()
        return True

    def _ask_about_unlisted(self, patient: Patient, then: Callable[[], object]) -> None:
        def answer(chosen: Patient | None) -> None:
            self._unlisted = None
            self._current.confirm(chosen)
            then()

        self._messages.say(
            TOPIC,
            Level.WARNING,
            f"{_unlisted_words(patient)} A recording would bring the card back.",
            ("Choose a patient", self._show_card),
            ("Go on without a patient", partial(answer, None)),
            (f"Stay with {_short(patient)}", partial(answer, patient)),
        )

    def _ask(self, other: Patient | None, verb: str, then: Callable[[], object]) -> None:
        current = self._current.patient

        def answer(patient: Patient | None) -> None:
            self._current.confirm(patient)
            then()

        now = f"the current patient is {identify(current)}" if current else "no patient is current"
        seen = identify(other) if other else "No patient"
        text = f"Whose exam comes next? You {verb} {seen}, but {now}."
        change = f"Change to {_short(other)}" if other else "Go on without a patient"
        stay = f"Stay with {_short(current)}" if current else "Go on without a patient"
        choices = (change, partial(answer, other)), (stay, partial(answer, current))
        self._messages.say(TOPIC, Level.WARNING, text, *choices)


def _unlisted_words(patient: Patient) -> str:
    return f"{identify(patient)} has left the patient list, perhaps deleted at another console."


def _short(patient: Patient) -> str:
    name = patient.name
    if len(name) > _LONGEST_NAME:
        name = f"{name[: _LONGEST_NAME - 1]}…"
    # A button would take a single ampersand for the mark of its shortcut.
    return name.replace("&", "&&")
