"""Head positions from the files that lie beside KIT and Artemis recordings."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.errors import InputError
from ...analysis.geometry import moved
from ...analysis.wording import listed

# Real coils miss their digitised places by up to 6 mm, and another head's by far more.
_LARGEST_MISFIT_M = 0.01
_LARGEST_TURN_DEG = 60
_PRE_AND_POST_M = 0.005
_SNIFFED_BYTES = 4096
_STYLUS_POINTS = 8
_MARKER_WORD = re.compile(r"mrk|marker", re.IGNORECASE)
_PRE_OR_POST = re.compile(r"pre|post", re.IGNORECASE)


def kit_with_head(path: Path, notes: list[str]) -> Any | None:
    """The MNE `Raw` with its head position, or None. Says what was used, or why nothing was."""
    import mne

    files = _beside(path)
    markers = [file for file in files if _is_kit_marker(file)]
    runs = [f for f in files if f.suffix.lower() in (".sqd", ".con") and f not in markers]
    kinds = {file: _digitiser_kind(file) for file in files}
    markers = _own(markers, path, runs)
    styluses = _own([file for file in files if kinds[file] == "stylus"], path, runs)
    shapes = _own([file for file in files if kinds[file] == "shape"], path, runs)
    if not (markers or styluses):
        return None
    try:
        if not _is_pre_and_post(markers):
            _require_one(markers, "marker file")
        _require_one(styluses, "file of digitised coils")
        if len(shapes) > 1:
            notes.append(f"No head shape is used: it could be any of {_names(shapes)}.")
            shapes = []
        used = [*markers, *styluses, *shapes]
        try:
            coils = np.array([mne.io.kit.read_mrk(file) for file in markers])
            shape = shapes[0] if shapes else np.zeros((0, 3))
            raw = mne.io.read_raw_kit(path, coils.mean(axis=0), styluses[0], shape)
        except Exception as error:  # MNE's parsers meet damage with any kind of exception.
            raise InputError(f"One of {_names(used)} is incomplete or damaged.") from error
        if (shift := np.linalg.norm(coils[0] - coils[-1], axis=1).max()) > _PRE_AND_POST_M:
            notes.append(
                f"A coil moved {1e3 * shift:.0f} mm between the two marker measurements; "
                "their mean is used."
            )
        _require_fit(raw.info, used)
    except InputError as error:
        notes.append(f"The head position beside the recording is not used. {error}")
        return None
    notes.append(f"The head position comes from {_names(used)}.")
    return raw


def artemis_with_head(path: Path, notes: list[str]) -> Any | None:
    """As `kit_with_head`. The coils are located in the recording's own first samples."""
    import mne

    files = _beside(path)
    runs = [file for file in files if file.suffix.lower() == ".bin"]
    found = _own([file for file in files if file.suffix.lower() == ".pos"], path, runs)
    if not found:
        return None
    try:
        _require_one(found, "digitisation")
        try:
            raw = mne.io.read_raw_artemis123(path, pos_fname=found[0])
        except Exception as error:  # As above.
            raise InputError(
                f"{found[0].name} is damaged, or its coils are not those that can be located."
            ) from error
        if not raw.info["hpi_results"]:
            raise InputError("Fewer than three head coils were on.")
        _require_fit(raw.info, found)
    except InputError as error:
        notes.append(f"The digitisation beside the recording is not used. {error}")
        return None
    notes.append(f"The head position comes from the coils and {found[0].name}.")
    return raw


def _beside(path: Path) -> list[Path]:
    try:
        entries = sorted(path.absolute().parent.iterdir())
    except OSError:
        return []
    return [file for file in entries if not file.name.startswith(".") and file.is_file()]


def _is_kit_marker(file: Path) -> bool:
    suffix = file.suffix.lower()
    return suffix == ".mrk" or (suffix == ".sqd" and bool(_MARKER_WORD.search(file.stem)))


def _digitiser_kind(file: Path) -> str:
    """`stylus` for the fiducials and coils, `shape` for the scalp, and else empty."""
    suffix = file.suffix.lower()
    if suffix != ".txt":
        return {".elp": "stylus", ".hsp": "shape"}.get(suffix, "")
    try:
        with file.open("rb") as opened:
            head = opened.read(_SNIFFED_BYTES)
    except OSError:
        return ""
    if not head.startswith(b"%") or b"fastscan" not in head.lower():
        return ""
    rows = [line for line in head.splitlines() if line.strip() and not line.startswith(b"%")]
    return "shape" if len(rows) > _STYLUS_POINTS else "stylus"


def _own(candidates: list[Path], path: Path, runs: list[Path]) -> list[Path]:
    """Those named after this recording, or else those that are named after none in the folder."""

    def named_after(file: Path, run: Path) -> int:
        stem = run.stem.lower().removesuffix("_meg")
        return len(stem) if re.match(rf"{re.escape(stem)}(?![^\W_])", file.name.lower()) else 0

    longest = {file: max(named_after(file, run) for run in [path, *runs]) for file in candidates}
    own = [file for file in candidates if 0 < longest[file] == named_after(file, path)]
    return own or [f for f in candidates if not longest[f] and not _of_another_subject(f, path)]


def _of_another_subject(file: Path, path: Path) -> bool:
    """Labs name a subject's files alike, as in R0123_task.con and R0123_marker.mrk."""
    first, second = (re.match(r"(\D*)(\d+)[_ .-]", each.name.lower()) for each in (file, path))
    return bool(first and second and first[1] == second[1] and first[2] != second[2])


def _is_pre_and_post(markers: list[Path]) -> bool:
    """One measurement before the run and one after it."""
    names = {_PRE_OR_POST.sub("*", file.name) for file in markers}
    return len(markers) == 2 and len(names) == 1


def _require_one(files: Sequence[Path], what: str) -> None:
    if not files:
        raise InputError(f"There is no {what}.")
    if len(files) > 1:
        raise InputError(
            f"The {what} could be any of {_names(files)}. "
            "Begin only the right one's name with the recording's, or move the others away."
        )


def _require_fit(fif: Any, used: Sequence[Path]) -> None:
    from mne.io.constants import FIFF

    pose = fif["dev_head_t"]["trans"]
    located = moved(pose, np.array([point["r"] for point in fif["hpi_results"][0]["dig_points"]]))
    digitised = [
        point["r"]
        for point in fif["dig"]
        if point["kind"] == FIFF.FIFFV_POINT_HPI and point["coord_frame"] == FIFF.FIFFV_COORD_HEAD
    ]
    misfit = np.linalg.norm(located[:, None] - np.array(digitised), axis=2).min(axis=1).max()
    if not misfit <= _LARGEST_MISFIT_M:
        raise InputError(
            f"With {_names(used)}, a coil is {1e3 * misfit:.0f} mm from its digitised place; "
            f"the limit is {1e3 * _LARGEST_MISFIT_M:g} mm."
        )
    turn = np.degrees(np.arccos(np.clip((np.trace(pose[:3, :3]) - 1) / 2, -1, 1)))
    if turn > _LARGEST_TURN_DEG:
        raise InputError(
            f"With {_names(used)}, the head is turned by {turn:.0f}° in the helmet; "
            f"the limit is {_LARGEST_TURN_DEG}°."
        )


def _names(files: Sequence[Path]) -> str:
    return listed([file.name for file in files])
