"""The physician's conclusion, and whether the exam is still the one that it was written for."""

import hashlib
import json
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Self

from pydantic import AwareDatetime, BaseModel, ConfigDict

from .cards import ExamCard
from .edits import ExamEdits

EDITED_SINCE = "This conclusion was written before the analysis was last edited."
REFILED_SINCE = "This conclusion was written while the exam was filed under another card."


@dataclass(frozen=True)
class Concluded:
    """What a conclusion is about: an exam, as it stands."""

    card: ExamCard | None
    started: datetime | None
    edits: ExamEdits

    @property
    def exam_names(self) -> tuple[str, ...]:
        """Either tells this exam from a later one with the same file name."""
        card_id = self.card.id if self.card else ""
        started = self.started
        start = str(int(started.timestamp())) if started and started.tzinfo else ""
        return tuple(filter(None, [card_id, start]))

    @property
    def patient_id(self) -> str:
        return self.card.patient.id if self.card and self.card.patient else ""

    @property
    def edits_sha256(self) -> str:
        # Without the defaults, so that a field added later changes nothing.
        chosen = self.edits.model_dump(mode="json", exclude_defaults=True)
        return hashlib.sha256(json.dumps(chosen, sort_keys=True).encode()).hexdigest()


class Conclusion(BaseModel):
    """Stored with the edits. The last three fields are `Concluded`'s, when it was `written`."""

    model_config = ConfigDict(frozen=True)

    text: str
    physician: str
    written: AwareDatetime
    exam_names: tuple[str, ...]
    patient_id: str
    edits_sha256: str

    @classmethod
    def about(cls, exam: Concluded, text: str, physician: str) -> Self:
        return cls(
            text=text,
            physician=physician,
            written=datetime.now(UTC),
            exam_names=exam.exam_names,
            patient_id=exam.patient_id,
            edits_sha256=exam.edits_sha256,
        )

    def belongs_to(self, exam: Concluded) -> bool:
        if not self.exam_names or not exam.exam_names:
            return True  # An imported table may have neither a card nor a date.
        return not set(self.exam_names).isdisjoint(exam.exam_names)

    def warning(self, exam: Concluded) -> str:
        """What has changed since it was written, or nothing."""
        if not self.text.strip():
            return ""
        warnings = []
        if self.edits_sha256 != exam.edits_sha256:
            warnings.append(EDITED_SINCE)
        if self.patient_id not in ("", exam.patient_id):
            warnings.append(REFILED_SINCE)
        return " ".join(warnings)


@dataclass(frozen=True)
class ShownConclusion:
    """A conclusion as the report prints it. The default leaves room to write one by hand."""

    text: str = ""
    physician: str = ""
    written: datetime | None = None
    warning: str = ""

    @classmethod
    def of(cls, stored: Conclusion | None, exam: Concluded) -> Self:
        if stored is None or not stored.belongs_to(exam):
            return cls()
        return cls(stored.text, stored.physician, stored.written, stored.warning(exam))
