"""One small file for each registered patient, so that a card outlives the index."""

import json
from pathlib import Path

from ...analysis.cards import Patient
from ...analysis.decoding import parse_json
from ...analysis.errors import InputError
from ..files import describe_os_error, new_file
from .values import NewerFormat

FORMAT = "isofield-patient"
FORMAT_VERSION = 1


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
