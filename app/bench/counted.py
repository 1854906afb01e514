"""The `meg500` simulator with a pattern that proves each sample of each channel arrived.

Run as a program, it records like `isofield record` until it is killed.
"""

import sys
from argparse import Namespace
from pathlib import Path

import numpy as np

from ...analysis.arrays import Raw
from ...analysis.sensors.profile import load_instrument
from ...analysis.sensors.stream import Block
from ...devices.simulator.source import Simulator
from ...storage.hdf5.reader import Hdf5Recording
from ..commands.record import record

PROFILE = "meg500"
_INDEX = "AUX 001"
_SUM = "AUX 002"
_MODULUS = 1 << 22


class CountedSimulator(Simulator):
    """One spare channel carries the sample's index, another the sum of all the other channels."""

    def __init__(self, announce: bool = False) -> None:
        instrument = load_instrument(PROFILE)
        super().__init__(instrument)
        self._rows = [instrument.array.names.index(name) for name in (_INDEX, _SUM)]
        self._announce = announce

    def start(self) -> None:
        super().start()
        if self._announce:
            print(self.pacer.started_at, flush=True)

    def generate(self, count: int) -> Block:
        block = super().generate(count)
        block.samples[self._rows[0]] = np.arange(block.start, block.stop) % _MODULUS
        block.samples[self._rows[1]] = _sums(block.samples, self._rows[1])
        return block


def proven_samples(recording: Hdf5Recording) -> int:
    """How many samples are in their place with the right values."""
    index, total = (recording.info.array.names.index(name) for name in (_INDEX, _SUM))
    proven = 0
    first = None
    for block in recording.blocks(0, recording.stop):
        first = int(block.samples[index, 0]) - block.start if first is None else first
        in_place = block.samples[index] == (first + np.arange(block.start, block.stop)) % _MODULUS
        proven += int((in_place & (block.samples[total] == _sums(block.samples, total))).sum())
    return proven


def _sums(samples: Raw, own_row: int) -> Raw:
    return (samples.sum(axis=0, dtype=np.float64) - samples[own_row]) % _MODULUS


if __name__ == "__main__":
    source = CountedSimulator(announce=True)
    print("ready", flush=True)
    record(source, Namespace(out=Path(sys.argv[1]), seconds=60, force=False, json=True))
