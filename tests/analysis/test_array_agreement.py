"""The same dipole in a half-space, beating under different arrays."""

from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from analysed import report_of
from half_space_heart import half_space_simulator

from isofield.analysis.beats.detect import detect_beats
from isofield.analysis.beats.guidance import Status, guide
from isofield.analysis.beats.recent import recent_beats
from isofield.analysis.beats.running import RunningAverage
from isofield.analysis.conductors.usual import conductor_for
from isofield.analysis.exams.cardiac.edits import CardiacEdits
from isofield.analysis.exams.cardiac.exam import Study
from isofield.analysis.exams.cardiac.instants import BeatReader
from isofield.analysis.exams.cardiac.sheets import integral_sheet, peak_tiles
from isofield.analysis.maps.poles import axis_angle_deg, find_poles
from isofield.analysis.sensors.array import Kind
from isofield.analysis.sensors.pickup import Pickup
from isofield.analysis.sensors.profile import load_instrument
from isofield.analysis.signal.display import Stretch
from isofield.analysis.signal.filters import Filters, StreamFilter
from isofield.widgets.report.document import report_pages
from support import moment_at

OTHERS = ("mcg62", "mcg-vector", "hts32", "hts36", "mcg37", "vector304")
ANGLES = ("map_angle_deg", "max_current_angle_deg", "total_current_angle_deg", "dipole_angle_deg")
# An exam's cost is in its samples, and the heart has nothing above a quarter of this rate.
SFREQ = 250


@cache
def examined(name):
    instrument = load_instrument(name)
    instrument = type(instrument)(instrument.profile.model_copy(update={"sfreq_hz": SFREQ}))
    simulator = half_space_simulator(instrument, seed=0)
    simulator.unshielded = False
    simulator.move_bed((0.008, -0.006, 0))
    info = simulator.open()
    values = info.to_si(simulator.generate(12 * SFREQ).samples)
    exam = Study(info, values).conclude(CardiacEdits())
    shown = StreamFilter(Filters(), SFREQ, len(values))(values)[:, -5 * SFREQ :]
    no_ecg = info.array.with_bads(info.array.names[row] for row in info.array.picks(Kind.ECG))
    return SimpleNamespace(
        exam=exam,
        table={measure.key: measure.value for measure in exam.measures.table},
        guidance=guide(exam.mapper, recent_beats(no_ecg, shown, SFREQ), Status.UNKNOWN),
        running=RunningAverage(SFREQ).add(no_ecg, Stretch(0, shown)),
        by_field=detect_beats(no_ecg, values, SFREQ)[0],
    )


def place_at(exam, time_s):
    return BeatReader(exam.beat, exam.mapper).read(np.array([time_s]))[0].position


@pytest.mark.parametrize("name", OTHERS)
def test_positioning_and_measures_agree_with_mcg36(name):
    ours, theirs = examined(name), examined("mcg36")
    assert np.linalg.norm(ours.guidance.offset - theirs.guidance.offset) < 0.005
    # mcg36 reads the poles about 2 mm too close, and hts32 about 2 mm too far apart, with noise.
    pole_tolerance = 0.007 if name == "hts32" else 0.005
    for wave in ("qrs", "t"):
        a, b = (place_at(e.exam, getattr(e.exam.marks, f"{wave}_peak")) for e in (ours, theirs))
        assert np.linalg.norm(a - b) < 0.005
        for key, tolerance in {
            **dict.fromkeys(ANGLES, 5),
            "pole_distance_m": pole_tolerance,
        }.items():
            key = f"{wave}_{key}"
            assert ours.table[key] == pytest.approx(theirs.table[key], abs=tolerance), key


@pytest.mark.parametrize("name", OTHERS)
def test_the_field_alone_gives_the_beats_and_the_running_average(name):
    ours, theirs = examined(name), examined("mcg36")
    assert ours.by_field == pytest.approx(theirs.exam.beats.samples, abs=0.02 * SFREQ)
    assert ours.running.n_averaged >= 4 and ours.running.n_left_out == 0
    assert ours.running.heart_rate_bpm == pytest.approx(theirs.running.heart_rate_bpm, abs=1)


@pytest.mark.parametrize("name", ["mcg62", "mcg-vector"])
def test_sheets_and_the_report_show_the_normal_component(name, qapp):
    exam = examined(name).exam
    assert len(peak_tiles(exam)) == len(integral_sheet(exam).tiles) == 2
    assert "Field map angle" in " ".join(page.text for page in report_pages(report_of(exam)))


def test_a_pole_beyond_mcg62_is_withheld_while_the_current_angle_holds():
    mapper, rng = examined("mcg62").exam.mapper, np.random.default_rng(0)
    array, surface = mapper.array, mapper.surface
    forward, given = conductor_for(array).lead_field(Pickup.of_coils(array.placed_coils)), 0
    for _ in range(100):
        place, angle = np.append(rng.uniform(-0.05, 0.05, 2), -0.08), rng.uniform(-170, 170)
        values = np.zeros(len(array))
        values[array.placed] = forward(place[None])[:, 0] @ moment_at(angle)
        field = mapper.model.field(values)
        assert axis_angle_deg(mapper.arrows.strongest(field)) == pytest.approx(angle, abs=5)
        poles = find_poles(surface, field)
        if poles.measures is None:
            assert "edge" in poles.withheld
        else:
            given += 1
            assert poles.measures.distance_m == pytest.approx(0.08 * np.sqrt(2), abs=0.005)
    assert 20 < given < 80
