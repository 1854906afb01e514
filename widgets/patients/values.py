"""What the Patient step shows, and what it gives."""

from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from ...analysis.cards import Patient

NO_PATIENT = "No patient"


@dataclass(frozen=True)
class ExamRow:
    """`reason` says why the `verdict` is not good. `examined` is a word such as `chest`."""

    path: Path
    started: datetime
    label: str
    seconds: float
    instrument: str
    simulated: bool
    verdict: str
    resumable: bool
    examined: str = ""
    reason: str = ""
    void: bool = False
    readable: bool = True
    indication: str = ""


@dataclass(frozen=True)
class Preparation:
    """What is entered for one patient's next exam."""

    label: str = ""
    checklist: dict[str, bool] = field(default_factory=dict)
    indication: str = ""

    @property
    def unticked(self) -> str:
        return ", ".join(item for item, ticked in self.checklist.items() if not ticked)


def id_of(patient: Patient | None) -> str | None:
    return patient.id if patient else None


def identify(patient: Patient) -> str:
    """Enough to tell namesakes apart."""
    born = f"born {patient.born}" if patient.born else ""
    number = f"no. {patient.number}" if patient.number else ""
    # Isolated, a right-to-left name does not draw the date into its own order.
    return " · ".join(filter(None, [f"\u2068{patient.name}\u2069", born, number]))
