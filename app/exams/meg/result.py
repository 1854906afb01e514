"""What a MEG exam comes to."""

from dataclasses import dataclass, replace
from typing import Any, Self

from ....analysis.edits import EditKey, ExamEdits
from ....analysis.exams.meg.edits import MegEdits
from ....analysis.exams.meg.values import MegExam
from ....analysis.head.travel import movement
from ....analysis.progress import Progress, unwatched
from ...averages.result import EvokedResult, edits_in_words, result_fields
from ...kinds.columns import columns
from ...kinds.result import Verdict
from .heart import NOT_OF_THE_CHEST
from .keys import meg_keys
from .plain_text import detail_lines


@dataclass(frozen=True, eq=False, kw_only=True)
class MegResult(EvokedResult):
    """With `has_conductor_keys`, the keys also hold the sources in the exam's chosen head."""

    exam: MegExam
    has_conductor_keys: bool = False

    @classmethod
    def of(cls, exam: MegExam, has_conductor_keys: bool = False) -> Self:
        return cls(**result_fields(exam), has_conductor_keys=has_conductor_keys)

    def verdict(self) -> Verdict:
        if self.problems or not _never_located(self.exam):
            return super().verdict()
        doubt = (
            f"⚠ No head was found in the helmet: {self.summary}. Unless this is an empty-room "
            "recording, keep the patient in place, check the head coils and record again."
        )
        return Verdict(" ".join([doubt, *self.remarks]), False)

    def with_edits(self, edits: ExamEdits) -> Self:
        exam = replace(self.exam, edits=edits.own(EditKey("meg", MegEdits)))
        return replace(self, exam=exam, edited=edits.with_body_model(edits_in_words(exam)))

    def keys(self, progress: Progress = unwatched) -> dict[str, Any]:
        return self.state_keys() | meg_keys(self.exam, progress, self.has_conductor_keys)

    @property
    def headline(self) -> str:
        return f"MEG, {self.summary}"

    def details(self, keys: dict[str, Any]) -> list[str]:
        return detail_lines(self.exam, keys)

    def table_row(self, keys: dict[str, Any]) -> dict[str, object]:
        """Without the heart's columns that no ECG could fill."""
        flat: dict[str, Any] = {}
        for key, value in keys.items():
            if key in ("conditions", "spike_clusters", "conductor_spike_clusters"):
                for number, each in enumerate(value, 1):
                    flat |= columns(f"{key[:-1]}_{number}", each)
            elif keys["reasons"].get(key) != NOT_OF_THE_CHEST and key != "reasons":
                flat |= columns(key, value)
        return super().table_row(flat)


def _never_located(exam: MegExam) -> bool:
    if not exam.info.head_coils_hz or exam.track is None:
        return False
    return movement(exam.track, exam.array).largest_m is None
