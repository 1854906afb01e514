"""The one patient whose exam a recording would be."""

from PySide6.QtCore import QObject, Signal

from ...analysis.cards import Patient


class CurrentPatient(QObject):
    """The patient whose exam comes next.

    `patient` is None for an exam without one. While `locked`, it stays the same person. `replaced`
    says that it is somebody else, and comes before `changed`, which also tells of a correction to
    the card.
    """

    replaced = Signal()
    changed = Signal(object)
    confirmed = Signal()  # The operator has said that this is whose exam comes next.

    def __init__(self) -> None:
        super().__init__()
        self._patient: Patient | None = None
        self.locked = False

    @property
    def patient(self) -> Patient | None:
        return self._patient

    def matches(self, other: Patient | None) -> bool:
        """Whether `other` is the same person, on a card of whatever age."""
        if self._patient is None or other is None:
            return self._patient is other
        return self._patient.id == other.id

    def choose(self, patient: Patient | None) -> None:
        if self.matches(patient):
            self.correct(patient)
        elif not self.locked:
            self._patient = patient
            self.replaced.emit()
            self.changed.emit(patient)

    def confirm(self, patient: Patient | None) -> None:
        if not self.locked:
            self.choose(patient)
            self.confirmed.emit()

    def merge_into(self, survivor: Patient) -> None:
        """The same person under another card: their exam goes on."""
        if not self.locked:
            self._patient = survivor
            self.changed.emit(survivor)

    def correct(self, card: Patient | None) -> None:
        """Takes `card` only if it is a later one of the current patient."""
        if card and self._patient and self.matches(card) and card.updated > self._patient.updated:
            self._patient = card
            self.changed.emit(card)
