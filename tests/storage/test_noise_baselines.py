from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from isofield.analysis.errors import InputError
from isofield.analysis.noise.check import RoomNoise
from isofield.analysis.sensors.stream import StreamInfo
from isofield.storage.noise_baselines import NoiseFile
from support import grid_array

INFO = StreamInfo(grid_array(), 1000.0, np.ones(36), "nidaq", profile="../site")


def noise(day):
    measured = datetime(2026, 3, day, 8, tzinfo=UTC)
    return RoomNoise(measured=measured, bands=("Mains",), densities={"A1": (day * 1e-14,)})


def test_baselines_are_kept_and_belong_to_one_real_or_simulated_instrument():
    for day in (1, 2):
        NoiseFile(INFO).add(noise(day))
    history = NoiseFile(INFO).read()
    assert (history.baselines, history.baseline) == ([noise(1), noise(2)], noise(2))
    assert NoiseFile(INFO).path.parent.name == "noise"
    simulated = NoiseFile(replace(INFO, simulated=True))
    assert simulated.read().baseline is None
    assert NoiseFile(replace(INFO, array=grid_array(5))).read().baseline is None
    simulated.path.write_bytes(NoiseFile(INFO).path.read_bytes())
    with pytest.raises(InputError, match="belongs to the real instrument"):
        simulated.read()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b'{"format_version": 2}', "newer"),
        (b"{", "damaged"),
        (b"{}", "damaged"),
        (b"\xff", "damaged"),
    ],
)
def test_a_damaged_or_newer_file_is_reported_and_left_alone(content, cause):
    file = NoiseFile(INFO)
    file.path.parent.mkdir(parents=True)
    file.path.write_bytes(content)
    with pytest.raises(InputError, match=cause):
        file.add(noise(1))
    assert file.path.read_bytes() == content
