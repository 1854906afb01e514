"""Prints the manual's figures for a distributed heart. It takes about two minutes.

Run it with `tests`, `tests/analysis` and `packaging` on PYTHONPATH.
"""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import shared_thorax
import test_positioning_distributed as positioning
from analysed import load_exam

from isofield.analysis.beats.guidance import Status, guide
from isofield.analysis.beats.recent import recent_beats
from isofield.analysis.cleaning.cleaner import Cleaner
from isofield.analysis.cleaning.plan import CleaningPlan
from isofield.analysis.exams.cardiac.edits import CardiacEdits
from isofield.analysis.exams.cardiac.exam import Study
from isofield.analysis.maps.mapper import Mapper
from isofield.analysis.maps.poles import axis_angle_deg
from isofield.analysis.sensors.pickup import Pickup
from isofield.analysis.sensors.profile import load_instrument
from isofield.analysis.signal.filters import Filters, StreamFilter
from isofield.devices.simulator.chest.waves import WavePatterns
from isofield.devices.simulator.source import Simulator
from support import simulate_scan

ARRAYS = ("mcg36", "mcg37", "mcg62", "mcg-vector", "hts32", "hts36", "vector304")
KEYS = ("map_angle_deg", "max_current_angle_deg", "dipole_angle_deg", "pole_distance_m")


def examined(name, unshielded=False):
    simulator = Simulator(load_instrument(name), seed=0)
    simulator.unshielded = unshielded
    simulator.move_bed((0, 0, 0))
    info = simulator.open()
    values = info.to_si(simulator.generate(20_000).samples)
    if unshielded:
        cleaner = Cleaner(info.array, info.sfreq, CleaningPlan(regression="adaptive"))
        values = np.hstack([cleaner(block) for block in np.split(values, 200, axis=1)])[:, 5000:]
        info = replace(info, array=cleaner.array)
    return Study(info, values).conclude(CardiacEdits()), values, simulator.subject.centre


def peaks(exam):
    for time_s in (exam.marks.qrs_peak, exam.marks.t_peak):
        yield exam.beat.values[:, exam.beat.index(time_s)]


def describe(name, exam, centre):
    table = {measure.key: measure.value for measure in exam.measures.table}
    for wave, values in zip(("qrs", "t"), peaks(exam), strict=True):
        dipole = exam.mapper.fitter.fit(values)
        measures = [table[f"{wave}_{key}"] and round(table[f"{wave}_{key}"], 3) for key in KEYS]
        print(
            name, wave, (1e3 * (dipole.position - centre)).round(1), f"{dipole.gof:.2f}", measures
        )


def nodes_of(mapper):
    x, y = np.meshgrid(mapper.surface.x, mapper.surface.y)
    points = np.column_stack([x.ravel(), y.ravel(), np.zeros(x.size)])
    return Pickup.of_points(points, np.tile([0.0, 0, 1], (x.size, 1)))


def map_errors():
    """The model map of 36 magnetometers with 1 % noise, against the field at its nodes."""
    array = shared_thorax.recorded_beats()[0]
    mapper = Mapper(array)
    rng = np.random.default_rng(0)

    def ours(pickup, shift):
        rise, fall = WavePatterns(pickup, shift + np.array([0, 0, -0.093])).beat(None, None)
        lags = np.arange(0, 0.45, 0.002)
        return (rise.at(lags) - fall.at(lags))[:, : len(pickup)].T

    for name, fields in (("simulator", ours), ("public thorax", shared_thorax.beat_fields)):
        errors = []
        for shift in rng.uniform(-0.02, 0.02, (4, 3)) * (1, 1, 0):
            read = fields(Pickup.of_coils(array.placed_coils), shift)
            true = fields(nodes_of(mapper), shift)
            sizes = read.std(axis=0)
            for at in np.flatnonzero(sizes > 0.15 * sizes.max()):
                noisy = read[:, at] + 0.01 * np.abs(read[:, at]).max() * rng.standard_normal(36)
                field = mapper.model.field(noisy)
                truth = true[:, at].reshape(field.shape)
                a, b = (axis_angle_deg(mapper.arrows.strongest(f)) for f in (field, truth))
                share = np.linalg.norm(field - truth) / np.linalg.norm(truth)
                errors.append((100 * share, abs((a - b + 180) % 360 - 180)))
        print("map, % rms and degrees:", name, np.quantile(errors, (0.5, 0.95), axis=0).round(1))


def arrays():
    for name in ARRAYS:
        exam, values, centre = examined(name)
        describe(name, exam, centre)
        shown = StreamFilter(Filters(), 1000, len(values))(values)[:, -5000:]
        found = guide(exam.mapper, recent_beats(exam.mapper.array, shown, 1000), Status.UNKNOWN)
        print(name, "guidance", (1e3 * found.offset).round(1))
    for name in ("mcg36", "hts36"):
        exam, _, centre = examined(name, unshielded=True)
        describe(f"{name} unshielded", exam, centre)


def scans():
    whole, _, centre = examined("mcg36")
    for name in ("mcg4-scan", "opm1-scan", "hts1-scan"):
        with tempfile.TemporaryDirectory() as folder:
            exam = load_exam(simulate_scan(Path(folder) / "a.scan", 8, name))
        describe(name, exam, centre)
        if name == "mcg4-scan":
            for a, b in zip(peaks(exam), peaks(whole), strict=True):
                maps = exam.mapper.model.field(a), whole.mapper.model.field(b)
                print("correlation with mcg36", np.corrcoef([m.ravel() for m in maps])[0, 1])


def guidance():
    mapper = Mapper(load_instrument("mcg36").array)
    for words in (*positioning.CONDITIONS, "public thorax"):
        ends = [
            positioning.follow_public_thorax(degrees)
            if words == "public thorax"
            else positioning.follow_simulator(mapper, words, degrees)
            for degrees in range(0, 360, 45)
        ]
        worst_mm = max(1e3 * np.linalg.norm(bed) for bed, _ in ends)
        print(words, f"ends within {worst_mm:.0f} mm after {max(moves for _, moves in ends)} moves")


def public_beats():
    exam = Study(*shared_thorax.recorded_stream()).conclude(CardiacEdits())
    describe("beats.csv", exam, np.array([0, 0, -0.1]))
    print("beats.csv: QRS in s", exam.marks.qrs_end - exam.marks.qrs_onset)


if __name__ == "__main__":
    for part in (public_beats, map_errors, arrays, scans, guidance):
        part()
