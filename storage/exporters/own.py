"""Any exam as our own recording or scan folder, with its edits."""

from collections.abc import Callable
from copy import copy
from pathlib import Path

from ...analysis.progress import Progress, part_of
from ...analysis.sensors.stream import Marker
from ..files import make_private_folder
from ..hdf5.copy import write_copy
from ..hdf5.reader import Hdf5Recording
from ..patients.filing import apply_filing
from ..recording import Recording
from ..scan_folder import ScanRecording, next_try
from ..split_exam import open_whole

# What is to be written of a recording: itself with other bad channels, say, or de-identified.
View = Callable[[Recording], Recording]


def write_own(original: Recording, view: View, path: Path, progress: Progress) -> None:
    """What its reader noted, the copy's will not, so that goes into the log."""
    cleaning = original.cleaning if isinstance(original, Hdf5Recording) else ""
    recording = copy(view(original))
    noted = [Marker(0, note) for note in recording.notes if not (cleaning and cleaning in note)]
    recording.log = noted + recording.log
    write_copy(recording, recording.info, path, False, cleaning, progress)


def write_scan(scan: ScanRecording, view: View, folder: Path, progress: Progress) -> list[str]:
    make_private_folder(folder)
    for done, (index, path) in enumerate(scan.paths.items()):
        step = part_of(progress, done / len(scan.paths), (done + 1) / len(scan.paths))
        with open_whole(path) as position:
            apply_filing(position, path)
            write_own(position, view, next_try(folder, index), step)
            scan.damaged |= position.damaged
    return ["Of each position, the copy holds the try that counts."]
