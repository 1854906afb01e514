"""NI cards as a source: volts as the driver delivers them, with gains from the profile."""

import math
from dataclasses import replace
from time import monotonic

import numpy as np

from ...analysis.errors import InputError
from ...analysis.sensors.profile import Instrument
from ...analysis.sensors.stream import Block, StreamInfo
from ...analysis.sensors.wiring import Wire, shared_pins
from ..source import Source, SourceLost
from .cards import driver_version, list_cards
from .driver_warnings import DriverWarnings
from .faults import TIMEOUT, code_of, explain
from .notes import notes_on
from .task import InputTask

_SET_UP = "Instrument → Set up NI-DAQmx cards"
_BLOCK_S = 0.015
_LONGEST_BLOCK_S = 0.5
_TIMEOUT_S = 0.1
_JITTER_S = 0.1
_MOST_EMPTY_READS = 15


class NidaqSource(Source):
    """After a restart, samples are numbered on by the computer's clock.

    Arrival times would understate the gap after an overflow, when the last samples to arrive are
    as old as the driver's buffer is long.
    """

    def __init__(self, instrument: Instrument) -> None:
        self._instrument = instrument
        self._task: InputTask | None = None
        self._next = 0
        # A recent time, and the sample that the cards were taking then.
        self._clock = (0.0, 0)
        self._fault = ""
        self._lost_because = ""
        self._empty_reads = 0
        self._warnings = DriverWarnings()

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._warnings.standing

    def open(self) -> StreamInfo:
        self.close()
        driver_version()  # Without the driver, setting up the cards would be the wrong advice.
        instrument = self._instrument
        profile = self._instrument.profile
        rows, wires = self._wired()
        with self._warnings.collecting(lasting=True):
            task = InputTask(wires, profile.sfreq_hz)
            self._task = task
        # A pin used twice would put one channel's signal into another.
        if problem := next(shared_pins(wires, list_cards(with_bits=False)), ""):
            self.close()
            raise InputError(f"{problem} Correct it with {_SET_UP}.")
        self.notes = tuple(notes_on(instrument, wires, task))
        array = replace(
            instrument.array, channels=tuple(instrument.array.channels[r] for r in rows)
        )
        gains = np.array([wire.unit_per_volt * wire.polarity for wire in wires])
        gains *= instrument.gains[rows]
        return StreamInfo(
            array,
            task.sfreq,
            gains,
            "NI-DAQmx",
            profile=profile.name,
            simulated=task.simulated,
            mains_hz=profile.mains_hz,
            full_scale=np.minimum(task.ranges_v * np.abs(gains), instrument.full_scale[rows]),
            limits={name: pair for name, pair in instrument.limits.items() if name in array.names},
            head_coils_hz=instrument.head_coils_hz,
            exam=instrument.exam,
        )

    def start(self) -> None:
        task = self._opened()
        try:
            with self._warnings.collecting(lasting=True):
                task.start()
        except InputError as error:
            raise SourceLost(str(error)) from error
        now = monotonic()
        (then, sample) = self._clock
        self.resumed = self._next > 0
        if self.resumed:
            # At least one sample is missing, so that the break always shows as a gap.
            self._next = max(self._next + 1, sample + round((now - then) * task.sfreq))
            self._lost_because = self._lost_because or (
                f"{self._fault or 'The cards were restarted.'} "
                "The gap's length is estimated from the computer's clock."
            )
        self._clock = (now, self._next)
        self._fault = ""
        self._empty_reads = 0

    def read(self) -> Block | None:
        task = self._opened()
        if self._fault:
            raise SourceLost(self._fault)
        with self._warnings.collecting(lasting=False):
            volts, error = task.read(self._next_count(task), _TIMEOUT_S)
        self._empty_reads = 0 if volts.size else self._empty_reads + 1
        # Nothing comes until the converters' filters have filled.
        patience = _MOST_EMPTY_READS + task.filling_s / _TIMEOUT_S
        if error is not None and code_of(error) != TIMEOUT:
            self._fault = explain(error)
        elif self._empty_reads >= patience:
            self._fault = "The cards stopped delivering samples. Check their cables and power."
        if not volts.size:
            if self._fault:
                raise SourceLost(self._fault)
            return None
        block = Block(self._next, volts, lost_because=self._lost_because)
        self._next = block.stop
        self._lost_because = ""
        return block

    def close(self) -> None:
        task = self._task
        self._task = None
        if task is not None:
            task.close()

    def _opened(self) -> InputTask:
        if self._task is None:
            raise SourceLost("The cards are not open.")
        return self._task

    def _next_count(self, task: InputTask) -> int:
        longest = math.ceil(_LONGEST_BLOCK_S * task.sfreq)
        now = monotonic()
        waiting = task.waiting()
        if waiting is None or waiting >= longest:
            return longest  # After a fault, the read brings what is left and names the cause.
        # Following the cards keeps their drift out of a gap's length. Do not follow them through
        # a silence, or to the end of a buffer that overflowed long ago.
        then, sample = self._clock
        late_s = now - then - (self._next + waiting - sample) / task.sfreq
        if late_s < _JITTER_S and not self._empty_reads:
            self._clock = (now, self._next + waiting)
        return max(waiting, math.ceil(_BLOCK_S * task.sfreq))

    def _wired(self) -> tuple[list[int], list[Wire]]:
        """The wired channels' rows and their wires, in the profile's order."""
        profile = self._instrument.profile
        names = self._instrument.array.names
        if profile.nidaq is None:
            raise InputError(
                f"The profile {profile.name} has no [nidaq] table to say which input carries "
                f"which channel. Make a site profile with {_SET_UP}."
            )
        wires = {wire.channel: wire for wire in profile.nidaq.inputs}
        if unknown := [name for name in wires if name not in names]:
            raise InputError(
                f"The [nidaq] table wires {unknown[0]!r}, but the profile {profile.name} has no "
                f"such channel. Correct it with {_SET_UP}."
            )
        rows = [row for row, name in enumerate(names) if name in wires]
        return rows, [wires[names[row]] for row in rows]
