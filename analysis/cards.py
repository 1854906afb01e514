"""Who was examined, and how. Cards are stored in recordings, so fields may only be added."""

import uuid
from datetime import UTC, date, datetime
from typing import Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

from .averages.edits import EpochPlan
from .cleaning.plan import CleaningPlan
from .conductors.choice import TemplateChoice

VOID_WORDS = "This exam is void: the operator has withdrawn it. Do not use its results."


def _new_id() -> str:
    return uuid.uuid4().hex


class _Card(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    id: str = Field(default_factory=_new_id, pattern="^[0-9a-f]{32}$")


class Patient(_Card):
    """`number` is the clinic's own. Of two cards with one `id`, the later `updated` counts.

    `implants` is None if the patient was not asked, and empty if there are none.
    """

    family_name: str
    given_name: str = ""
    number: str = ""
    born: date | None = None
    sex: Literal["", "female", "male", "other"] = ""
    notes: str = ""
    implants: str | None = None
    updated: AwareDatetime = Field(default_factory=lambda: datetime.now(UTC))

    @property
    def name(self) -> str:
        return ", ".join(filter(None, [self.family_name, self.given_name]))


class ScanPlace(BaseModel):
    """Position `index`, from 0, of a scan. Each offset is the array's (x, y) over the chest."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    index: int
    offsets_m: tuple[tuple[float, float], ...]


class ExamCard(_Card):
    """The recordings of one scan share an `id`. `label` tells exams apart, such as `Rest`.

    `epochs` is how a MEG exam was averaged while it was recorded. `planned_s` is the length of
    the chosen protocol. A `void` exam was withdrawn afterwards. `conductor` is the one chosen
    before recording; None leaves it to the kind of exam. `indication` is why the exam was made.
    """

    patient: Patient | None = None
    label: str = ""
    operator: str = ""
    indication: str = ""
    checklist: dict[str, bool] = {}
    scan: ScanPlace | None = None
    epochs: EpochPlan | None = None
    cleaning: CleaningPlan | None = None
    conductor: TemplateChoice | None = None
    planned_s: float | None = None
    void: bool = False


def void_reasons(card: ExamCard | None) -> tuple[str, ...]:
    """What a void exam adds to the reasons why its results cannot be used."""
    return (VOID_WORDS,) if card is not None and card.void else ()
