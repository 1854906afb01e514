"""The simulator as a source: a patient on a bed, in a room, under a profile's sensors."""

import time
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ...analysis.arrays import Floats, Raw
from ...analysis.conductors.half_space import HalfSpaceLeads
from ...analysis.errors import InputError
from ...analysis.sensors.array import Body, Kind
from ...analysis.sensors.pickup import Pickup
from ...analysis.sensors.profile import Instrument
from ...analysis.sensors.stream import Block, StreamInfo
from ..pacer import Pacer
from ..source import Source, SourceLost
from .artefacts import Artefacts
from .brain import Brain
from .clinic import Clinic
from .faults import Failures, Trouble
from .head import Head
from .heart import Heart
from .room import Room
from .spine import Spine
from .subject import Subject

HEART_DEPTH_M = 0.08
_LONGEST_BLOCK_S = 0.1
_OFFSET_SHARE_OF_RANGE = 0.03
_DROPOUT_S = 0.3
_DROPOUT_EVERY_S = 6.0
_VOLT_NOISE = 4e-6
# The bed's lowest and highest shift, and where it starts: a patient is never placed right at once.
_BED_M = {
    Body.CHEST: ((-0.1, -0.1, -0.08), (0.1, 0.1, 0.01), (0.02, -0.015, 0.0)),
    Body.HEAD: ((-0.015, -0.015, -0.04), (0.015, 0.03, 0.015), (0.004, -0.003, -0.006)),
}
# Helmets stand in better-shielded rooms.
_BED_M[Body.BACK] = _BED_M[Body.CHEST]
_HUM_T = {Body.BACK: 1e-10, Body.CHEST: 1e-10, Body.HEAD: 1e-12}


class Simulator(Source):
    """Delivers converter counts.

    With the bed at zero, the heart lies under the array's centre, and the head at the array's own
    pose. A chest has no `brain`. These may be set from any thread: `unshielded`; `empty`, a room
    without the patient; `staged`, which takes the patient's place even in an empty room; and for
    a helmet `head_coils_on`, `restless`, and the artefacts `heartbeats` and `blinks`.
    """

    def __init__(self, instrument: Instrument, seed: int | None = None) -> None:
        profile = instrument.profile
        array = instrument.array
        self._instrument = instrument
        self._sfreq = profile.sfreq_hz
        self._position = 0
        self.body = profile.body
        streams = np.random.default_rng(seed).spawn(6)
        self._rng, heart_rng, brain_rng, room_rng, _, spine_rng = streams
        # The clinic holds the gradiometers' imbalance, which all recordings of a scan must share.
        usual_room_rng, self._clinic_rng = np.random.default_rng(0).spawn(6)[3:5]
        if seed is None:
            # The site is the same at every launch, or no empty room would match its baseline.
            room_rng = usual_room_rng
        self._magnetic = array.picks(Kind.FIELD, Kind.REFERENCE)
        self._ecg = array.picks(Kind.ECG)
        self._triggers = array.picks(Kind.TRIGGER)
        self._pickup = Pickup.of_coils([c.coil for c in array.channels if c.coil is not None])

        self._heart = Heart(heart_rng)
        self.brain = Brain(brain_rng, self._sfreq) if profile.body is Body.HEAD else None
        self.head: Head | None = None
        if self.brain is not None:
            self.head = Head(self.brain, self._pickup, array.origin, instrument.head_coils_hz)
        self.head_coils_on = bool(instrument.head_coils_hz)
        self.restless = False
        self.unshielded = profile.unshielded
        self.empty = False
        self.heartbeats = False
        self.blinks = False
        self.staged: Subject | None = None
        self._spine: Subject | None = None
        if profile.body is Body.BACK:
            self.staged = self._spine = Spine(self._pickup, array, self._sfreq, spine_rng)
        self._room = Room(
            room_rng, self._pickup, profile.mains_hz, self._sfreq, _HUM_T[profile.body]
        )
        self._chest_leads = HalfSpaceLeads(self._pickup)
        low = array.positions.min(axis=0)
        high = array.positions.max(axis=0)
        self._heart_centre = np.append((low[:2] + high[:2]) / 2, low[2] - HEART_DEPTH_M)

        self._largest_count = 2 ** (profile.bits - 1) - 1
        # The full scale holds the calibration, so counts times gains are right.
        self._gains = instrument.signs * instrument.full_scale / self._largest_count
        self._gains[self._triggers] = 1.0
        self._noise = instrument.noise_density * np.sqrt(self._sfreq / 2)
        self._noise[array.picks(Kind.ECG, Kind.EEG, Kind.AUX)] = _VOLT_NOISE
        self._offsets = _OFFSET_SHARE_OF_RANGE * instrument.full_scale
        self._offsets *= room_rng.uniform(-1, 1, len(array))
        self._offsets[self._triggers] = 0
        for name, (low, high) in instrument.limits.items():
            row = array.names.index(name)
            low, high = np.clip(
                (low, high), -instrument.full_scale[row], instrument.full_scale[row]
            )
            self._offsets[row] = low + 0.6 * (high - low)
        # Floating point, so that a channel can fail with NaN; every count is still exact.
        self._dtype = np.dtype(np.float32 if profile.bits <= 24 else np.float64)
        self.failures = Failures(instrument, self._rng, self._noise)
        self._next_dropout = 0

        *limits, start = _BED_M[profile.body]
        self.bed_limits = np.array(limits)
        self.move_bed(start)

    def move_bed(self, shift: ArrayLike) -> None:
        """Put the bed at (x, y, z) metres, as far as it travels. Safe from any thread.

        Once samples flow, a head takes its time to get there.
        """
        self.bed: Floats = np.clip(np.asarray(shift, dtype=float), *self.bed_limits)

    def open(self) -> StreamInfo:
        if Trouble.UNPLUGGED in self.failures.active:
            raise InputError("It does not answer.")
        profile = self._instrument.profile
        return StreamInfo(
            self._instrument.array,
            self._sfreq,
            self._gains,
            "simulator",
            self._dtype,
            profile.name,
            simulated=True,
            mains_hz=profile.mains_hz,
            full_scale=self._instrument.full_scale,
            limits=self._instrument.limits,
            head_coils_hz=self._instrument.head_coils_hz,
            digitisation=self.head.digitisation if self.head else None,
            exam=self._instrument.exam,
        )

    def start(self) -> None:
        self.pacer = Pacer(self._sfreq, self._position)

    def read(self) -> Block | None:
        failing = self.failures.active
        if Trouble.UNPLUGGED in failing:
            raise SourceLost("The simulator was unplugged.")
        if Trouble.STALL in failing:
            time.sleep(_LONGEST_BLOCK_S)
            self.start()
            return None
        if Trouble.DROPOUTS in failing and self._position >= self._next_dropout:
            self._position += round(_DROPOUT_S * self._sfreq)
            self._next_dropout = self._position + round(_DROPOUT_EVERY_S * self._sfreq)
        due = self.pacer.wait(self._position) - self._position
        return self.generate(min(due, round(_LONGEST_BLOCK_S * self._sfreq))) if due > 0 else None

    def generate(self, count: int) -> Block:
        """The next samples, without waiting for their time."""
        start = self._position
        self._position = self._position + count
        return Block(start, self._counts(np.arange(start, start + count) / self._sfreq).T)

    def _counts(self, times: Floats) -> Raw:
        """(times, channels)"""
        white = self._rng.standard_normal((len(times), len(self._noise)), dtype=np.float32)
        values = white * self._noise + self._offsets
        room = self._clinic if self.unshielded else self._room
        values[:, self._magnetic] += self._subject(times, values) + room.readings(times)
        self.failures.apply(times, values)
        counts = np.rint(values / self._gains)
        return np.clip(counts, -self._largest_count, self._largest_count).astype(self._dtype)

    def _subject(self, times: Floats, values: Floats) -> Floats | float:
        """The magnetic readings of what is on the bed. Its ECG and triggers go into `values`."""
        # The spine is a patient too: it leaves an empty room, and returns to a cleared stage.
        staged = self.staged or self._spine
        if staged is not None and not (self.empty and staged is self._spine):
            values[:, self._triggers] = staged.trigger(times)[:, None]
            return staged.readings(times, self.bed)
        if self.empty:
            return 0.0
        places, moments = self._heart.dipole(times)
        values[:, self._ecg] += self._heart.ecg(times, moments)[:, None]
        if self.brain is None or self.head is None:
            lead = self._chest_leads(self._heart_centre + self.bed + places)
            return np.einsum("ctj,tj->tc", lead, moments)
        values[:, self._triggers] = self.brain.trigger(times)[:, None]
        body = self.head.readings(times, self.bed, self.restless, self.head_coils_on)
        if self.heartbeats:
            body += self._artefacts.heartbeats(moments)
        if self.blinks:
            body += self._artefacts.blinks(times)
        return body

    @cached_property
    def _clinic(self) -> Clinic:
        channels = self._instrument.array.channels
        mains_hz = self._instrument.profile.mains_hz
        return Clinic(self._clinic_rng, list(channels), mains_hz, self._sfreq)

    @cached_property
    def _artefacts(self) -> Artefacts:
        assert self.head is not None
        return Artefacts(self._pickup, self._instrument.array.origin, self.head.size)
