"""`isofield info`"""

from argparse import Namespace
from collections import Counter
from datetime import datetime
from pathlib import Path
from typing import Any

from ...analysis.clock import local_time
from ...analysis.errors import InputError
from ...storage.opening import open_recording
from ...storage.recording import Recording
from ...storage.spans import spans_in_words, spans_of, with_saved_spans
from .common import file_options, print_json, tell


def run(arguments: Namespace) -> int:
    status = 0
    for path in arguments.files:
        try:
            with open_recording(path, file_options(arguments)) as recording:
                print_description(path, with_saved_spans(recording, path), arguments.json)
        except InputError as error:
            tell(str(error))
            status = 2
    return status


def describe(path: Path, recording: Recording) -> dict[str, Any]:
    info = recording.info
    return {
        "file": str(path),
        "n_samples": int(recording.n_samples),
        "sfreq_hz": float(info.sfreq),
        "start_s": float(info.start_s),
        "duration_s": recording.stop / info.sfreq,
        "start_time": recording.started.isoformat() if recording.started else None,
        "simulated": info.simulated,
        "gaps": [
            {
                "start_s": info.time_of(gap.start),
                "duration_s": gap.length / info.sfreq,
                "n_samples": int(gap.length),
                "reason": gap.reason,
            }
            for gap in recording.gaps
        ],
        "markers": [
            {"time_s": info.time_of(m.sample), "duration_s": m.length / info.sfreq, "text": m.text}
            for m in recording.markers
        ],
        "log": [{"time_s": info.time_of(e.sample), "text": e.text} for e in recording.log],
        "channels": [
            {"name": c.name, "kind": c.kind.value, "unit": c.unit, "bad": c.name in info.array.bads}
            for c in info.array.channels
        ],
        "notes": recording.notes,
    }


def print_description(path: Path, recording: Recording, as_json: bool) -> None:
    facts = describe(path, recording)
    info = recording.info
    if as_json:
        print_json(facts)
        return
    kinds = Counter(channel.kind.value for channel in info.array.channels)
    gaps = [f"{gap['duration_s']:g} s at {gap['start_s']:g} s" for gap in facts["gaps"]]
    rows = {
        "Source": ", ".join(
            filter(None, [info.source, info.profile, "SIMULATED" if info.simulated else ""])
        ),
        "Started": _start_words(recording.started),
        "Samples": f"{facts['n_samples']} at {info.sfreq:g} Hz",
        "Time": f"{facts['duration_s']:g} s from {info.start_s:g} s",
        "Channels": ", ".join(f"{count} {kind}" for kind, count in kinds.items()),
        "Geometry": f"{info.array.body.facts.frame} frame" if info.array.body else "unknown",
        "Bad": ", ".join(sorted(info.array.bads)) or "none",
        "Gaps": ", ".join(gaps) or "none",
        "Bad spans": spans_in_words(recording, spans_of(recording)) or "none",
        "Markers": str(len(recording.markers)),
    }
    print(path)
    for title, text in [*rows.items(), *(("Note", note) for note in recording.notes)]:
        print(f"  {title:9} {text}")


def _start_words(started: datetime | None) -> str:
    """In this computer's time zone, if the file gives its own."""
    if started is None:
        return "unknown"
    if started.tzinfo is None:
        return f"{started:%Y-%m-%d %H:%M:%S}"
    return f"{local_time(started):%Y-%m-%d %H:%M:%S %z}"
