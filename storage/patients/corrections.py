"""Mends mistakes: an exam under the wrong patient or label, a second card, a patient too many.

An exam's correction is one file, written whole. A merge or a deletion is a `Pending` change.
"""

from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from ...analysis.cards import ExamCard, Patient
from ...analysis.errors import InputError
from ..scan_folder import ScanRecording
from ..split_exam import open_whole
from .card_files import card_path, surviving_id
from .filing import Filing, filed_card, filing_path, identity
from .index import PatientIndex
from .notes import write_note
from .pending import Pending, name_in
from .removal import ids_of, plan_deletion
from .store import PatientStore
from .values import NewerFormat


def reassign(store: PatientStore, exam: Path, patient_id: str) -> None:
    """Also attaches an exam that has no patient."""

    def work(index: PatientIndex) -> None:
        patient = _registered(index, patient_id)
        name, stored, card = _cards(exam)
        checklist = card.checklist
        if stored.patient and surviving_id(store.folder, stored.patient.id) == patient.id:
            checklist = stored.checklist
        elif card.patient is not None:
            # The ticks were made for somebody else.
            checklist = dict.fromkeys(checklist, False)
        _file(exam, name, card, patient=patient, checklist=checklist)

    store.change(work)


def relabel(store: PatientStore, exam: Path, label: str) -> None:
    _change_card(store, exam, label=label)


def set_indication(store: PatientStore, exam: Path, indication: str) -> None:
    _change_card(store, exam, indication=indication)


def set_void(store: PatientStore, exam: Path, void: bool) -> None:
    _change_card(store, exam, void=void)


def merge(store: PatientStore, patient_id: str, into_id: str) -> None:
    """The card that stays keeps its details, and takes from the other what it lacks."""

    def work(index: PatientIndex) -> Pending:
        gone = _registered(index, patient_id)
        kept = _registered(index, into_id)
        if gone.id == kept.id:
            raise InputError("A card cannot be merged into itself.")
        fields: dict[str, Any] = {
            key: getattr(kept, key) or getattr(gone, key)
            for key in ("given_name", "number", "born", "sex")
        }
        fields["notes"] = "\n".join(filter(None, dict.fromkeys([kept.notes, gone.notes])))
        # An implant that either card names stays, even if the other says that there is none.
        answers = [card.implants for card in (kept, gone) if card.implants is not None]
        fields["implants"] = "; ".join(filter(None, dict.fromkeys(answers))) if answers else None
        # The merged card must win even if the clock has been put back.
        fields["updated"] = max(datetime.now(UTC), kept.updated + timedelta(microseconds=1))
        card = name_in(store.folder, card_path(store.folder, gone.id))
        survivor = kept.model_copy(update=fields)
        return Pending(gone=(gone.id,), survivor=survivor, removals=(card,))

    store.change(work)


def delete_patient(store: PatientStore, patient_id: str, exams: int | None = None) -> None:
    """With everything that is stored of them. `exams` is how many the operator agreed to lose."""

    def work(index: PatientIndex) -> Pending:
        _registered(index, patient_id)
        if exams is not None and len(index.exams(patient_id)) != exams:
            raise InputError("This patient's exams have changed meanwhile. Nothing was deleted.")
        ids = ids_of(store.folder, patient_id)
        return plan_deletion(store.folder, ids, *index.recordings_of(ids))

    store.change(work)


def _registered(index: PatientIndex, patient_id: str) -> Patient:
    if (patient := index.patient(patient_id)) is None:
        raise InputError("That patient is no longer in the list. Nothing was changed.")
    return patient


def _change_card(store: PatientStore, exam: Path, **fields: object) -> None:
    def work(_: PatientIndex) -> None:
        name, _stored, card = _cards(exam)
        _file(exam, name, card, **fields)

    store.change(work)


def _cards(exam: Path) -> tuple[str, ExamCard, ExamCard]:
    """The exam's identity, the card inside it, and that card as corrected so far."""
    with ScanRecording(exam) if exam.is_dir() else open_whole(exam) as recording:
        stored = recording.info.card or ExamCard()
        try:
            card = filed_card(recording, exam) or stored
        except NewerFormat:
            raise
        except InputError:
            card = stored.model_copy(update={"patient": None})
        return identity(recording), stored, card


def _file(exam: Path, name: str, card: ExamCard, **fields: object) -> None:
    card = card.model_copy(update=fields)
    filing = Filing(
        exam=name,
        patient=card.patient,
        label=card.label,
        checklist=card.checklist,
        void=card.void,
        indication=card.indication,
    )
    write_note(filing_path(exam), filing)
