"""The ways of showing EEG traces. They change no fit and no map."""

from dataclasses import replace
from enum import StrEnum
from itertools import pairwise

import numpy as np

from ..arrays import Floats
from ..sensors.array import Channel, Kind, SensorArray
from ..sensors.operator import ElectrodeProjector, good_eeg
from ..sensors.scalp_spline import directions_from, scalp_centre
from .sites import named_sites


class Montage(StrEnum):
    RECORDED = "As recorded"
    AVERAGE = "Average reference"
    LONGITUDINAL = "Longitudinal bipolar"
    TRANSVERSE = "Transverse bipolar"


# Left before right, and front before back.
_CHAINS = {
    Montage.LONGITUDINAL: (
        *("fp1 f7 t7 p7 o1", "fp2 f8 t8 p8 o2"),
        *("fp1 f3 c3 p3 o1", "fp2 f4 c4 p4 o2"),
        "fz cz pz",
    ),
    Montage.TRANSVERSE: (
        *("f7 fp1 fp2 f8", "f7 f3 fz f4 f8", "t7 c3 cz c4 t8"),
        *("p7 p3 pz p4 p8", "p7 o1 o2 p8"),
    ),
}
# On an ideal sphere: degrees down from the vertex, and from the nose towards the right ear.
_ANGLES = {
    **{"fp1": (90, -18), "f7": (90, -54), "t7": (90, -90), "p7": (90, -126), "o1": (90, -162)},
    **{"fp2": (90, 18), "f8": (90, 54), "t8": (90, 90), "p8": (90, 126), "o2": (90, 162)},
    **{"f3": (60, -39), "c3": (45, -90), "p3": (60, -141), "fz": (45, 0), "cz": (0, 0)},
    **{"f4": (60, 39), "c4": (45, 90), "p4": (60, 141), "pz": (45, 180)},
}
# Under half the way between two sites.
_NEAR_DEG = 17.0
_LEAST_PAIRS = 4


class MontageView:
    """`array` describes the traces that `apply` makes. Other kinds of channel stay as they are.

    A bipolar lead is bad if either of its electrodes is.
    """

    def __init__(self, source: SensorArray, montage: Montage) -> None:
        self.array = source
        self._projector = ElectrodeProjector(source) if montage is Montage.AVERAGE else None
        self._eeg = source.picks(Kind.EEG)
        self._pairs = np.array(_pairs(source, montage), int).reshape(-1, 2)
        self._others = np.setdiff1d(np.arange(len(source)), self._eeg)
        if len(self._pairs):
            leads = {
                _lead_name(source, a, b): {source.names[a], source.names[b]} for a, b in self._pairs
            }
            others = [source.channels[row] for row in self._others]
            self.array = replace(
                source,
                channels=(*others, *(Channel(name, Kind.EEG, "V") for name in leads)),
                bads=source.bads | {name for name, ends in leads.items() if ends & source.bads},
                compensation=None,
                projections=None,
                grades={},
            )

    def apply(self, values: Floats) -> Floats:
        """From the source's (channels, times) to those of `array`. The input is left alone."""
        if len(self._pairs):
            first, second = self._pairs.T
            return np.vstack([values[self._others], values[first] - values[second]])
        if self._projector is None:
            return values
        good = values[self._projector.rows]
        known = np.isfinite(good)
        referenced = values.copy()
        referenced[self._eeg] -= good.sum(axis=0, where=known) / np.maximum(known.sum(axis=0), 1)
        return self._projector.clean(referenced)


def montages_for(array: SensorArray) -> tuple[Montage, ...]:
    """Those that the electrodes' names or places allow. There are none without EEG."""
    if not len(array.picks(Kind.EEG)):
        return ()
    average = [Montage.AVERAGE] if len(good_eeg(array)) > 1 else []
    return Montage.RECORDED, *average, *(each for each in _CHAINS if _pairs(array, each))


def _pairs(array: SensorArray, montage: Montage) -> list[tuple[int, int]]:
    if montage not in _CHAINS:
        return []
    named = named_sites(array).items()
    rows = {site: row for site, row in named if array.channels[row].kind is Kind.EEG}
    rows = rows or _nearest_to_sites(array)
    pairs = [
        (rows[first], rows[second])
        for chain in _CHAINS[montage]
        for first, second in pairwise(chain.split())
        if first in rows and second in rows
    ]
    return pairs if len(pairs) >= _LEAST_PAIRS else []


def _nearest_to_sites(array: SensorArray) -> dict[str, int]:
    places = array.electrode_positions
    if not len(places):
        return {}
    down, around = np.radians(list(_ANGLES.values())).T
    sites = np.column_stack(
        [np.sin(down) * np.sin(around), np.sin(down) * np.cos(around), np.cos(down)]
    )
    cosines = sites @ directions_from(scalp_centre(places), places).T
    return {
        site: int(array.electrodes[nearest])
        for index, (site, nearest) in enumerate(zip(_ANGLES, cosines.argmax(axis=1), strict=True))
        if cosines[index, nearest] > np.cos(np.radians(_NEAR_DEG))
        and cosines[:, nearest].argmax() == index
    }


def _lead_name(array: SensorArray, first: int, second: int) -> str:
    """Without what all electrodes' names share: `EEG Fp1-REF` and `EEG F7-REF` give `Fp1–F7`."""
    names = [array.names[row].removeprefix("EEG").strip(" .") for row in (first, second)]
    if len({name.rpartition("-")[2] for name in names}) == 1:
        names = [name.rpartition("-")[0] for name in names]
    return "–".join(names)
