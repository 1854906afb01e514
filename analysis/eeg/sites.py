"""Finds the sites of the 10-20 system and its extensions among the channels' names."""

import re
from collections import Counter

from ..sensors.array import Kind, SensorArray

_ROWS = "n fp afp af aff f fft ffc ft fc ftt fcc t c ttp ccp tp cp tpp cpp p ppo po poo o oi i a m"
_SITE = rf"(?:{'|'.join(_ROWS.split())})(?:z|\d\d?h?)"
# As in "Cz", "EEG Fp1-REF", "Fc5." and "O2-A1".
_NAME = re.compile(rf"(?:eeg[ _:-]*)?({_SITE})\.*(?: *[-:] *(\w+))?")
# Sensor grids and BioSemi's caps are numbered like this too.
_AMBIGUOUS = re.compile(r"[a-z]\d+")
_NEWER_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_LEAST_SITES = 6
_SHARING_A_REFERENCE = 0.8


def site_of(name: str) -> str:
    """In lower case, and by its 10-10 name. Empty for any other name."""
    found = _NAME.fullmatch(name.strip().casefold())
    return _NEWER_NAMES.get(found[1], found[1]) if found else ""


def could_be_eeg(array: SensorArray) -> list[int]:
    """The rows of the EEG channels, and of others in volts whose kind the file does not state."""
    kinds = (Kind.EEG, Kind.AUX)
    return [row for row, c in enumerate(array.channels) if c.kind in kinds and c.unit == "V"]


def named_sites(array: SensorArray) -> dict[str, int]:
    """The row of each site that was recorded against the common reference.

    Empty unless the names clearly are such sites. Bipolar leads have no common reference.
    """
    found = {
        row: match
        for row in could_be_eeg(array)
        if (match := _NAME.fullmatch(array.names[row].strip().casefold()))
    }
    if not found:
        return {}
    reference, sharing = Counter(match[2] for match in found.values()).most_common(1)[0]
    rows = [row for row, match in found.items() if match[2] == reference]
    takes = Counter(site_of(array.names[row]) for row in rows)
    sites = {site: row for row in rows if takes[site := site_of(array.names[row])] == 1}
    is_clear = any(not _AMBIGUOUS.fullmatch(site) for site in sites)
    if len(sites) < _LEAST_SITES or sharing < _SHARING_A_REFERENCE * len(found) or not is_clear:
        return {}
    return sites
