"""MEG vendors' recordings and averages, read through MNE-Python."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF

from ...analysis.errors import InputError
from ...analysis.sensors.stream import Block, Gap, Marker, StreamInfo
from ...analysis.signal.spans import merged
from ..fif_extras import restore_extras
from ..recording import MemoryRecording, OpenOptions, Recording
from .limits import check_size
from .options import note_unused_options
from .parts import find_part
from .position_channels import track_from_channels
from .vendor_channels import array_from_mne
from .vendor_epochs import EpochsRecording
from .vendor_files import Reader, ctf_average, ctf_trial_length
from .vendor_head import digitisation_from_mne, driven_coils_hz

_BLOCK_VALUES = 2**22
_JOBS_WITHOUT_SSS = (
    FIFF.FIFFV_SSS_JOB_NOTHING,
    FIFF.FIFFV_SSS_JOB_CTC,
    FIFF.FIFFV_SSS_JOB_HEAD_POS,
    FIFF.FIFFV_SSS_JOB_TPROJ,
)
# One lock for all files: MNE's log level and the warning filters belong to the process.
_LOCK = threading.RLock()


def read_vendor(path: Path, reader: Reader, options: OpenOptions) -> Recording:
    notes: list[str] = []
    failure = f"{path.name} cannot be read as a {reader.source} file"
    with reading_with_mne(failure):
        loaded = reader.load(path, notes)
        if isinstance(loaded, list):
            recording = _average(loaded, options.condition, reader.source, notes)
        elif options.condition is not None:
            raise InputError(f"{path.name} holds no averages, so --condition does not apply.")
        elif isinstance(loaded, mne.BaseEpochs):
            recording = _epochs(loaded, reader.source, failure, notes)
        else:
            recording = _continuous(loaded, reader.source, failure, notes)
    recording.notes = notes + recording.notes
    note_unused_options(recording, options)
    return recording


def from_mne(instance: Any) -> Recording:
    """An MNE-Python `Raw` or `Evoked`. Later changes to it do not reach the recording."""
    if not isinstance(instance, mne.io.BaseRaw | mne.Evoked):
        raise InputError(f"An MNE-Python Raw or Evoked is needed, not {type(instance).__name__}.")
    notes: list[str] = []
    failure = "The MNE-Python object cannot be read"
    with reading_with_mne(failure):
        if isinstance(instance, mne.io.BaseRaw):
            recording = _continuous(instance.copy(), "MNE", failure, notes)
        elif instance.kind == "average":
            recording = _average([instance.copy()], None, "MNE", notes)
        else:
            raise InputError("The Evoked holds standard errors, not an average.")
    recording.notes = notes + recording.notes
    return recording


def _continuous(raw: Any, source: str, failure: str, notes: list[str]) -> Recording:
    info = replace(_describe(raw.info, source, notes), head_coils_hz=driven_coils_hz(raw))
    recording = VendorRecording(raw, info, failure)
    return _completed(recording, raw.info, notes)


def _epochs(epochs: Any, source: str, failure: str, notes: list[str]) -> Recording:
    def read_trial(index: int) -> np.ndarray:
        with reading_with_mne(failure):
            trial: np.ndarray = epochs.get_data(item=[index])[0]
        return trial

    if not len(epochs.events):
        raise InputError(f"{failure}: it holds no trials.")
    _require_real(read_trial(len(epochs.events) - 1))
    recording = EpochsRecording(epochs, _describe(epochs.info, source, notes), read_trial)
    return _completed(recording, epochs.info, notes)


def _completed(recording: Recording, fif: Any, notes: list[str]) -> Recording:
    """With what every kind of vendor's file can tell. `fif` is its MNE-Python `Info`."""
    recording.started = _measured_on(fif)
    restore_extras(recording, fif, notes)
    recording.track = track_from_channels(recording, fif)
    return recording


class VendorRecording(Recording):
    """Continuous samples, read from the file when they are asked for."""

    def __init__(self, raw: Any, info: StreamInfo, failure: str) -> None:
        super().__init__(info, int(raw.n_times))
        self._raw = raw
        self._failure = failure
        files = [] if raw.preload else [Path(name) for name in raw.filenames if name]
        self._sizes = {file: file.stat().st_size for file in files}
        if not self.stop:
            raise InputError(f"{failure}: it holds no samples.")
        # Headers often promise more than a cut-off file holds.
        _require_real(self._samples(self.stop - 1, self.stop))
        self._read_annotations()
        if info.source == "CTF":
            trial = ctf_trial_length(raw)
            self.breaks = list(range(trial, self.stop, trial))
            averaged, before = ctf_average(raw)
            if averaged > 1:
                self.n_averaged = averaged
                self.stimulus_s = before / info.sfreq
            if self.breaks:
                count = len(self.breaks) + 1
                self.part_note = f"{count} trials of {trial} samples are shown end to end."
                if averaged > 1:
                    self.part_note = (
                        f"The average is the first {trial} samples. The rest of the recording "
                        "holds its statistics, not a response."
                    )
            if self.stimulus_s:
                stimulus = f"The stimulus is at {self.stimulus_s:g} s of the recording."
                self.part_note = f"{self.part_note} {stimulus}".strip()
            if self.part_note:
                self.notes.append(self.part_note)

    def blocks(self, start: int, stop: int) -> Iterator[Block]:
        size = max(_BLOCK_VALUES // len(self.info.array), 1)
        run_start = 0
        for gap in [*self.gaps, Gap(self.stop, 0)]:
            last = min(stop, gap.start)
            for first in range(max(start, run_start), last, size):
                yield Block(first, self._samples(first, min(first + size, last)))
            run_start = gap.stop

    def _samples(self, start: int, stop: int) -> np.ndarray:
        with reading_with_mne(self._failure):
            if any(path.stat().st_size < size for path, size in self._sizes.items()):
                raise InputError(f"{self._failure}: it was cut off after it was opened.")
            return self._raw.get_data(start=start, stop=stop)

    def _read_annotations(self) -> None:
        pauses = []
        for annotation in sorted(self._raw.annotations, key=lambda entry: entry["onset"]):
            sample = round((annotation["onset"] - self._raw.first_time) * self.info.sfreq)
            sample = min(max(sample, 0), self.stop)
            text = str(annotation["description"])
            if text == "BAD_ACQ_SKIP":  # MNE fills these pauses with zeros.
                end = sample + round(annotation["duration"] * self.info.sfreq)
                pauses.append((sample, min(end, self.stop)))
                continue
            if text == "EDGE boundary" and 0 < sample < self.stop:
                self.breaks.append(sample)
            end_s = annotation["onset"] + annotation["duration"] - self._raw.first_time
            sample = min(sample, self.stop - 1)
            end = min(round(end_s * self.info.sfreq), self.stop)
            length = max(end - sample, 1) if annotation["duration"] > 0 else 0
            self.markers.append(Marker(sample, text, length))
        # A file saved again holds each pause twice: as a skip and as an annotation.
        self.gaps = [Gap(a, b - a, "acquisition paused") for a, b in merged(pauses)]


@contextmanager
def reading_with_mne(failure: str) -> Iterator[None]:
    """Keeps MNE silent. Its parsers meet damage with any kind of exception."""
    with _LOCK, mne.use_log_level("critical"), warnings.catch_warnings(action="ignore"):
        try:
            yield
        except InputError:
            raise
        except OSError as error:
            cause = error.strerror or str(error).rstrip(".")
            raise InputError(f"{failure}: {cause}.") from error
        except Exception as error:
            detail = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
            raise InputError(f"{failure}: it is incomplete or damaged ({detail}).") from error


def _describe(info: Any, source: str, notes: list[str], start_s: float = 0.0) -> StreamInfo:
    if not 0 < info["sfreq"] < np.inf:
        raise ValueError(f"the sampling rate is {info['sfreq']}")
    check_size(f"The {source} recording", info["nchan"], info["sfreq"])
    array = array_from_mne(info, notes)
    mains_hz = float(info["line_freq"] or 0)
    return StreamInfo(
        array,
        float(info["sfreq"]),
        np.ones(len(array)),
        source,
        start_s=start_s,
        mains_hz=mains_hz if mains_hz > 0 else None,
        digitisation=digitisation_from_mne(info),
        active_shielding=bool(info.get("maxshield")),
        sss_rank=_sss_rank(info),
    )


def _average(
    averages: list[Any], condition: str | None, source: str, notes: list[str]
) -> Recording:
    names = [evoked.comment or f"Average {n}" for n, evoked in enumerate(averages, 1)]
    # Each name must pick its own average.
    names = [f"{name} ({n})" if names.count(name) > 1 else name for n, name in enumerate(names, 1)]
    chosen = 0 if condition is None else find_part(names, condition, "average")
    others = names[:chosen] + names[chosen + 1 :]
    part_note = f"Opened at the average {names[chosen]}. Also in the file: {', '.join(others)}."
    if others:
        notes.append(part_note)
    evoked = averages[chosen]
    _require_real(evoked.data)
    info = _describe(evoked.info, source, notes, float(evoked.times[0]))
    # MNE-Python calls an average without a name "No comment".
    if evoked.comment and evoked.comment != "No comment":
        info = replace(info, average_name=str(evoked.comment).strip())
    recording = MemoryRecording(info, np.asarray(evoked.data, dtype=float))
    recording.n_averaged = int(evoked.nave)
    recording.part_note = part_note
    recording.conditions = names if others else []
    return _completed(recording, evoked.info, notes)


def _sss_rank(info: Any) -> int | None:
    """The fewest internal components that any run of SSS has left."""
    ranks = []
    for step in info["proc_history"] or ():
        sss = step.get("max_info", {}).get("sss_info", {})
        if (order := sss.get("in_order")) and sss.get("job") not in _JOBS_WITHOUT_SSS:
            most = (order + 1) ** 2 - 1
            used = sss.get("components")
            ranks.append(int(sss.get("nfree") or most if used is None else np.sum(used[:most])))
    return min(ranks, default=None)


def _measured_on(info: Any) -> datetime | None:
    """Programs that do not know the date write the first second of 1970."""
    date: datetime | None = info["meas_date"]
    return None if date is None or 0 <= date.timestamp() < 1 else date


def _require_real(samples: np.ndarray) -> None:
    if np.iscomplexobj(samples):
        raise InputError("The file holds complex numbers, not measured samples.")
