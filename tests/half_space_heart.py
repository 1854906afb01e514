"""A simulated patient whose truth is a closed form: one current dipole in a half-space."""

import numpy as np

from isofield.analysis.conductors.half_space import HalfSpaceLeads
from isofield.analysis.sensors.array import Body
from isofield.devices.simulator.dipole_heart import DipoleHeart
from isofield.devices.simulator.source import Simulator
from isofield.devices.simulator.subject import Readings, Subject

DEPTH_M = 0.08


class HalfSpaceHeart(Subject):
    """With the bed at zero, it lies `DEPTH_M` under the array's centre."""

    body = Body.CHEST

    def __init__(self, setup):
        super().__init__(setup)
        self._heart = DipoleHeart(setup.rngs[0])
        self._lead_field = HalfSpaceLeads(setup.pickup)
        self._centre = setup.under_centre(DEPTH_M)

    def readings(self, times, bed):
        places, moments = self._heart.dipole(times)
        lead = self._lead_field(self._centre + bed + places)
        return Readings(np.einsum("ctj,tj->tc", lead, moments), self._heart.ecg(times, moments))


def half_space_simulator(instrument, seed=None):
    simulator = Simulator(instrument, seed)
    simulator.subject = HalfSpaceHeart(simulator.subject.setup)
    return simulator
