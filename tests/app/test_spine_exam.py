"""The spine exam, from the simulator to the window and to `analyze`."""

import numpy as np
import pytest
from analysed import edits_of, load_result

from isofield.analysis.edits import ExamEdits
from isofield.analysis.sensors.array import Kind
from isofield.analysis.sensors.pickup import Pickup
from isofield.analysis.sensors.profile import load_instrument
from isofield.app.kinds.analysing import analyse_exam, position_problem
from isofield.app.kinds.kind import ExamFile
from isofield.app.kinds.registry import kind_named
from isofield.devices.simulator.source import Simulator
from isofield.devices.simulator.subject import Setup
from isofield.devices.simulator.subjects.spine import SpineSubject
from isofield.storage.hdf5.writer import Hdf5Writer
from isofield.storage.opening import open_recording
from isofield.storage.scan_folder import next_try
from support import simulate_file, simulate_scan


@pytest.fixture(scope="module")
def spine61(tmp_path_factory):
    return simulate_file(tmp_path_factory.mktemp("spine") / "a.h5", 30, "spine61", (0.015, 0, 0))


def test_analyze_gives_110_m_per_s_for_spine61(isofield, spine61, tmp_path):
    status, (found,), _ = isofield("analyze", spine61, "--json", "--report", tmp_path / "a.pdf")
    assert (status, found["kind"], found["usable"], found["qt_s"]) == (0, "spine", True, None)
    assert found["conduction_velocity_m_per_s"] == pytest.approx(110, abs=3)
    assert found["conduction_angle_deg"] == pytest.approx(-90, abs=2)
    assert found["conduction_depth_m"] == pytest.approx(0.04, abs=0.003)
    assert found["conduction_latency_s"] == pytest.approx(0.011, abs=1e-4)
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")


def test_a_scan_of_spine24_merges_and_one_position_will_do(tmp_path):
    folder = simulate_scan(tmp_path / "a.scan", 2, "spine24", indices=(0, 4, 11))
    exam = load_result(folder)
    (average,) = exam.averages
    assert (average.sfreq, len(average.array.placed)) == (40_000, 72)
    assert exam.remarks == ("Trigger 1 is averaged at 3 of the 12 positions.",)
    assert exam.keys()["conduction_velocity_m_per_s"] == pytest.approx(110, abs=5)
    position = folder / next_try(tmp_path, 4).name
    assert position_problem(position) == ""
    alone = load_result(position)
    assert alone.keys()["conduction_velocity_m_per_s"] == pytest.approx(110, abs=10)
    assert alone.verdict().usable


def test_an_exam_without_stimuli_must_be_repeated(tmp_path):
    simulator = Simulator(load_instrument("spine61"), 0)
    writer, block = Hdf5Writer(tmp_path / "a.h5", simulator.open()), simulator.generate(2000)
    block.samples[simulator.open().array.picks(Kind.TRIGGER)] = 0
    writer.append(block)
    writer.finish()
    exam = load_result(tmp_path / "a.h5")
    assert "No stimulus" in position_problem(tmp_path / "a.h5")
    assert not exam.verdict().usable
    assert exam.keys()["reasons"]["conduction_velocity_m_per_s"] == "No trial was averaged."


def test_stimuli_in_step_with_the_mains_are_remarked_on(tmp_path, monkeypatch):
    monkeypatch.setattr("isofield.devices.simulator.subjects.spine.PERIOD_S", 0.11)
    (remark,) = load_result(simulate_file(tmp_path / "a.h5", 3, "spine61")).remarks
    assert "in step with 100 Hz" in remark


def test_the_simulated_volley_is_band_limited_and_follows_the_bed():
    instrument = load_instrument("spine61")
    times = np.arange(225) / 2000
    pickup = Pickup.of_coils(instrument.array.placed_coils)
    spine = SpineSubject(Setup(instrument, pickup, (np.random.default_rng(0),) * 3))
    readings = spine.readings(times, np.zeros(3))
    power = (np.abs(np.fft.rfft(readings.magnetic, axis=0)) ** 2).sum(axis=1)
    assert power[-3:].max() < 1e-4 * power.max()
    # Right above the cord, its field has no normal component.
    after = times + times[np.flatnonzero(np.diff(readings.trigger) > 0)[0]] + 0.006
    centred, aside = (
        np.abs(spine.readings(after[:30], np.array([x, 0, 0])).magnetic) for x in (0, 0.03)
    )
    assert centred[:, 0].max() < 0.05 * aside[:, 0].max()


def test_another_interval_repeats_only_the_fit(spine61):
    kind = kind_named("spine")
    with open_recording(spine61) as recording:
        file = ExamFile(recording)
        usual = analyse_exam(kind, file, ExamEdits())
        late = analyse_exam(kind, file, edits_of("spine", conduction_s={"1": (0.02, 0.026)}))
        fewer = analyse_exam(kind, file, ExamEdits(bads=recording.info.array.names[:1]))
    assert late.averages[0] is usual.averages[0] is not fewer.averages[0]
    assert usual.conductions[0][1].volley and not late.conductions[0][1].volley
    assert late.edited == ("chose the interval of the conduction fit",)


def test_the_conduction_tool_in_review(launch, until, spine61):
    console = launch(spine61, ready=False)
    conduction = console.kind_panels["conduction"]
    panel = conduction.panel
    until(lambda: conduction.found)
    volley = conduction.found[0][1].volley
    assert volley.path.middle[0] == pytest.approx(0.015, abs=0.002)
    assert f"{volley.velocity_m_per_s:.1f} m/s" in panel.headline.text()
    titles = [
        section.title for source in console.model.exam.section_sources for section in source()
    ]
    assert titles[:-1] == ["Conduction: Trigger 1", "Conditions"]
    console.model.cursor.show_average("1", 0.0115)
    assert console.window.layouts.layout.name == "volley"
    assert (console.model.view.rate.sfreq, console.viewer.fields.wants_beats) == (2000, False)
    assert console.window.transport.clock.text() == "11.50 / 30.00 ms"

    panel.stop.setValue(26)
    panel.start.setValue(20)
    assert panel.positions.chart is None
    until(lambda: conduction.found)
    assert console.model.file.log.edits.own(kind_named("spine")).conduction_s == {
        "1": (0.02, 0.026)
    }
    assert "No response stands out" in panel.headline.text()
    panel.automatic.trigger()
    until(lambda: conduction.found)
    assert conduction.found[0][1].volley.velocity_m_per_s == pytest.approx(volley.velocity_m_per_s)
