"""Assumed electrode positions: MNE-Python's 10-20, 10-10 and 10-5 sites on an adult head."""

from functools import cache

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..head.values import Digitisation
from ..libraries import load_mne
from ..sensors.array import SensorArray
from .electrodes import Electrodes
from .sites import named_sites

LAYOUT = "standard 10-20"
# One layout, under MNE-Python's newer and older name.
_MNE_NAMES = ("colin27_1005", "standard_1005")


def standard_electrodes(array: SensorArray, digitisation: Digitisation | None) -> Electrodes:
    """For the channels that are named after sites. Digitised fiducials give the head's size."""
    sites = named_sites(array)
    places, fiducials = _layout() if sites else ({}, np.zeros((3, 3)))
    if not (known := {site: row for site, row in sites.items() if site in places}):
        raise InputError(
            "The channels are not named after 10-20 sites with one common reference, "
            "as Fp1, Cz or EEG O2-REF are. Choose a file of their positions."
        )
    scale = np.ones(3)
    if digitisation is not None:
        width, depth = _size(np.array(digitisation.fiducials_m)) / _size(fiducials)
        scale = np.array([width, depth, (width + depth) / 2])
    scaled = {array.names[row]: (places[site] * scale).tolist() for site, row in known.items()}
    return Electrodes(places_m=scaled, layout=LAYOUT)


def _size(fiducials: Floats) -> Floats:
    """From ear to ear, and from between the ears to the nasion."""
    nasion, left, right = fiducials
    return np.array([right[0] - left[0], nasion[1]])


@cache
def _layout() -> tuple[dict[str, Floats], Floats]:
    """The sites by their names in lower case, and the fiducials (3, 3), in the head frame."""
    mne = load_mne()
    name = next(name for name in _MNE_NAMES if name in mne.channels.get_builtin_montages())
    montage = mne.channels.make_standard_montage(name)
    montage.apply_trans(mne.channels.compute_native_head_t(montage), verbose="error")
    points = montage.get_positions()
    places = {site.casefold(): np.array(place) for site, place in points["ch_pos"].items()}
    return places, np.array([points["nasion"], points["lpa"], points["rpa"]])
