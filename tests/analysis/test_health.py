from dataclasses import replace

import numpy as np
import pytest

from isofield.analysis.sensors.stream import StreamInfo
from isofield.analysis.signal.display import DisplayRate
from isofield.analysis.signal.health import ChannelCheck, Fault
from isofield.storage.opening import open_recording
from isofield.storage.stretches import StretchReader
from support import data_file, grid_array


@pytest.fixture(scope="module")
def heartbeats():
    with open_recording(data_file("mcg/grid36.csv")) as recording:
        return replace(
            recording.info, full_scale=np.full(37, 1e-2) * ([1e-7] * 36 + [1])
        ), recording.read(0, 20_000)


def test_real_heartbeats_are_no_fault(heartbeats):
    info, values = heartbeats
    check = ChannelCheck(info, live=True)
    assert not any(check.faults(values[:, start : start + 500]) for start in range(0, 19_500, 250))


@pytest.mark.parametrize("live", [True, False])
def test_each_fault_is_found_on_its_channel_during_a_beat(heartbeats, live):
    info, values = heartbeats[0], heartbeats[1][:, 400:900].copy()
    values[1] = values[1, 0]
    values[8, 300:305] = -1e-9
    values[15] += 5e-12 * np.random.default_rng(0).standard_normal(500)
    values[22, 240:] += 1e-10
    values[29, 77] = np.nan
    values[30, 100] += 1e-10  # A lone spike leaves the level as it was.
    values[36] = 0
    assert ChannelCheck(info, live).faults(values) == {
        "A2": Fault.FLAT,
        "B3": Fault.SATURATED,
        "C4": Fault.NOISY,
        "D5": Fault.JUMP,
        "E6": Fault.NOT_A_NUMBER,
        "ECG": Fault.FLAT,
    }


def test_a_computed_table_is_not_mistaken_for_a_dead_instrument():
    info, constant = StreamInfo(grid_array(), 1000.0, np.ones(36), "test"), np.ones((36, 500))
    assert not ChannelCheck(info, live=False).faults(constant)
    assert len(ChannelCheck(info, live=True).faults(constant)) == 36


@pytest.mark.parametrize(
    "name",
    [
        "somMDYO-18av.ds",
        "test_ctf_comp_raw.fif",
        "141027_cropped_90Hz_raw.fif",
        "bti/test_pdf_linux",
    ],
)
def test_good_channels_of_real_meg_files_pass(name):
    with open_recording(data_file(f"meg/{name}")) as recording:
        faults = StretchReader(recording, DisplayRate(recording.info)).faults(0, recording.stop)
        array = recording.info.array
    assert not set(faults) & {array.names[row] for row in array.placed} - array.bads
