"""Helpers that several test modules share."""

import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from isofield.analysis.cards import ExamCard, ScanPlace
from isofield.analysis.cleaning.plan import CleaningPlan
from isofield.analysis.sensors.array import Body, Channel, Kind, SensorArray
from isofield.analysis.sensors.coils import axial_coil
from isofield.analysis.sensors.profile import load_instrument
from isofield.analysis.sensors.stream import Block, StreamInfo
from isofield.devices.simulator.source import Simulator
from isofield.storage.hdf5.writer import Hdf5Writer
from isofield.storage.scan_folder import next_try

CHECKOUT = Path(__file__).resolve().parents[1]
DATA = CHECKOUT.parent / "shared" / "data"


def data_file(name):
    """A public recording from beside the checkout; skips the test where it is absent."""
    path = DATA / name
    if not path.exists():
        pytest.skip(f"The public recording {name} is not in ../shared/data")
    return path


def grid_array(count=6, pitch=0.04):
    """Point magnetometers on a square grid about the origin."""
    steps = (np.arange(count) - (count - 1) / 2) * pitch
    return flat_array([(x, y) for y in steps for x in steps])


def flat_array(sites, normals=((0, 0, 1),)):
    coils = [axial_coil((x, y, 0), normal) for x, y in sites for normal in normals]
    channels = (Channel(f"S{i}", Kind.FIELD, "T", coil) for i, coil in enumerate(coils))
    return SensorArray(tuple(channels), Body.CHEST)


def biot_savart_z(points, position, moment):
    """Bz of a current dipole: over a half-space, volume currents add nothing to it."""
    apart = np.asarray(points) - position
    return 1e-7 * np.cross(moment, apart)[..., 2] / np.linalg.norm(apart, axis=-1) ** 3


def moment_at(angle_deg, size=1e-6):
    """A horizontal moment at an angle of the ECG's convention."""
    return size * np.array([np.cos(np.radians(angle_deg)), -np.sin(np.radians(angle_deg)), 0])


def counter_stream(n_channels=3, sfreq=1000.0):
    channels = tuple(Channel(f"C{i}", Kind.AUX, "a.u.") for i in range(n_channels))
    return StreamInfo(SensorArray(channels), sfreq, np.ones(n_channels), "test", np.dtype(np.int32))


def counter(start, stop, n_channels=3):
    """Samples that each say their own index and channel."""
    values = np.arange(start, stop) * n_channels + np.arange(n_channels)[:, None]
    return Block(start, values.astype(np.int32))


def wait_for(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "The condition never came true"
        time.sleep(0.005)


ISOFIELD = [sys.executable, "-P", "-m", "isofield.app"]


class Collector:
    def __init__(self):
        self.blocks, self.gaps = [], []

    def deliver(self, block, gap):
        self.blocks.append(block)
        self.gaps += [gap] if gap else []


def simulate_file(path, seconds, profile="mcg36", bed=(0, 0, 0), card=None, seed=0, finish=True):
    """A recording of the simulator, made without waiting."""
    simulator = Simulator(load_instrument(profile), seed)
    simulator.move_bed(bed)
    info = replace(simulator.open(), card=card)
    writer = Hdf5Writer(path, info)
    for _ in range(seconds):
        writer.append(simulator.generate(round(info.sfreq)))
    writer.finish() if finish else writer.abandon()
    return path


def simulate_scan(folder, seconds, profile="mcg4-scan", indices=None, card=None):
    """At an unshielded site the cards hold the plan that the console puts there."""
    stated, card = load_instrument(profile).profile, card or ExamCard()
    offsets = stated.scan.offsets_m
    if stated.unshielded and card.cleaning is None:
        card = card.model_copy(update={"cleaning": CleaningPlan(regression="adaptive")})
    folder.mkdir(parents=True, exist_ok=True)
    for index in range(len(offsets)) if indices is None else indices:
        here = card.model_copy(update={"scan": ScanPlace(index=index, offsets_m=offsets)})
        x, y = offsets[index]
        simulate_file(next_try(folder, index), seconds, profile, (-x, -y, 0), here, seed=index + 1)
    return folder
