"""Writes any recording as one of ours."""

from dataclasses import replace
from pathlib import Path

from ...analysis.progress import Progress
from ...analysis.sensors.stream import StreamInfo
from ..files import new_file
from ..importers.geometry_notes import NO_HEAD_POSITION
from ..recording import Recording
from .header import UNKNOWN_START
from .tables import EventKind, Pose, StoredEvent
from .writer import Hdf5Writer

_VALUES_AT_ONCE = 2**22


def write_copy(
    recording: Recording,
    info: StreamInfo,
    path: Path,
    overwrite: bool,
    cleaning: str,
    progress: Progress,
) -> None:
    """Whole or not at all, described by `info`. Damage in the original becomes a gap."""
    count = recording.n_averaged
    averaging = None if count is None else (count, recording.stimulus_s)
    with new_file(path, overwrite) as draft:
        tracked = recording.track is not None
        started = recording.started or UNKNOWN_START
        writer = Hdf5Writer(draft, info, True, started, cleaning, averaging, tracked=tracked)
        try:
            # First, so that a copy that is cut short keeps them.
            early = _events(recording)
            writer.note(*sorted(early, key=lambda event: event.sample))
            size = max(_VALUES_AT_ONCE // len(info.array), 1)
            for start in range(0, recording.stop, size):
                progress(start / recording.stop)
                for block in recording.blocks(start, min(start + size, recording.stop)):
                    writer.append(block)
            # Damage shows only as it is read.
            late = set(_events(recording)) - set(early)
            writer.note(*sorted(late, key=lambda event: event.sample))
            if (track := recording.track) is not None:
                writer.note_poses(list(map(Pose, track.samples.tolist(), track.poses)))
            writer.finish(StoredEvent(recording.stop, EventKind.END))
        except BaseException as error:
            writer.abandon()
            if isinstance(error, RuntimeError) and "errno" in str(error):
                raise OSError(str(error)) from error  # How h5py reports a flush to a full disk.
            raise


def _events(recording: Recording) -> list[StoredEvent]:
    damage = (replace(hole, reason="damaged in the original") for hole in recording.damaged)
    # The header has no place to say that the head's position is only assumed.
    logged = {entry.text for entry in recording.log}
    assumed = [n for n in recording.notes if n.startswith(NO_HEAD_POSITION) and n not in logged]
    return [
        *(StoredEvent(0, EventKind.LOG, note) for note in assumed),
        *(
            StoredEvent(g.start, EventKind.GAP, g.reason, g.length)
            for g in [*recording.gaps, *damage]
        ),
        *(StoredEvent(sample, EventKind.BREAK) for sample in recording.breaks),
        *(StoredEvent(m.sample, EventKind.MARKER, m.text, m.length) for m in recording.markers),
        *(StoredEvent(entry.sample, EventKind.LOG, entry.text) for entry in recording.log),
    ]
