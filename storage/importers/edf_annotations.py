"""The annotations of an EDF+ or BDF+ file, and where its records lie in time."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ...analysis.errors import InputError
from .edf_header import EdfHeader, decode

_LIST = re.compile(rb"([+-]\d{1,12}(?:\.\d*)?)(?:\x15(\d{1,12}(?:\.\d*)?))?\x14(.*)", re.DOTALL)


class Annotation(NamedTuple):
    onset_s: float
    duration_s: float
    text: str


@dataclass(frozen=True)
class EdfTimeline:
    """Times count from the start in the header. A record's is None where it states none."""

    records_s: list[float | None]
    annotations: list[Annotation]


def read_timeline(path: Path, header: EdfHeader, notes: list[str]) -> EdfTimeline:
    places = [signal.place for signal in header.signals if signal.holds_annotations]
    timeline = EdfTimeline([], [])
    unreadable = 0
    with path.open("rb") as file:
        for record in range(header.n_records if places else 0):
            lists = []
            for place in places:
                file.seek(header.size + record * header.record_size + place.start)
                content = file.read(place.stop - place.start).rstrip(b"\0")
                lists += [_LIST.fullmatch(part) for part in content.split(b"\0") if part]
            # A record's first list gives its time, with an empty text.
            keeps_time = lists and lists[0] and not lists[0][3].partition(b"\x14")[0]
            timeline.records_s.append(float(lists[0][1]) if keeps_time and lists[0] else None)
            unreadable += lists.count(None)
            timeline.annotations.extend(
                Annotation(float(match[1]), float(match[2] or 0), decode(text))
                for match in filter(None, lists)
                for text in match[3].split(b"\x14")
                if text
            )
    if header.discontinuous and (not places or None in timeline.records_s):
        raise InputError(f"{path.name} is discontinuous, but does not give each record's time.")
    if unreadable:
        notes.append(f"Damaged annotations were left out: {unreadable}.")
    timeline.annotations.sort(key=lambda annotation: annotation.onset_s)
    return timeline
