"""The distributed heart: its conductor, its conditions, and the truth that it tells."""

import numpy as np
import pytest
import shared_thorax
import trimesh
from scipy.spatial import KDTree

from isofield.analysis.bodies import template_torso
from isofield.analysis.errors import InputError
from isofield.analysis.sensors.array import Body
from isofield.analysis.sensors.pickup import Pickup
from isofield.analysis.sensors.profile import load_instrument
from isofield.devices.catalogue import make_source
from isofield.devices.simulator.chest.anatomy import Patches, anatomy
from isofield.devices.simulator.chest.condition import Condition, HeartSite, Load, Region
from isofield.devices.simulator.chest.rhythm import BeatKind
from isofield.devices.simulator.chest.thorax import Thorax
from isofield.devices.simulator.source import Simulator
from isofield.resources import FOLDER
from isofield.storage.recording import OpenOptions

PROFILES = [path.stem for path in sorted((FOLDER / "profiles").glob("*.toml"))]


def subject_with(words, profile="mcg36"):
    subject = Simulator(load_instrument(profile), seed=3).subject
    subject.condition = Condition.from_words(words.split())
    return subject


def run(subject, start_s, stop_s, bed=(0, 0, 0)):
    """Noise-free fields in pT (ms, channels), and the ECG in mV without its wander."""
    times = np.arange(1000 * start_s, 1000 * stop_s) / 1000
    readings = subject.readings(times, np.array(bed))
    return 1e12 * readings.magnetic, 1e3 * readings.ecg - 0.04 * np.sin(np.pi / 2 * times)


def beats_of(words, seconds=30):
    subject = subject_with(words)
    subject.conduction.advance(seconds, subject.condition)
    return list(subject.conduction.beats), list(subject.conduction.cycles)


def ms(time_s):
    return round(1000 * time_s)


def test_the_stored_patches_are_those_of_the_template():
    surfaces = (
        template_torso.template_torso().compartments[0].surface,
        template_torso.atria(),
        template_torso.ventricles(),
    )
    for patches, surface in zip(anatomy(), surfaces, strict=True):
        mesh = trimesh.Trimesh(surface.vertices, surface.faces, process=False)
        fine = mesh.subdivide().subdivide().subdivide().vertices
        stale = "Run packaging/simulated_chest.py"
        assert np.quantile(KDTree(fine).query(patches.places)[0], 0.9) < 0.003, stale
        volume = np.vecdot(patches.places, patches.areas).sum() / 3
        assert volume == pytest.approx(mesh.volume, rel=0.08), stale


def test_the_conductor_gives_a_spheres_field_and_potential():
    ball = trimesh.creation.icosphere(3, 0.09)
    skin = shared_thorax.patches_of(ball.vertices, ball.faces)
    # Patches that face against x and z are dipoles along them.
    layer = Patches(np.tile([0, 0, 0.05], (2, 1)), -np.eye(3)[[0, 2]], np.zeros(2))
    thorax = Thorax(skin, layer)
    pickup = Pickup.of_points(np.tile([0.02, 0.03, 0.11], (3, 1)), np.eye(3))
    fields_ft = 1e15 * 1e-8 * thorax.fields(pickup, np.zeros(3))
    assert fields_ft[:, 0] == pytest.approx((12.592, -25.747, 44.489), abs=1)
    assert np.abs(fields_ft[:, 1]).max() < 1
    f = 5 / 9
    above = (3 - f) / (4 * np.pi * 0.26 * 0.09**2 * (1 - f) ** 2)
    potentials = thorax.potentials[:, 1]
    level = np.average(potentials, weights=skin.sizes)
    assert potentials[skin.nearest((0, 0, 90))] - level == pytest.approx(above, rel=0.05)


def test_the_conductor_gives_the_qrs_that_openmeeg_computed():
    array, values = shared_thorax.recorded_beats()
    ours = shared_thorax.beat_fields(Pickup.of_coils(array.placed_coils), (0, 0, 0))[:, 90:150]
    theirs = values[:, 185:255]
    # The integral does not depend on the shape of the upstroke.
    ours, theirs = ours.sum(axis=1), theirs.sum(axis=1)
    assert np.linalg.norm(ours - theirs) < 0.1 * np.linalg.norm(theirs)


def test_a_healthy_beat_has_natural_waves_where_the_truth_says():
    subject = subject_with("")
    fields, ecg = run(subject, 0, 2)
    beat = subject.conduction.beats[1]
    onset = ms(beat.onset_s)
    size = np.abs(fields[:, :36]).max(axis=1)
    p = slice(onset - ms(beat.pq_s), onset - 50)
    qrs = slice(onset, onset + ms(beat.qrs_s))
    t = slice(qrs.stop + 50, onset + ms(beat.qt_s))
    assert (beat.pq_s, beat.qrs_s) == (0.16, 0.095)
    assert 0.36 < beat.qt_s < 0.42
    assert 1 < size[p].max() < 3
    assert 0.08 < ecg[p].max() < 0.25
    assert 0.8 < ecg[qrs].max() < 1.6
    assert 0.2 < ecg[t].max() < 0.55
    assert ecg[t].min() > -0.01
    assert size[p.stop : onset].max() < 1e-3
    assert size[qrs.stop] < 0.5
    assert size[t.stop] < 0.15 * size[t].max()


@pytest.mark.parametrize(
    ("words", "least_ms", "most_ms"),
    [("", 70, 100), ("rbbb", 120, 150), ("lbbb", 125, 160), ("paced=ventricle", 125, 165)],
)
def test_blocks_and_pacing_widen_the_qrs_in_the_field(words, least_ms, most_ms):
    subject = subject_with(words)
    fields = run(subject, 0, 1)[0][ms(subject.conduction.beats[0].onset_s) + 1 :][:175]
    slope = np.linalg.norm(np.diff(fields, axis=0), axis=1)
    assert least_ms <= np.ptp(np.flatnonzero(slope > 0.05 * slope.max())) <= most_ms


@pytest.mark.parametrize("site", HeartSite)
def test_ectopic_beats_come_early_from_their_site_with_a_pause(site):
    subject = subject_with(site.word, "vector304")
    fields = run(subject, 0, 4)[0]
    beats = list(subject.conduction.beats)
    assert [beat.kind is BeatKind.ECTOPIC for beat in beats[:5]] == [False] * 3 + [True, False]
    early, after = beats[3:5]
    assert (early.start, early.pq_s) == (site, None)
    assert early.rr_s < 0.6
    assert early.rr_s + after.rr_s == pytest.approx(2 * 0.88, abs=0.08)
    # The first field is that of the patches about the origin, and of no others.
    body = anatomy()
    leads = Thorax(body.thorax, body.ventricles).fields(subject.setup.pickup, subject.centre)
    first = fields[ms(early.onset_s) + 8] - fields[ms(early.onset_s)]
    best = np.argmax(first @ leads / np.linalg.norm(leads, axis=0))
    assert np.linalg.norm(body.ventricles.places[best] - early.origin_m) < 0.012


def test_the_three_degrees_of_av_block():
    assert {beat.pq_s for beat in beats_of("av-block=1")[0]} == {0.28}
    beats, cycles = beats_of("av-block=2")
    assert len(beats) / len(cycles) == pytest.approx(0.75, abs=0.04)
    assert beats[3].pq_s < beats[4].pq_s < beats[5].pq_s
    beats, cycles = beats_of("av-block=3")
    assert {(beat.kind, beat.pq_s) for beat in beats} == {(BeatKind.ESCAPE, None)}
    assert (2 * len(beats), 2 * len(cycles)) == pytest.approx((41, 68), abs=3)


def test_fibrillation_is_irregular_and_has_waves_at_about_6_hz():
    intervals = np.array([beat.rr_s for beat in beats_of("af", 120)[0]])
    assert intervals.std() > 0.15 * intervals.mean()
    assert abs(np.corrcoef(intervals[1:], intervals[:-1])[0, 1]) < 0.25
    subject = subject_with("af")
    ecg = run(subject, 0, 20)[1]
    for beat in subject.conduction.beats:
        ecg[ms(beat.onset_s) : ms(beat.onset_s + beat.qt_s + 0.05)] = 0
    assert 0.02 < np.abs(ecg).max() < 0.15
    assert 5 < np.argmax(np.abs(np.fft.rfft(ecg))) / 20 < 8


@pytest.mark.parametrize(("words", "onset_ms"), [("paced=atrium", 140), ("paced=ventricle", 290)])
def test_a_spike_comes_just_before_the_paced_wave(words, onset_ms):
    fields, ecg = run(subject_with(words), 0, 0.9)
    for trace in (np.abs(fields).max(axis=1), ecg):
        bends = np.abs(np.diff(trace, 2))
        assert np.argmax(bends) + 1 == onset_ms - 4
        assert bends.max() > 20 * np.quantile(bends, 0.97)


@pytest.mark.parametrize("region", Region)
def test_ischaemia_shifts_st_only_under_stress_and_passes(region):
    ill = subject_with(region.word)
    well = subject_with("")
    shifts = []
    rates = []
    for load, stop_s in ((Load.REST, 5), (Load.STRESS, 45), (Load.RECOVERY, 110)):
        fields = []
        for subject in (ill, well):
            subject.condition = Condition(ischaemia=subject.condition.ischaemia, load=load)
            fields.append(run(subject, stop_s - 3, stop_s)[0])
        beat = ill.conduction.beats[-2]
        j_point = ms(beat.onset_s + beat.qrs_s - stop_s + 3)
        shifts.append(np.abs(fields[0] - fields[1])[j_point + 20].max())
        rates.append(60 / beat.rr_s)
    assert shifts[0] == shifts[2] == 0
    assert 1 < shifts[1] < 8
    assert rates == pytest.approx((68, 120, 70), abs=5)


@pytest.mark.parametrize("words", ["", "af ectopic=apex", "av-block=3 recovery ischaemia=lateral"])
def test_the_readings_do_not_depend_on_the_blocks(words):
    whole = run(subject_with(words), 0, 5)[0]
    subject = subject_with(words)
    cuts = np.unique([0, 5000, *np.random.default_rng(0).integers(0, 5000, 150)])
    blocks = np.split(np.arange(5000) / 1000, cuts[1:-1])
    pieces = [1e12 * subject.readings(times, np.zeros(3)).magnetic for times in blocks]
    np.testing.assert_allclose(np.vstack(pieces), whole, atol=1e-9)


@pytest.mark.parametrize("profile", PROFILES)
def test_every_chest_profile_sees_a_field_that_grows_steadily_to_the_highest_bed(profile):
    instrument = load_instrument(profile)
    if instrument.profile.body is not Body.CHEST:
        assert Simulator(instrument).subject.condition is None
        return
    sizes = [
        np.abs(run(subject_with("", profile), 0, 0.5, (0.01, 0.01, z))[0]).max()
        for z in (-0.01, 0, 0.01)
    ]
    assert 3 < sizes[0] < sizes[1] < sizes[2] < 100
    assert sizes[2] < 1.8 * sizes[1]


def test_the_sources_name_chooses_the_condition():
    source = make_source("simulator:unshielded,af,lbbb,ectopic=apex", OpenOptions())
    assert source.unshielded
    assert source.label == (
        "Simulated heart: atrial fibrillation, left bundle-branch block, "
        "ectopic beats from the apex, at rest"
    )
    for name, profile, cause in (
        ("simulator:rbbb,lbbb", None, "rbbb or lbbb, but not both"),
        ("simulator:ectopic=nose", None, "ectopic=apex"),
        ("simulator:af", "meg122", "not for the heart"),
    ):
        with pytest.raises(InputError, match=cause):
            make_source(name, OpenOptions(profile=profile))
