"""A head in a helmet, with its coils, and the heart and the eyes as artefacts."""

from collections.abc import Mapping
from functools import cached_property

from ....analysis.arrays import Floats
from ....analysis.sensors.array import Body
from ..artefacts import Artefacts
from ..brain import Brain, Paradigm
from ..dipole_heart import DipoleHeart
from ..head import Head
from ..subject import Readings, Setup, Subject


class MegSubject(Subject):
    """With the bed at zero, the head is at the array's own pose.

    `paradigm`, `head_coils_on` and `restless` may be set from any thread, like the `switches`.
    """

    body = Body.HEAD
    switches: Mapping[str, str] = {"heartbeats": "&Heartbeat artefact", "blinks": "&Blink artefact"}

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        instrument = setup.instrument
        self._origin = instrument.array.origin
        self._heart = DipoleHeart(setup.rngs[0])
        self._brain = Brain(setup.rngs[1], instrument.profile.sfreq_hz)
        self.head = Head(self._brain, setup.pickup, self._origin, instrument.head_coils_hz)
        self.digitisation = self.head.digitisation
        self.head_coils_on = bool(instrument.head_coils_hz)
        self.restless = False
        self.heartbeats = False
        self.blinks = False

    @property
    def paradigm(self) -> Paradigm:
        return self._brain.paradigm

    @paradigm.setter
    def paradigm(self, paradigm: Paradigm) -> None:
        self._brain.paradigm = paradigm

    def readings(self, times: Floats, bed: Floats) -> Readings:
        _, moments = self._heart.dipole(times)
        trigger = self._brain.trigger(times)
        magnetic = self.head.readings(times, bed, self.restless, self.head_coils_on)
        if self.heartbeats:
            magnetic += self._artefacts.heartbeats(moments)
        if self.blinks:
            magnetic += self._artefacts.blinks(times)
        return Readings(magnetic, self._heart.ecg(times, moments), trigger)

    @cached_property
    def _artefacts(self) -> Artefacts:
        return Artefacts(self.setup.pickup, self._origin, self.head.size)


SUBJECT = MegSubject
