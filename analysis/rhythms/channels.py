"""The channels that an analysis shows until the operator picks others."""

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from ..sensors.array import SensorArray
from ..sensors.operator import channel_noise

# Nearer sensors see the same sources, and agree for that reason alone.
_APART_M = 0.12


def strongest(array: SensorArray, rows: Ints, amplitudes: Floats) -> int:
    """The one of `rows` (n,) whose amplitude (n,) is largest against its sensor's usual noise."""
    return int(rows[np.argmax(amplitudes / channel_noise(array, rows))])


def strongest_apart(array: SensorArray, rows: Ints, amplitudes: Floats, other: int) -> int:
    """The strongest partner for the row `other`, well away from it where there is a choice."""
    allowed = rows != other
    if not allowed.any():
        raise InputError("There is only one field channel. Choose a second channel.")
    if (place := array.channels[other].coil) is not None:
        coils = (array.channels[row].coil for row in rows)
        apart = np.array([np.linalg.norm(c.position - place.position) if c else 0 for c in coils])
        allowed = apart >= _APART_M if apart.max() >= _APART_M else allowed
    return strongest(array, rows[allowed], amplitudes[allowed])
