"""The simulated patient: a tone, which is largest on the last sensor."""

import numpy as np

from isofield.devices.simulator.subject import Readings, Subject


class Tone(Subject):
    def readings(self, times, bed):
        sizes_t = np.linspace(-10e-12, 20e-12, len(self.setup.instrument.array))
        return Readings(np.outer(np.sin(2 * np.pi * 7 * times), sizes_t))
