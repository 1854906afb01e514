"""What can lie under the simulator's sensors in place of its patient."""

from typing import Protocol

from ...analysis.arrays import Floats


class Subject(Protocol):
    """It is asked for ascending times, in seconds, on the device thread."""

    def readings(self, times: Floats, bed: Floats) -> Floats:
        """(times, magnetic channels) in SI units, with the bed shifted by `bed` (3,) metres."""

    def trigger(self, times: Floats) -> Floats:
        """(times,)"""
