"""Adds a MEG recording to a BIDS dataset. mne-bids writes it apart, and it is then moved in."""

import json
import re
from copy import copy
from dataclasses import replace
from itertools import count, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.averages.edits import EpochPlan
from ...analysis.averages.events import find_events
from ...analysis.errors import InputError
from ...analysis.progress import Progress, part_of, unwatched
from ...analysis.sensors.array import MAGNETIC_KINDS, Kind
from ...analysis.signal.signals import Signals
from ..fif_extras import holes
from ..formulas import as_tsv_text
from ..identity.details import identity_on_card
from ..recording import Recording
from .bids_dataset import check_dataset, merge_into_dataset
from .fif import (
    DOUBLE_PRECISION,
    PART_BYTES,
    name_previous_part,
    save_with_damage_marked,
    write_definitions,
)
from .fif_precision import single_factors
from .pieces import distinct, renaming_notes
from .staging import staging_folder
from .to_mne import Conversion

_MAKERS = {"CTF": "CTF", "KIT": "KIT/Yokogawa", "4D": "BTi/4D"}
# A magnetometer and an axial gradiometer, of makers whose head coils mne-bids does not look for.
_LISTED_TYPES = {Kind.FIELD: (2000, 7001), Kind.REFERENCE: (4003, 4004)}
_PLANAR = 3012


def write_bids(
    recording: Recording,
    root: Path,
    subject: str,
    task: str,
    session: str | None = None,
    overwrite: bool = False,
    progress: Progress = unwatched,
    original: Any = None,
) -> list[str]:
    """`overwrite` replaces only the recording with these labels. The rest is as `write_fif`."""
    if reason := why_no_bids(recording):
        raise InputError(reason)
    labels = {"subject": subject, "task": task} | ({"session": session} if session else {})
    for what, label in labels.items():
        _check_label(what, label, recording)
    owner = [f"sub-{subject}", *([f"ses-{session}"] if session else [])]
    folder = Path(*owner, "meg")
    name = "_".join([*owner, f"task-{task}"])
    check_dataset(root, folder, name, overwrite)
    factors = single_factors(recording, original, part_of(progress, 0, 0.1))
    names = recording.info.array.names
    recording = _with_text_names(recording)
    triggers = _triggers(recording, part_of(progress, 0.1, 0.2))
    with staging_folder(root / name if root.is_dir() else root) as stage:
        passes: list[Path] = []

        def save(conversion: Conversion) -> None:
            passes.append(stage / f"pass{len(passes)}")
            raw = conversion.raw(part_of(progress, 0.2, 1), factors)
            _write(_stand_in(raw, recording), passes[-1], labels, triggers)

        conversion = save_with_damage_marked(recording, original, save)
        draft = passes[-1]
        notes = conversion.notes
        notes += renaming_notes(
            names, recording.info.array.names, "Names must stay text in a table"
        )
        if factors is None:
            notes.append(DOUBLE_PRECISION)
        if any(_event_text(marker.text) != marker.text for marker in recording.markers):
            notes.append(
                "In events.tsv each text is one line, and begins with ' where it would be read as "
                "a formula, a quotation or no value. The FIF file has the texts as they were."
            )
        for previous, part in pairwise(sorted((draft / folder).glob("*.fif"))):
            name_previous_part(part, previous.name)
        _correct_sidecar(draft / folder / f"{name}_meg.json", recording, conversion)
        if conversion.coils.own:
            definitions = f"code/{name}_coil_def.dat"
            (draft / "code").mkdir()
            notes.append(write_definitions(conversion, draft / definitions, definitions))
        progress(1)
        merge_into_dataset(draft, root, folder, name, overwrite)
    return notes


def why_no_bids(recording: Recording) -> str:
    """Empty if the recording can go into a BIDS dataset."""
    array = recording.info.array
    if array.is_flat:
        return "BIDS is for MEG, and these sensors lie over the chest or back. Export it as FIF."
    if array.body is None or not len(array.placed):
        return "BIDS is for MEG, and this recording has no MEG sensors with known places."
    if recording.n_averaged is not None:
        return "BIDS takes continuous recordings, and this is an average. Export it as FIF."
    return ""


def _check_label(what: str, label: str, recording: Recording) -> None:
    if not re.fullmatch(r"[A-Za-z0-9]{1,40}", label):
        raise InputError(
            f"The {what} label must be 1 to 40 letters (A to Z) and digits, such as "
            f"{'rest' if what == 'task' else '01'}."
        )
    card = recording.info.card
    if detail := identity_on_card(card.patient if card else None).found_in(label):
        raise InputError(f"The {what} label holds the patient's {detail}. Choose a code.")


def _with_text_names(recording: Recording) -> Recording:
    """channels.tsv must name the channels as the FIF file does, so both get names fit for it."""
    array = recording.info.array
    wanted = [as_tsv_text(name) for name in array.names]
    if wanted == list(array.names):
        return recording
    names = dict(zip(array.names, distinct(wanted), strict=True))
    channels = tuple(replace(channel, name=names[channel.name]) for channel in array.channels)
    bads = frozenset(names[name] for name in array.bads)
    renamed = copy(recording)
    renamed.info = replace(recording.info, array=replace(array, channels=channels, bads=bads))
    return renamed


def _event_text(text: str) -> str:
    return as_tsv_text(text) or "Marker"


def _triggers(recording: Recording, progress: Progress) -> list[tuple[int, str]]:
    """The pulses that a MEG exam would average on."""
    info = recording.info
    lost = holes(recording)
    if not len(info.array.picks(Kind.TRIGGER)):
        return []
    starts = {hole.start for hole in lost}
    edges = {0, recording.stop, *recording.breaks, *starts, *(hole.stop for hole in lost)}
    runs = tuple(run for run in pairwise(sorted(edges)) if run[0] not in starts)
    signals = Signals(info.array, info.sfreq, 0, runs, recording.read)
    return [
        (trial.sample, trial.condition) for trial in find_events(signals, (), EpochPlan(), progress)
    ]


def _stand_in(raw: Any, recording: Recording) -> Any:
    """mne-bids fails on coil types that it does not list, and takes only their class from them.

    So it describes a copy with listed types, while `raw` is what gets saved.
    """
    from .mne_raw import LazyRaw

    info = raw.info.copy()
    for entry, channel in zip(info["chs"], recording.info.array.channels, strict=True):
        if channel.kind in MAGNETIC_KINDS:
            weights = np.ones(1) if channel.coil is None else channel.coil.weights
            is_gradiometer = channel.unit == "T/m" or weights.min() < 0 < weights.max()
            planar = channel.kind is Kind.FIELD and channel.unit == "T/m"
            listed = _PLANAR if planar else _LISTED_TYPES[channel.kind][int(is_gradiometer)]
            entry["coil_type"] = listed
    stand_in = LazyRaw(info, raw.n_times, lambda a, b: recording.read(a, b), raw.buffer_size_sec)
    stand_in.save = lambda *arguments, **options: raw.save(*arguments, **options)
    return stand_in.set_annotations(raw.annotations, emit_warning=False, verbose="error")


def _write(raw: Any, root: Path, labels: dict[str, str], triggers: list[tuple[int, str]]) -> None:
    import mne_bids

    # mne-bids writes the texts into events.tsv as they are.
    marks = raw.annotations
    marks.rename({text: _event_text(text) for text in set(marks.description)})
    codes = {text: int(text) for _, text in triggers if text.isdecimal()}
    free = (code for code in count(1) if code not in codes.values())
    for text in sorted({*marks.description, *(text for _, text in triggers)} - codes.keys()):
        codes[text] = next(free)
    events = np.array([(sample, 0, codes[text]) for sample, text in triggers], int)
    try:
        mne_bids.write_raw_bids(
            raw,
            mne_bids.BIDSPath(root=root, datatype="meg", **labels),
            events if triggers else None,
            codes or None,
            format="FIF",
            allow_preload=True,  # Only so that it looks for no source file: nothing is loaded.
            extra_params={"split_size": PART_BYTES},
            verbose="error",
        )
    except ValueError as error:
        raise InputError(f"mne-bids refuses the recording: {error}") from error


def _correct_sidecar(path: Path, recording: Recording, conversion: Conversion) -> None:
    """mne-bids takes every FIF file for Elekta's."""
    info = recording.info
    sidecar = json.loads(path.read_text(encoding="utf-8-sig"))
    sidecar["Manufacturer"] = _MAKERS.get(info.source, "n/a")
    sidecar["SoftwareFilters"] = {"SpatialCompensation": {"GradientOrder": conversion.grade}}
    if info.sss_rank is not None:
        sidecar["SoftwareFilters"]["SSS"] = {"Rank": info.sss_rank}
    if info.active_shielding:
        sidecar["HardwareFilters"] = {"InternalActiveShielding": {"Active": True}}
    if info.simulated:
        sidecar["TaskDescription"] = "SIMULATED data, not a measurement."
    if info.head_coils_hz:
        sidecar["ContinuousHeadLocalization"] = True
        sidecar["HeadCoilFrequency"] = list(info.head_coils_hz)
    path.write_text(json.dumps(sidecar, indent=4) + "\n", encoding="utf-8")
