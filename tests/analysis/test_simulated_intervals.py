"""The exam's intervals against the truth of the distributed heart."""

import numpy as np
import pytest

from isofield.analysis.exams.cardiac.edits import CardiacEdits
from isofield.analysis.exams.cardiac.exam import Study
from isofield.analysis.sensors.profile import load_instrument
from isofield.devices.simulator.chest.condition import Condition
from isofield.devices.simulator.source import Simulator


@pytest.mark.parametrize("words", ["sinus", "av-block=1", "lbbb", "paced=ventricle", "stress"])
def test_the_intervals_are_those_simulated(words):
    simulator = Simulator(load_instrument("mcg36"), seed=0)
    simulator.subject.condition = Condition.from_words([words])
    simulator.move_bed((0, 0, 0))
    info = simulator.open()
    exam = Study(info, info.to_si(simulator.generate(15_000).samples)).conclude(CardiacEdits())
    table = {measure.key: measure.value for measure in exam.measures.table}
    beats = simulator.subject.conduction.beats
    # A paced QRS is measured from its spike, which the filters spread to 15 ms before it.
    tolerance_s = 0.025 if words.startswith("paced") else 0.012
    for key in ("pq_s", "qrs_s", "qt_s"):
        truth = np.mean([getattr(beat, key) for beat in beats])
        assert table[key] == pytest.approx(truth, abs=tolerance_s), key
