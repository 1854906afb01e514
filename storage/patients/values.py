"""What the store gives, and how it refuses a card."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from pydantic import AwareDatetime, BaseModel

from ...analysis.cards import Patient, ScanPlace
from ...analysis.errors import InputError


class Summary(BaseModel):
    """What the index keeps of one recording.

    `recorded_for` is the id of the patient on the card inside the file. A `later_part` continues
    another file. An `aborted` recording was ended by a failure; one `stopped_early`, by the
    operator before the end of its protocol. `examined` is what `examined_in` gives.
    """

    started: AwareDatetime
    seconds: float
    label: str
    instrument: str
    simulated: bool
    finished: bool
    scan: ScanPlace | None
    examined: str = ""
    void: bool = False
    aborted: bool = False
    stopped_early: bool = False
    later_part: bool = False
    recorded_for: str | None = None
    indication: str = ""


@dataclass(frozen=True)
class ListedExam:
    """A recording, or a scan's folder, whose `positions` are those finished and those planned.

    `usable` and its `reason` are what the analysis found; None until it has seen the exam as it is.
    """

    path: Path
    started: datetime
    seconds: float
    label: str
    instrument: str
    simulated: bool
    interrupted: bool
    unreadable: bool
    positions: tuple[int, int] | None
    examined: str = ""
    being_recorded: bool = False
    void: bool = False
    aborted: bool = False
    stopped_early: bool = False
    usable: bool | None = None
    reason: str = ""
    indication: str = ""

    @property
    def incomplete_scan(self) -> bool:
        return self.positions is not None and self.positions[0] < self.positions[1]


@dataclass(frozen=True)
class Listing:
    """The first `patients` of `matching`, each with the start of the last exam."""

    patients: tuple[tuple[Patient, datetime | None], ...] = ()
    matching: int = 0
    any_without_patient: bool = False
    problems: tuple[str, ...] = ()


class Conflict(InputError):
    """The stored card is no longer the one that was being corrected."""

    def __init__(self, stored: Patient) -> None:
        super().__init__("This card was corrected elsewhere meanwhile.")
        self.stored = stored


class Duplicate(InputError):
    def __init__(self, other: Patient, same_number: bool) -> None:
        shared = "patient number" if same_number else "name and birth date"
        super().__init__(f"Another card has the same {shared}.")
        self.other = other


class NewerFormat(InputError):
    """A file that a later Isofield wrote. It is never changed."""
