"""One continuous, hardware-timed task over all wired inputs, so that they share a clock."""

import logging
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.sensors.wiring import Wire
from .cards import COUPLINGS, TERMINALS, optional
from .faults import NOT_SUPPORTED, code_of, refusals

log = logging.getLogger(__name__)
# The driver's buffer holds this many seconds, or as near as fits in that many samples.
_BUFFER_S = (2.0, 30.0)
_BUFFER_SAMPLES = 64e6
# Some cards want a buffer that is a whole number of transfers.
_BUFFER_STEP = 1024


class InputTask:
    """Reserves the cards, or raises `InputError`. The attributes are what the cards settled on."""

    def __init__(self, wires: Sequence[Wire], sfreq: float) -> None:
        import nidaqmx
        from nidaqmx.stream_readers import AnalogMultiChannelReader
        from nidaqmx.system import Device

        with refusals():
            self._task = nidaqmx.Task()
        try:
            channels = [self._add(wire) for wire in wires]
            with refusals():
                self._commit(sfreq, len(wires))
                self.sfreq = float(self._task.timing.samp_clk_rate)
                self.ranges_v: Floats = np.array([min(-c.ai_min, c.ai_max) for c in channels])
                self.delays_s: Floats = np.array([self._delay_s(c) for c in channels])
                # The first sample waits for the filter, even where its delay is removed.
                filters_s = [self._seconds(c, "ai_filter_delay") for c in channels]
                self.filling_s = float(np.nan_to_num(filters_s).max())
                cards = {wire.card for wire in wires}
                self.simulated = any(optional(Device(card), "is_simulated") for card in cards)
                self._reader = AnalogMultiChannelReader(self._task.in_stream)
        except BaseException:
            self.close()
            raise

    def start(self) -> None:
        with refusals():
            self._task.start()

    def waiting(self) -> int | None:
        """Samples per input in the driver's buffer, or None after a fault."""
        return optional(self._task.in_stream, "avail_samp_per_chan")

    def read(self, count: int, timeout_s: float) -> tuple[Floats, Exception | None]:
        """Volts (inputs, up to `count`), and the error that cut the read short, if one did."""
        from nidaqmx.errors import Error

        rows = len(self.ranges_v)
        fault = None
        volts = np.empty((rows, count))
        try:
            got = self._reader.read_many_sample(volts, count, timeout_s)
        except Error as error:
            got = max(getattr(error, "samps_per_chan_read", 0), 0)
            fault = error
        if got < count:
            # A short read is packed at the start of the array, not left in its rows.
            volts = volts.ravel()[: rows * got].reshape(rows, got).copy()
        return volts, fault

    def close(self) -> None:
        from nidaqmx.errors import Error

        try:
            self._task.close()
        except Error as error:
            log.info("Clearing the task gave error %s", code_of(error))  # Usual after a removal.

    def _add(self, wire: Wire) -> Any:
        from nidaqmx import DaqError, constants

        with refusals(f"{wire.channel} on {wire.input}: "):
            channel = self._task.ai_channels.add_ai_voltage_chan(
                wire.input,
                terminal_config=constants.TerminalConfiguration[TERMINALS[wire.terminal]],
                min_val=-wire.range_v,
                max_val=wire.range_v,
            )
            try:
                channel.ai_coupling = constants.Coupling[COUPLINGS[wire.coupling]]
            except DaqError as error:
                # A card that has no such setting is DC-coupled.
                if (error.error_code, wire.coupling) != (NOT_SUPPORTED, "dc"):
                    raise
            return channel

    def _commit(self, sfreq: float, n_inputs: int) -> None:
        from nidaqmx.constants import AcquisitionType, OverwriteMode, TaskMode

        task = self._task
        task.timing.cfg_samp_clk_timing(sfreq, sample_mode=AcquisitionType.CONTINUOUS)
        rate = task.timing.samp_clk_rate
        samples = rate * np.clip(_BUFFER_SAMPLES / (rate * n_inputs), *_BUFFER_S)
        task.in_stream.input_buf_size = math.ceil(samples / _BUFFER_STEP) * _BUFFER_STEP
        task.in_stream.overwrite = OverwriteMode.DO_NOT_OVERWRITE_UNREAD_SAMPLES
        task.control(TaskMode.TASK_COMMIT)

    def _delay_s(self, channel: Any) -> float:
        """How late the samples are. A card that removes its delay also removes the adjustment."""
        if optional(channel, "ai_remove_filter_delay"):
            return 0.0 - self._seconds(channel, "ai_filter_delay_adjustment")
        return self._seconds(channel, "ai_filter_delay")

    def _seconds(self, channel: Any, name: str) -> float:
        """Zero on cards without a delta-sigma converter, and NaN if given in unknown ticks."""
        if not (delay := optional(channel, name)):
            return 0.0
        unit = getattr(optional(channel, "ai_filter_delay_units"), "name", "")
        return delay * {"SECONDS": 1.0, "SAMPLE_CLOCK_PERIODS": 1 / self.sfreq}.get(unit, math.nan)
