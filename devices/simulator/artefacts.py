"""What a helmet sees of the heart and the eyes, as magnetic dipoles."""

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.inverse.magnetic import magnetic_lead_field
from ...analysis.sensors.pickup import Pickup

# From the centre of an adult's head.
_HEART_M = np.array([(-0.03, 0.04, -0.32)])
_EYES_M = np.array([(-0.032, 0.07, -0.045), (0.032, 0.07, -0.045)])
# From the heart's current dipole in the chest frame to the moment of its loop in the head frame.
_LOOP_M = 0.03 * np.array([(0, 0, 1), (1, 0.3, 0), (0, 0, 0)])
_BLINK_AM2 = 3e-9 * np.array([(0.8, 0.3, 0.5), (-0.8, 0.3, 0.5)])
_BLINK_SLOT_S = 4.0
_BLINK_WIDTH_S = 0.06


class Artefacts:
    """`size` is the head's, as a share of an adult's."""

    def __init__(self, pickup: Pickup, origin: Floats, size: float) -> None:
        lead = size**3 * magnetic_lead_field(pickup, origin + size * np.vstack([_HEART_M, _EYES_M]))
        self._heart = _LOOP_M @ lead[:, 0].T
        self._eyes = np.einsum("csj,sj->c", lead[:, 1:], _BLINK_AM2)

    def heartbeats(self, moments: Floats) -> Floats:
        """(times, channels), from the heart's moments (times, 3)."""
        return moments @ self._heart

    def blinks(self, times: Floats) -> Floats:
        """(times, channels)"""
        slot, within = np.divmod(times, _BLINK_SLOT_S)
        # Multiples of the golden ratio look irregular, however the stream is cut.
        since = within - 0.8 - 2.4 * (slot * 0.618034 % 1)
        return np.exp(-0.5 * (since[:, None] / _BLINK_WIDTH_S) ** 2) * self._eyes
