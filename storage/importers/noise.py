"""The channels' noise from an empty-room recording, or from MNE-Python's covariance file."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...analysis.averages.noise import CovarianceSum, as_cleaned, independent_share
from ...analysis.errors import InputError
from ...analysis.libraries import load_mne
from ...analysis.progress import Progress, unwatched
from ...analysis.sensors.array import Kind, SensorArray
from ...analysis.sensors.covariance import Covariance
from ...analysis.sensors.operator import is_eeg_alone
from ...analysis.signal.band import Band
from ...analysis.signal.display import DisplayRate
from ...analysis.signal.signals import Signals
from ...analysis.wording import listed
from ..averaged_down import unbroken_runs
from ..opening import open_recording
from ..recording import Recording
from ..spans import with_saved_spans
from .fif import RAW_BLOCKS, block_kinds

_COVARIANCE_BLOCK = 355


def read_noise(
    path: Path, array: SensorArray, band: Band, progress: Progress = unwatched
) -> Covariance:
    """The noise of one trial, under `array`'s names. Its `origin` tells of any shortcoming."""
    if _holds_covariance(path):
        return as_cleaned(_named_as(array, _read_covariance(path), path), array)
    with open_recording(path) as recording:
        _require_alike(recording, array, path)
        return as_cleaned(_named_as(array, _measure(recording, band, progress, path), path), array)


def _holds_covariance(path: Path) -> bool:
    try:
        blocks = block_kinds(path) if path.is_file() else set()
    except (InputError, OSError):
        return False  # Opening it as a recording tells what is wrong with it.
    return _COVARIANCE_BLOCK in blocks and not blocks & RAW_BLOCKS


def _read_covariance(path: Path) -> Covariance:
    mne = load_mne()

    from .vendor import reading_with_mne

    with reading_with_mne(f"{path.name} cannot be read as a noise covariance"):
        stored = mne.read_cov(path)
    matrix = np.diag(stored.data) if stored["diag"] else np.array(stored.data, float)
    kept = [row for row, name in enumerate(stored.ch_names) if name not in stored["bads"]]
    matrix = matrix[np.ix_(kept, kept)]
    if not np.isfinite(matrix).all() or (np.diag(matrix) < 0).any():
        raise InputError(f"{path.name} holds values that no covariance can have.")
    # A diagonal, or one that was regularised when it was made, needs no more of that.
    sampled = not stored["diag"] and stored.get("method", "empirical") in ("empirical", None)
    return Covariance(
        tuple(stored.ch_names[row] for row in kept),
        matrix,
        float(stored["nfree"]) if sampled and stored["nfree"] > 1 else None,
        "a covariance file, whose filters may differ from this exam's",
    )


def _require_alike(recording: Recording, array: SensorArray, path: Path) -> None:
    if recording.n_averaged is not None:
        raise InputError(
            f"{path.name} holds an average. Choose an empty-room recording or a covariance."
        )
    units = {_key(channel.name): channel.unit for channel in array.channels}
    for channel in recording.info.array.channels:
        unit = units.get(_key(channel.name), channel.unit)
        if channel.kind is Kind.FIELD and unit != channel.unit:
            raise InputError(f"{channel.name} is in {channel.unit} in {path.name}, not in {unit}.")


def _measure(recording: Recording, band: Band, progress: Progress, path: Path) -> Covariance:
    info = recording.info
    nyquist = recording.info.sfreq / 2
    if (band.low_hz or 0) >= nyquist:
        raise InputError(
            f"{path.name} holds frequencies up to {nyquist:g} Hz, all below the band {band}."
        )
    runs = unbroken_runs(with_saved_spans(recording, path), DisplayRate(info, 1))
    seconds = sum(stop - start for start, stop in runs) / info.sfreq
    # An empty room says nothing of the electrodes' noise on a patient.
    total = CovarianceSum(info.array, with_eeg=False)
    for _, piece in Signals(info.array, info.sfreq, 0, runs, recording.read).pieces(band, progress):
        total.add(piece)
    origin = f"an empty room ({seconds:.0f} s), without the brain's noise"
    if band.high_hz is None:
        origin += f"; it holds frequencies up to {nyquist:g} Hz"
    elif band.high_hz > nyquist:
        origin += (
            f"; its rate of {info.sfreq:g} Hz is too low for the band {band}, "
            f"so noise above {nyquist:g} Hz is missing"
        )
    if (noise := total.result(origin, independent_share(band, info.sfreq))) is None:
        raise InputError(f"{path.name} holds too few samples of field channels to measure noise.")
    good = [index for index, name in enumerate(noise.names) if name not in info.array.bads]
    return _picked(noise, {noise.names[index]: index for index in good})


def _named_as(array: SensorArray, noise: Covariance, path: Path) -> Covariance:
    place = {_key(name): index for index, name in enumerate(noise.names)}
    kind = Kind.EEG if is_eeg_alone(array) else Kind.FIELD
    good = [array.names[row] for row in array.good_picks(kind)]
    if 2 * len(missing := [name for name in good if _key(name) not in place]) > len(good):
        raise InputError(f"{path.name} is not from this instrument: it lacks {listed(missing, 3)}.")
    names = (array.names[row] for row in array.picks(Kind.FIELD, Kind.EEG))
    return _picked(noise, {name: place[_key(name)] for name in names if _key(name) in place})


def _picked(noise: Covariance, indices: dict[str, int]) -> Covariance:
    picks = list(indices.values())
    return replace(noise, names=tuple(indices), matrix=noise.matrix[np.ix_(picks, picks)])


def _key(name: str) -> str:
    """Neuromag's software writes both `MEG 0113` and `MEG0113`."""
    return "".join(name.split()).casefold()
