"""The simulator as a source: a patient on a bed, in a room, under a profile's sensors."""

import time
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ...analysis.arrays import Floats, Raw
from ...analysis.errors import InputError
from ...analysis.sensors.array import Kind
from ...analysis.sensors.pickup import Pickup
from ...analysis.sensors.profile import Instrument
from ...analysis.sensors.stream import Block, StreamInfo
from ..pacer import Pacer
from ..source import Source, SourceLost
from .chest.condition import Condition
from .clinic import UnshieldedClinic
from .faults import Failures, Trouble
from .registry import make_subject
from .room import Room
from .subject import Emitter, Setup, Subject

_LONGEST_BLOCK_S = 0.1
_OFFSET_SHARE_OF_RANGE = 0.03
_DROPOUT_S = 0.3
_DROPOUT_EVERY_S = 6.0
_VOLT_NOISE = 4e-6
# The bed's lowest and highest shift, and where it starts: a patient is never placed right at once.
_FLAT_BED_M = ((-0.1, -0.1, -0.08), (0.1, 0.1, 0.01), (0.02, -0.015, 0.0))
_HELMET_BED_M = ((-0.015, -0.015, -0.04), (0.015, 0.03, 0.015), (0.004, -0.003, -0.006))
# Helmets stand in better-shielded rooms.
_FLAT_HUM_T = 1e-10
_HELMET_HUM_T = 1e-12


class Simulator(Source):
    """Delivers converter counts.

    `subject` is the patient, or None if the profile's exam has none; `notes` then say so. These
    may be set from any thread: `unshielded`; `empty`, a room without the patient; and `staged`,
    which takes the patient's place even in an empty room.
    """

    def __init__(self, instrument: Instrument, seed: int | None = None) -> None:
        profile = instrument.profile
        array = instrument.array
        self._instrument = instrument
        self._sfreq = profile.sfreq_hz
        self._position = 0
        self.body = profile.body
        streams = np.random.default_rng(seed).spawn(6)
        self._rng = streams[0]
        room_rng = streams[3]
        # The clinic holds the gradiometers' imbalance, which all recordings of a scan must share.
        usual_room_rng, self._clinic_rng = np.random.default_rng(0).spawn(6)[3:5]
        if seed is None:
            # The site is the same at every launch, or no empty room would match its baseline.
            room_rng = usual_room_rng
        self._magnetic = array.picks(Kind.FIELD, Kind.REFERENCE)
        self._ecg = array.picks(Kind.ECG)
        self._triggers = array.picks(Kind.TRIGGER)
        self._pickup = Pickup.of_coils([c.coil for c in array.channels if c.coil is not None])

        self.unshielded = profile.unshielded
        self.empty = False
        self.staged: Emitter | None = None
        self.subject: Subject | None = None
        setup = Setup(instrument, self._pickup, (streams[1], streams[2], streams[5]))
        try:
            self.subject = make_subject(setup)
        except InputError as error:
            self.notes = (f"{error} The simulated room is empty.",)
        hum_t = _FLAT_HUM_T if array.is_flat else _HELMET_HUM_T
        self._room = Room(room_rng, self._pickup, profile.mains_hz, self._sfreq, hum_t)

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
        self._labelled = False

        *limits, start = _FLAT_BED_M if array.is_flat else _HELMET_BED_M
        self.bed_limits = np.array(limits)
        self.move_bed(start)

    def move_bed(self, shift: ArrayLike) -> None:
        """Put the bed at (x, y, z) metres, as far as it travels. Safe from any thread.

        Once samples flow, a head takes its time to get there.
        """
        self.bed: Floats = np.clip(np.asarray(shift, dtype=float), *self.bed_limits)

    @property
    def label(self) -> str:
        """A heart that has been healthy and at rest all along needs none."""
        condition = self.subject.condition if self.subject else None
        if condition is None or (condition == Condition() and not self._labelled):
            return ""
        self._labelled = True
        if self.empty or self.staged:
            return "Simulated heart: none"
        return f"Simulated heart: {condition.description}"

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
            digitisation=self.subject.digitisation if self.subject else None,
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
        values[:, self._magnetic] += self._on_bed(times, values) + room.readings(times)
        self.failures.apply(times, values)
        counts = np.rint(values / self._gains)
        return np.clip(counts, -self._largest_count, self._largest_count).astype(self._dtype)

    def _on_bed(self, times: Floats, values: Floats) -> Floats | float:
        """The magnetic readings of what is on the bed. Its ECG and triggers go into `values`."""
        emitter = self.staged or (None if self.empty else self.subject)
        if emitter is None:
            return 0.0
        readings = emitter.readings(times, self.bed)
        if readings.ecg is not None:
            values[:, self._ecg] += readings.ecg[:, None]
        if readings.trigger is not None:
            values[:, self._triggers] = readings.trigger[:, None]
        return readings.magnetic

    @cached_property
    def _clinic(self) -> UnshieldedClinic:
        channels = self._instrument.array.channels
        mains_hz = self._instrument.profile.mains_hz
        return UnshieldedClinic(self._clinic_rng, list(channels), mains_hz, self._sfreq)
