"""Stands in for NI's driver below nidaqmx, so that its real Task, System and readers run.

It follows the driver's documentation, and was never compared with a card.
"""

import time
import warnings
from dataclasses import dataclass, field
from itertools import count

import numpy as np
from nidaqmx import constants as ni
from nidaqmx import utils
from nidaqmx.errors import DaqError, DaqNotFoundError, DaqReadError, DaqWarning

RSE, NRSE, DIFF, PSEUDO_DIFF = 1, 2, 4, 8
_TERMINAL_BITS = {10083: RSE, 10078: NRSE, 10106: DIFF, 12529: PSEUDO_DIFF}


@dataclass
class FakeCard:
    """By default a multiplexed 16-bit card. `number` marks its samples."""

    number: int
    model: str = "PXIe-6363"
    inputs: int = 32
    bits: int = 16
    ranges: tuple = (1.0, 2.0, 5.0, 10.0)
    top_rate: float = 1e6
    lowest_rate: float = 0.1
    timebase: float = 1e8
    delay_samples: float | None = None
    has_coupling: bool = True
    simulated: bool = False
    bank: int = 16
    removes_delay: bool | None = None
    delay_adjustment: float | None = None

    def terminals(self, n):
        if self.delay_samples:
            return DIFF | PSEUDO_DIFF
        return RSE | NRSE | (DIFF if n % self.bank < self.bank // 2 else 0)


def delta_sigma(number):
    return FakeCard(number, "PXIe-4498", 16, 24, (0.316, 10.0), 204800, 100, 13107200, 64)


def volts(card, inputs, start, stop):
    """What these inputs of the card with this number deliver: each value occurs once."""
    return card + np.array(inputs)[:, None] / 64 + np.arange(start, stop) / 2**26


@dataclass
class FakeTask:
    channels: dict = field(default_factory=dict)
    rate: float = 0.0
    mode: int = ni.AcquisitionType.FINITE.value
    buffer: int = 0
    overwrite: int | None = None
    running: bool = False
    acquired: int = 0
    taken: int = 0
    fault: int = 0


class FakeDriver:
    """Samples come when a test calls `acquire`, or as they are asked for if `flowing`."""

    def __init__(self, **cards):
        self.cards = cards
        self.tasks = {}
        self.flowing = False
        self.can_share = True
        self.in_use = False
        # The code of the warning that each `commit`, `start` or `read` gives.
        self.warns = {}
        self._handles = count(1)

    def install(self, monkeypatch):
        monkeypatch.setattr(utils, "_select_interpreter", lambda *_, **__: self)
        return self

    @property
    def task(self):
        (task,) = self.tasks.values()
        return task

    def acquire(self, samples):
        task = self.task
        assert task.running
        if task.acquired + samples > task.taken + task.buffer:
            task.fault = -200279
        task.acquired = min(task.acquired + samples, task.taken + task.buffer)

    def unplug(self, name):
        for task in list(self.tasks.values()):
            task.fault = -200045
        return self.cards.pop(name)

    def _warn(self, step):
        if code := self.warns.get(step):
            warnings.warn(DaqWarning("The driver's\nown words.", code), stacklevel=1)

    def _card(self, name):
        if (card := self.cards.get(name.partition("/")[0])) is None:
            raise DaqError("Device identifier is invalid.", -200220)
        return card

    @staticmethod
    def _answer(values, attribute):
        if values.get(attribute) is None:
            raise DaqError("Specified property is not supported by the device.", -200452)
        return values[attribute]

    def get_system_info_attribute_uint32(self, attribute):
        return {0x1272: 25, 0x1923: 5, 0x2F22: 0}[attribute]

    def get_system_info_attribute_string(self, attribute):
        return {0x193B: ", ".join(self.cards)}[attribute]

    def _device(self, name, attribute):
        card = self._card(name)
        values = {
            0x0631: card.model,
            0x0632: 0 if card.simulated else 0x1A2B3C0 + card.number,
            0x22CA: card.simulated,
            0x231E: ", ".join(f"{name}/ai{n}" for n in range(card.inputs)),
            0x298C: card.top_rate,
            0x298D: card.top_rate,
            0x298E: card.lowest_rate,
            0x298F: bool(card.delay_samples),
            0x2990: [limit for high in card.ranges for limit in (-high, high)],
            0x2994: (3 if card.delay_samples else 2) if card.has_coupling else None,
        }
        return self._answer(values, attribute)

    get_device_attribute_string = get_device_attribute_uint32 = _device
    get_device_attribute_int32 = get_device_attribute_bool = _device
    get_device_attribute_double = get_device_attribute_double_array = _device

    def get_physical_chan_attribute_int32(self, name, attribute):
        return {0x2342: self._card(name).terminals(int(name.split("/ai")[1]))}[attribute]

    def create_task(self, name):
        self.tasks[handle := next(self._handles)] = FakeTask()
        return handle, True

    def get_task_attribute_string(self, handle, attribute):
        return {0x1276: f"_unnamedTask<{handle}>"}[attribute]

    def clear_task(self, handle):
        if self.tasks.pop(handle).fault == -200045:
            raise DaqError("The device was removed.", -200045)

    def internal_get_last_created_chan(self):
        raise NotImplementedError

    def create_ai_voltage_chan(self, handle, name, alias, terminal, low, high, units, scale):
        card, n, channels = self._card(name), int(name.split("/ai")[1]), self.tasks[handle].channels
        if n >= card.inputs:
            raise DaqError("Physical channel specified does not exist on this device.", -200170)
        if not self.can_share and any(c["card"] is not card for c in channels.values()):
            raise DaqError("One task cannot contain multiple independent devices.", -200558)
        if high > max(card.ranges):
            said = f"Requested value is not supported.\nMaximum Value: {max(card.ranges)}"
            raise DaqError(said, -200077, "_unnamedTask")
        if terminal != -1 and not card.terminals(n) & _TERMINAL_BITS[terminal]:
            raise DaqError("Requested value is not supported.\nProperty: AI.TermCfg", -200077)
        limit = min(limit for limit in card.ranges if limit >= high)
        channels[name] = {"card": card, "n": n, "terminal": terminal, "range": limit}

    def set_chan_attribute_int32(self, handle, name, attribute, value):
        self._answer({0x64: self._card(name).has_coupling or None}, attribute)
        self.tasks[handle].channels[name]["coupling"] = value

    def _channel(self, handle, name, attribute):
        channel, card = self.tasks[handle].channels[name], self._card(name)
        values = {
            0x17DD: channel["range"],
            0x17DE: -channel["range"],
            0x1765: float(card.bits),
            0x2FED: card.delay_samples,
            0x2FBD: card.removes_delay,
            0x3074: card.delay_adjustment,
            0x3071: ni.DigitalWidthUnits.SAMPLE_CLOCK_PERIODS.value,
        }
        return self._answer(values, attribute)

    get_chan_attribute_double = get_chan_attribute_int32 = get_chan_attribute_bool = _channel

    def cfg_samp_clk_timing(self, handle, rate, source, edge, mode, samples):
        task = self.tasks[handle]
        timebase = next(iter(task.channels.values()))["card"].timebase
        task.rate, task.mode, task.buffer = timebase / int(timebase / rate), mode, samples

    def get_timing_attribute_double(self, handle, attribute):
        return {0x1344: self.tasks[handle].rate}[attribute]

    def set_buffer_attribute_uint32(self, handle, attribute, value):
        setattr(self.tasks[handle], {0x186C: "buffer"}[attribute], value)

    def set_read_attribute_int32(self, handle, attribute, value):
        setattr(self.tasks[handle], {0x1211: "overwrite"}[attribute], value)

    def task_control(self, handle, action):
        self._warn("commit")
        if self.in_use:
            raise DaqError("The specified resource is reserved.", -50103)

    def start_task(self, handle):
        task = self.tasks[handle]
        if task.fault:
            raise DaqError("The task cannot start.", task.fault)
        self._warn("start")
        task.running = True

    def get_read_attribute_uint32(self, handle, attribute):
        task = self.tasks[handle]
        if attribute == 0x217B:
            return len(task.channels)
        if task.fault and task.fault != -200279:
            raise DaqError("The task has failed.", task.fault)
        return {0x1223: task.acquired - task.taken}[attribute]

    def read_analog_f64(self, handle, wanted, timeout, fill_mode, array):
        task = self.tasks[handle]
        assert task.running and array.flags.c_contiguous and array.dtype == np.float64
        assert fill_mode == ni.FillMode.GROUP_BY_CHANNEL.value
        if self.flowing and not task.fault:
            time.sleep(0.002)
            task.acquired = max(task.acquired, task.taken + wanted)
        start = task.taken
        task.taken = min(start + wanted, task.acquired)
        rows = [
            volts(c["card"].number, [c["n"]], start, task.taken) for c in task.channels.values()
        ]
        packed = np.concatenate(rows).ravel()
        array.fill(np.nan)
        array.ravel()[: packed.size] = packed
        if (got := task.taken - start) < wanted:
            raise DaqReadError("The read failed.", task.fault or -200284, got)
        self._warn("read")
        return array, got


def remove_driver(monkeypatch):
    """As on a computer without NI-DAQmx, even where the tests run on one that has it."""

    def missing(*_, **__):
        raise DaqNotFoundError("Could not find an installation of NI-DAQmx.")

    monkeypatch.setattr(utils, "_select_interpreter", missing)
