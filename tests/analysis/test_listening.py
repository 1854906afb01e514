"""Repeated looks at a stream's last seconds."""

import numpy as np

from isofield.analysis.beats.guidance import LISTENING
from isofield.analysis.beats.listen import listen
from isofield.analysis.maps.mapper import Mappers
from isofield.analysis.signal.display import Stretch
from isofield.storage.opening import open_recording
from support import simulate_file


def test_guidance_is_worked_out_again_only_for_a_new_wave_or_other_channels(tmp_path):
    with open_recording(simulate_file(tmp_path / "a.h5", 8)) as recording:
        values = recording.read(0, recording.stop)
        mappers = Mappers(recording.info.array)

    def look(stop, last=None, bads=frozenset()):
        stretch = Stretch(stop - 5000, values[:, stop - 5000 : stop])
        return listen(mappers, bads, stretch, 1000, LISTENING, True, last)

    first = look(6000)
    stop = first.start + first.beats.r_peak.sample + 550
    first = look(stop)
    assert look(stop + 100, first).guidance is first.guidance
    assert look(stop + 100, first, frozenset({"A1"})).guidance is not first.guidance
    later = look(stop + 900, first).guidance
    assert later is not first.guidance
    assert np.array_equal(later.offset, look(stop + 900).guidance.offset)
