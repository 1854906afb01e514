"""The five steps of an exam."""

from enum import StrEnum


class Step(StrEnum):
    PATIENT = "Patient"
    POSITION = "Position"
    RECORD = "Record"
    REVIEW = "Review"
    REPORT = "Report"

    @property
    def shows_instrument(self) -> bool:
        return self in (Step.POSITION, Step.RECORD)

    @property
    def shows_file(self) -> bool:
        return self in (Step.REVIEW, Step.REPORT)
