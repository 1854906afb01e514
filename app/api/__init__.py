"""Isofield for scripts: no display, nothing printed, SI units. See docs/reference/api.md.

The names in `__all__` are public, and keep working in later releases. The rest of Isofield is
imported on first use, so importing this costs little more than NumPy.
"""

from ._analysis import Analysis, analyze
from ._errors import InputError
from ._instants import Dipoles, FieldMap, field_map, fit_dipoles
from ._mne import from_mne, to_mne
from ._recording import Channel, Gap, Marker, Recording, Samples, open_recording

__all__ = [
    "Analysis",
    "Channel",
    "Dipoles",
    "FieldMap",
    "Gap",
    "InputError",
    "Marker",
    "Recording",
    "Samples",
    "analyze",
    "field_map",
    "fit_dipoles",
    "from_mne",
    "open_recording",
    "to_mne",
]

# Pickles and tracebacks then hold the public names, which outlast the private modules.
for _name in __all__:
    globals()[_name].__module__ = __name__
