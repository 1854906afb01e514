"""An exam that a write error split over several files: finds them, and opens them as one.

The files share a `recording_id`. A later one holds the path of the first; the first, whose disk
failed, cannot name the others. So they are listed in link files, and are also looked for wherever
a recording may go on. Files of the first release have no id, and are matched by their descriptions.
"""

import json
import logging
import tempfile
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from pathlib import Path

import platformdirs

from ..analysis.decoding import parse_json
from ..analysis.errors import InputError
from .files import make_private_folder, new_file
from .hdf5.identity import RESCUED_PREFIX, PartIdentity, identify
from .hdf5.joined import JoinedRecording
from .hdf5.reader import Hdf5Recording
from .running import read_reminders, reminder_folder

log = logging.getLogger(__name__)

_VERSION = 1


def rescue_folders() -> list[Path]:
    return [platformdirs.user_data_path("isofield", False) / "rescued", Path(tempfile.gettempdir())]


def files_of(recording: Path) -> list[Path]:
    """Every file that holds samples of this recording, in order. The first stands for the exam."""
    own = identify(recording)
    if own is None:
        return [recording]
    parts = _find_parts(own)
    # A part whose description is damaged still holds the patient's samples.
    unreadable = [
        path
        for path in _listed(parts[0])
        if path.name.startswith(RESCUED_PREFIX) and _exists(path) and identify(path) is None
    ]
    return [*(part.path for part in parts), *unreadable]


def first_file(recording: Path) -> Path:
    """The earliest file of its exam that can be found. Any other kind of file is its own first."""
    own = identify(recording)
    return recording if own is None or not own.continues else _find_parts(own)[0].path


def link_files(recording: Path) -> list[Path]:
    """The files that list the parts of its exam, and go when the exam does."""
    first = identify(first_file(recording))
    if first is None or not first.recording_id:
        return []
    return [path for path in _link_paths(first.path, first.recording_id) if _exists(path)]


def write_links(paths: list[Path], recording_id: str, beside_first: bool) -> None:
    """`beside_first` also tries the disk that failed, which may take long."""
    files = [str(path.absolute()) for path in paths]
    content = {"format_version": _VERSION, "recording_id": recording_id, "files": files}
    own, beside = _link_paths(paths[0], recording_id)
    with suppress(OSError):
        make_private_folder(own.parent)
    for link in [own, beside] if beside_first else [own]:
        try:
            with new_file(link, overwrite=True) as draft:
                draft.write_text(json.dumps(content), encoding="utf-8")
        except InputError:
            log.warning("A list of the files of a split exam could not be written.")


def open_whole(path: Path) -> Hdf5Recording:
    """The recording, along with every other part of it that can be found."""
    with ExitStack() as resources:
        given = resources.enter_context(Hdf5Recording(path))
        own = identify(path)
        found = [] if own is None else _find_parts(own)
        missing = _missing(found) if found else []
        if len(found) < 2 and not missing:
            resources.pop_all()
            return given
        parts = []
        for part in found:
            try:
                opened = given if part is own else resources.enter_context(Hdf5Recording(part.path))
                parts.append(opened)
            except (InputError, OSError):
                missing.append(f"Part of this exam is missing: {part.path} cannot be read.")
        whole = JoinedRecording(parts, missing)
        whole.notes += _unused_edits(parts[1:])
        resources.pop_all()
        return whole


def _find_parts(own: PartIdentity) -> list[PartIdentity]:
    """In order, `own` among them. Each look may give new places to look in."""
    parts = {own.place: own}

    def look_at(paths: Iterable[Path]) -> None:
        for path in paths:
            other = identify(path)
            if other is not None and other.belongs_with(own):
                parts.setdefault(other.place, other)

    def in_order() -> list[PartIdentity]:
        return [parts[place] for place in sorted(parts)]

    folder = own.path.parent
    if own.first_file is not None:
        look_at([folder / own.first_file.name, own.first_file])
    elif own.continues:
        look_at(reminder.recording for reminder in read_reminders())
    look_at(_listed(in_order()[0]))
    for place in (folder, *rescue_folders()):
        look_at(_glob(place, f"{RESCUED_PREFIX}*.h5"))
    if _missing(in_order()):
        look_at(_glob(folder, "[!.]*.h5"))  # Brought together under other names, perhaps.
    return in_order()


def _missing(parts: list[PartIdentity]) -> list[str]:
    """A sentence for each part that is known to have been written, and is not among `parts`."""
    advice = "Put the files in one folder to open them as one."
    first = parts[0]
    if not first.recording_id:
        lacks_first = first.continues and first.start_s > 0
        return [f"The beginning of this exam is in another file. {advice}"] if lacks_first else []
    listed = _listed(first) or ([first.first_file] if first.first_file else [])
    numbers = {part.number for part in parts}
    sentences = []
    for number in range(1, max(len(listed), *numbers) + 1):
        if number not in numbers:
            where = f": it was written to {listed[number - 1]}" if number <= len(listed) else ""
            sentences.append(f"Part {number} of this exam is missing{where}. {advice}")
    return sentences


def _link_paths(first: Path, recording_id: str) -> tuple[Path, Path]:
    own = reminder_folder().with_name("split") / f"{recording_id}.json"
    return own, first.with_name(f"{first.name}.parts.json")


def _listed(part: PartIdentity) -> list[Path]:
    """The paths that the link files give, in order."""
    longest: list[Path] = []
    for link in _link_paths(part.path, part.recording_id) if part.recording_id else ():
        with suppress(OSError, ValueError, KeyError, TypeError):
            content = parse_json(link.read_text(encoding="utf-8"))
            if content["recording_id"] == part.recording_id:
                longest = max(longest, [Path(name) for name in content["files"]], key=len)
    return longest


def _unused_edits(later_parts: list[Hdf5Recording]) -> list[str]:
    paths = [part.path.with_name(f"{part.path.name}.edits.json") for part in later_parts]
    return [
        f"The edits in {path.name} were made on one part alone, and are not applied."
        for path in paths
        if _exists(path)
    ]


def _glob(folder: Path, pattern: str) -> list[Path]:
    try:
        return sorted(folder.glob(pattern))
    except OSError:
        return []


def _exists(path: Path) -> bool:
    try:
        return path.is_file()
    except (OSError, ValueError):
        return False
