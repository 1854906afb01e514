"""One small file for each registered patient, so that a card outlives the index."""

import json
import os
from pathlib import Path

from pydantic import Field

from ...analysis.cards import Patient
from ...analysis.decoding import parse_json
from ...analysis.errors import InputError
from ..files import describe_os_error, new_file
from .notes import Note, read_note
from .values import NewerFormat

FORMAT = "isofield-patient"
FORMAT_VERSION = 1
CARDS_NAME = "patients"
MERGE_SUFFIX = ".merged"


class Merge(Note):
    into: str = Field(pattern="^[0-9a-f]{32}$")


def card_path(folder: Path, patient_id: str) -> Path:
    return folder / CARDS_NAME / f"{patient_id}.json"


def merge_path(folder: Path, patient_id: str) -> Path:
    """What stays of a card that was merged into another: that card's id."""
    return folder / CARDS_NAME / f"{patient_id}{MERGE_SUFFIX}"


def write_card(path: Path, patient: Patient) -> None:
    content = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "patient": patient.model_dump(mode="json"),
    }
    with new_file(path, overwrite=True) as draft:
        draft.write_text(json.dumps(content, ensure_ascii=False, indent=1), encoding="utf-8")


def read_card(path: Path) -> Patient:
    try:
        content = parse_json(path.read_bytes())
        if content["format_version"] > FORMAT_VERSION:
            raise NewerFormat(f"The card {path.name} needs a newer Isofield.")
        # Left out, these two would be made up afresh at every reading.
        if content["format"] != FORMAT or not {"id", "updated"} <= set(content["patient"]):
            raise ValueError
        return Patient.model_validate(content["patient"])
    except OSError as error:
        cause = describe_os_error(error)
        raise InputError(f"The card {path.name} cannot be read: {cause}.") from error
    except (ValueError, KeyError, TypeError):
        # Pydantic's error quotes the card, which must not reach a log.
        raise InputError(f"The card {path.name} is damaged.") from None


def surviving_id(folder: Path, patient_id: str) -> str:
    """The id itself, unless its card was merged into another."""
    seen = {patient_id}
    while (merge := read_note(merge_path(folder, patient_id), Merge)) is not None:
        if merge.into in seen:
            raise InputError(f"The merge of the card {patient_id}.json leads in a circle.")
        patient_id = merge.into
        seen.add(patient_id)
    return patient_id


def after_merges(folder: Path, patient: Patient) -> Patient:
    survivor = surviving_id(folder, patient.id)
    return patient if survivor == patient.id else read_card(card_path(folder, survivor))


def newest_card(folder: Path, patient: Patient) -> Patient:
    """With the merges and corrections that were made in this recordings folder."""
    patient = after_merges(folder, patient)
    path = card_path(folder, patient.id)
    if not os.path.lexists(path):
        return patient
    stored = read_card(path)
    return stored if stored.id == patient.id and stored.updated >= patient.updated else patient
