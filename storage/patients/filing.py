"""Corrections to an exam's card. They lie beside the exam, and apply whenever it is opened."""

from dataclasses import replace
from pathlib import Path

from ...analysis.cards import ExamCard, Patient
from ...analysis.errors import InputError
from ..recording import Recording, exam_of
from .card_files import newest_card
from .notes import Note, read_note

FILING_SUFFIX = ".filing.json"


class Filing(Note):
    """Replaces these fields of the card, in the exam whose `identity` is `exam`.

    Without an `indication`, the card's own stays.
    """

    exam: str
    patient: Patient | None
    label: str
    checklist: dict[str, bool]
    void: bool
    indication: str | None = None


def filing_path(exam: Path) -> Path:
    exam = exam_of(exam.resolve())
    return exam.with_name(f"{exam.name}{FILING_SUFFIX}")


def identity(recording: Recording) -> str:
    """Of a recording as it is stored. It keeps a filing from a later exam of the same name."""
    if recording.info.card is not None:
        return recording.info.card.id
    return recording.started.isoformat() if recording.started else ""


def filed_card(recording: Recording, path: Path) -> ExamCard | None:
    """The stored card with the exam's own corrections. Raises if those cannot be read."""
    filing = read_note(filing_path(path), Filing)
    if filing is None or filing.exam != identity(recording):
        return recording.info.card
    fields = {key: getattr(filing, key) for key in ("patient", "label", "checklist", "void")}
    if filing.indication is not None:
        fields["indication"] = filing.indication
    return (recording.info.card or ExamCard()).model_copy(update=fields)


def apply_filing(recording: Recording, path: Path) -> None:
    """Give one of our own recordings or scans, just opened from `path`, its corrected card."""
    if path.suffix == ".h5":
        from ..split_exam import first_file

        path = first_file(path)
    try:
        card = filed_card(recording, path)
    except InputError as error:
        # The stored name may be the very one that was wrong.
        card = recording.info.card and recording.info.card.model_copy(update={"patient": None})
        recording.notes.append(
            f"{error} It holds corrections to this exam, which is shown without a patient."
        )
    if card is not None and card.patient is not None:
        patient = card.patient
        try:
            for place in dict.fromkeys([path.absolute(), path.resolve()]):
                patient = newest_card(exam_of(place).parent, patient)
        except InputError as error:
            recording.notes.append(f"{error} The patient's details may lack a correction.")
        card = card.model_copy(update={"patient": patient})
    recording.info = replace(recording.info, card=card)
