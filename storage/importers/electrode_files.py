"""Measured electrode positions, matched to a recording's channels by name."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.eeg.electrodes import Electrodes
from ...analysis.eeg.sites import could_be_eeg, named_sites, site_of
from ...analysis.errors import InputError
from ...analysis.libraries import load_mne
from ...analysis.sensors.array import SensorArray
from ...analysis.sensors.operator import MIN_GOOD_CHANNELS
from ...analysis.wording import listed
from ..opening import open_recording
from .channel_names import compact
from .digitisation import in_head_frame
from .digitised_text import Points, read_points

_TEXT_SUFFIXES = (".pos", ".txt", ".csv", ".tsv")
ELECTRODE_PATTERNS = tuple(f"*{end}" for end in (*_TEXT_SUFFIXES, ".elc", ".fif", ".fif.gz", ".h5"))
# From the point between the ears.
_SCALP_M = (0.03, 0.2)

_Named = list[tuple[str, Floats]]


def read_electrodes(path: Path, array: SensorArray) -> Electrodes:
    """From a digitiser's file with fiducials, or from another recording with the same cap."""
    if not path.exists():
        raise InputError(f"There is no file {path}.")
    layout = ""
    if path.suffix.lower() in _TEXT_SUFFIXES:
        named = _in_head_frame(read_points(path, []), path)
    elif path.suffix.lower() == ".elc":
        named = _read_with_mne(path)
    else:
        named, layout = _read_recording(path)
    places = _matched(named, array, path)
    for name, place in places.items():
        if not _SCALP_M[0] < (distance := np.linalg.norm(place)) < _SCALP_M[1]:
            raise InputError(
                f"{path.name} puts {name} {1e3 * distance:.0f} mm from between the ears; "
                f"the limits are {1e3 * _SCALP_M[0]:g} and {1e3 * _SCALP_M[1]:g} mm."
            )
    return Electrodes(places_m={n: place.tolist() for n, place in places.items()}, layout=layout)


def _read_recording(path: Path) -> tuple[_Named, str]:
    try:
        with open_recording(path) as recording:
            array = recording.info.array
    except InputError:
        if path.suffix.lower() != ".fif":
            raise
        return _read_with_mne(path), ""  # A digitisation without samples.
    names = (array.names[row] for row in array.electrodes)
    return list(zip(names, array.electrode_positions, strict=True)), array.assumed_layout


def _read_with_mne(path: Path) -> _Named:
    channels = load_mne().channels
    from .vendor import reading_with_mne

    with reading_with_mne(f"{path.name} cannot be read as electrode positions"):
        if path.suffix.lower() == ".fif":
            found = channels.read_dig_fif(path).get_positions()
        else:
            found = channels.read_custom_montage(path, head_size=None).get_positions()
    marks = [found[key] for key in ("nasion", "lpa", "rpa")]
    fiducials = None if any(mark is None for mark in marks) else np.array(marks, float)
    places = {n: p for n, p in found["ch_pos"].items() if 0 < np.linalg.norm(p) < np.inf}
    shape = np.reshape(list(places.values()), (-1, 3))
    return _in_head_frame(Points(fiducials, shape[:0], shape, tuple(places)), path)


def _in_head_frame(points: Points, path: Path) -> _Named:
    if points.fiducials is None:
        raise InputError(
            f"There are no fiducials in {path.name}, so its points cannot be placed on the head. "
            "It needs the rows nasion, LPA and RPA."
        )
    # As coils, the points all stay, and in their order.
    moved = in_head_frame(points._replace(coils=points.shape), path.name, []).coils_m
    return list(zip(points.labels, np.reshape(moved, (-1, 3)), strict=False))


def _matched(named: _Named, array: SensorArray, path: Path) -> dict[str, Floats]:
    """By the channels' own names, or else by the sites that they are named after."""
    site_rows = set(named_sites(array).values())
    places = {}
    for row in could_be_eeg(array):
        name = array.names[row]
        found = [place for label, place in named if compact(label) == compact(name)]
        if not found and row in site_rows:
            found = [place for label, place in named if site_of(label) == site_of(name)]
        if len(found) > 1:
            raise InputError(f"{path.name} has {len(found)} points for {name}. Keep one.")
        if found:
            places[name] = found[0]
    if len(places) < MIN_GOOD_CHANNELS:
        ours = _examples(array.names[row] for row in could_be_eeg(array))
        theirs = _examples(label for label, _ in named)
        raise InputError(
            f"{path.name} names {len(places)} of this recording's electrodes, and "
            f"{MIN_GOOD_CHANNELS} or more are needed. It has {theirs}; the recording has {ours}."
        )
    return places


def _examples(names: Iterable[str]) -> str:
    return listed(list(names), 3) or "none"
