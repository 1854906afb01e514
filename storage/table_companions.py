"""What a table of samples has no place for, in two files beside it: markers, and a few facts."""

import csv
import io
import json
import os
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from pydantic import BaseModel, PositiveInt

from ..analysis.decoding import parse_json
from ..analysis.errors import InputError
from ..analysis.sensors.stream import Marker
from .files import new_file
from .formulas import as_text
from .recording import Recording

FORMAT = "isofield-table-facts"
FORMAT_VERSION = 1
_COLUMNS = ["onset [s]", "duration [s]", "text"]


class _Facts(BaseModel):
    """Stored, so fields may only be added."""

    start_time: datetime | None = None
    active_shielding: bool = False
    sss_rank: PositiveInt | None = None
    simulated: bool = False


def sensors_path(table: Path) -> Path:
    return table.with_name(f"{table.stem}_sensors.csv")


def markers_path(table: Path) -> Path:
    return table.with_name(f"{table.stem}_markers.csv")


def facts_path(table: Path) -> Path:
    return table.with_name(f"{table.stem}_facts.json")


def table_companions(table: Path) -> list[Path]:
    return [sensors_path(table), markers_path(table), facts_path(table)]


def write_companions(recording: Recording, table: Path) -> list[str]:
    """Each only if it has something to say. Returns notes that name them."""
    info = recording.info
    notes = []
    if recording.markers:
        path = markers_path(table)
        with (
            new_file(path) as draft,
            draft.open("w", encoding="utf-8-sig", errors="replace", newline="") as file,
        ):
            csv.writer(file).writerow(_COLUMNS)
            csv.writer(file, quoting=csv.QUOTE_NONNUMERIC).writerows(
                (float(info.time_of(m.sample)), float(m.length / info.sfreq), as_text(m.text))
                for m in recording.markers
            )
        notes.append(f"The markers are in {path.name}.")
    facts = _Facts(
        start_time=recording.started,
        active_shielding=info.active_shielding,
        sss_rank=info.sss_rank,
        simulated=info.simulated,
    )
    if facts != _Facts():
        path = facts_path(table)
        content = {"format": FORMAT, "format_version": FORMAT_VERSION}
        with new_file(path) as draft:
            draft.write_text(json.dumps(content | facts.model_dump(mode="json"), indent=2) + "\n")
        notes.append(f"Keep {path.name} beside it: it says when and how the data were recorded.")
    return notes


def read_companions(recording: Recording, table: Path) -> None:
    """Completes a recording that was read from `table`. Other programs' files are passed over."""
    if _begins_with(markers_path(table), _COLUMNS[0]):
        _read_markers(recording, markers_path(table))
    if _begins_with(facts_path(table), FORMAT):
        _read_facts(recording, facts_path(table))


def _begins_with(path: Path, words: str) -> bool:
    try:
        with path.open("rb") as file:
            return words.encode() in file.read(64).replace(b"\0", b"")
    except OSError:
        if not os.path.isfile(path):  # noqa: PTH113 - Does not raise for a name that is too long.
            return False
        raise


def _read_markers(recording: Recording, path: Path) -> None:
    info = recording.info
    markers = []
    try:
        _, *rows = csv.reader(io.StringIO(path.read_text("utf-8-sig"), newline=""))
        for onset_s, duration_s, text in filter(None, rows):
            start = round((float(onset_s) - info.start_s) * info.sfreq)
            stop = start + max(round(float(duration_s) * info.sfreq), 0)
            if start < recording.stop and (start >= 0 or stop > 0):
                start = max(start, 0)
                markers.append(Marker(start, text, min(stop, recording.stop) - start))
    except (ValueError, OverflowError, csv.Error) as error:
        raise InputError(
            f"{path.name} must be UTF-8 text with the columns {', '.join(_COLUMNS)}, parted by "
            "commas. Mend it, or move it away."
        ) from error
    recording.markers = sorted([*recording.markers, *markers], key=lambda marker: marker.sample)
    if outside := sum(map(bool, rows)) - len(markers):
        recording.notes.append(f"Markers outside the table's times were left out: {outside}.")


def _read_facts(recording: Recording, path: Path) -> None:
    try:
        content = parse_json(path.read_bytes())
        if content["format_version"] > FORMAT_VERSION:
            raise InputError(f"{path.name} needs a newer Isofield.")
        facts = _Facts.model_validate(content)
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path.name} is damaged. Mend it, or move it away.") from error
    recording.started = facts.start_time or recording.started
    recording.info = replace(
        recording.info,
        active_shielding=facts.active_shielding,
        sss_rank=facts.sss_rank,
        simulated=facts.simulated,
    )
