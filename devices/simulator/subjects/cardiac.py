"""A beating heart in a chest."""

import numpy as np

from ....analysis.arrays import Floats
from ....analysis.conductors.half_space import HalfSpaceLeads
from ....analysis.sensors.array import Body
from ..heart import Heart
from ..subject import Readings, Setup, Subject

HEART_DEPTH_M = 0.08


class CardiacSubject(Subject):
    """With the bed at zero, the heart lies under the array's centre."""

    body = Body.CHEST

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._heart = Heart(setup.rngs[0])
        self._lead_field = HalfSpaceLeads(setup.pickup)
        self._centre = setup.under_centre(HEART_DEPTH_M)

    def readings(self, times: Floats, bed: Floats) -> Readings:
        places, moments = self._heart.dipole(times)
        lead = self._lead_field(self._centre + bed + places)
        return Readings(np.einsum("ctj,tj->tc", lead, moments), self._heart.ecg(times, moments))


SUBJECT = CardiacSubject
