"""Synthetic gradiometers and reference regression, against closed forms and known truth."""

from dataclasses import replace

import numpy as np
import pytest
from interference_support import BEAT, FIELDS, SFREQ, scene

from isofield.analysis.cleaning.chain import MatrixStep
from isofield.analysis.cleaning.cleaner import Cleaner, describe, options
from isofield.analysis.cleaning.plan import CleaningPlan, Pattern
from isofield.analysis.cleaning.regression import fit_weights
from isofield.analysis.errors import InputError
from isofield.analysis.sensors.array import Body, Channel, Kind, SensorArray
from isofield.analysis.sensors.coils import axial_coil
from isofield.analysis.sensors.profile import load_instrument
from isofield.analysis.sensors.stream import Gap
from isofield.analysis.signal.health import ChannelCheck, Fault
from isofield.storage.cleaning.cleaned import cleaned
from isofield.storage.opening import open_recording
from isofield.storage.recording import MemoryRecording
from isofield.storage.scan_folder import ScanRecording
from support import data_file, grid_array, simulate_scan

ADAPTIVE = CleaningPlan(regression="adaptive")
SETTLED = slice(5 * BEAT, None)


def mixed_array(references):
    """Magnetometers and gradiometers, both among the sensors and among the references."""
    rng = np.random.default_rng(1)
    channels = []
    for kind, count, height in ((Kind.FIELD, 12, 0), (Kind.REFERENCE, references, 0.2)):
        for i in range(count):
            place = rng.uniform(-0.08, 0.08, 3) + np.array([0, 0, height])
            order = i % 3 if kind is Kind.FIELD else int(i >= 10)
            coil = axial_coil(place, rng.normal(size=3), order, 0.05)
            channels.append(Channel(f"{kind} {i}", kind, "T", coil))
    return SensorArray(tuple(channels), Body.CHEST)


def taylor_field(points, order):
    """The gradient of a sum of harmonic polynomials (k·r)^n, where k·k = 0."""
    rng, field = np.random.default_rng(order), np.zeros_like(points)
    for degree in np.repeat(np.arange(1, order + 1), 4):
        a, b = np.linalg.qr(rng.normal(size=(3, 2)))[0].T
        k = a + 1j * b
        field += ((10 * points @ k)[:, None] ** (degree - 1) * k).real
    return field


def readings(array, order):
    coils = [channel.coil for channel in array.channels]
    return np.array(
        [[c.weights @ (taylor_field(c.points, order) * c.normals).sum(1)] for c in coils]
    )


def streamed(cleaner, values, size=130):
    return np.hstack([cleaner(values[:, i : i + size]) for i in range(0, values.shape[1], size)])


def whole(recording):
    return recording.read(0, recording.stop)


def fixed_plan(room):
    weights = fit_weights(room.array, ADAPTIVE, [room.values], SFREQ)
    return CleaningPlan(regression="fixed", weights=weights)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_each_order_nulls_its_field_and_not_the_next(order):
    array = mixed_array(20).with_bads(["reference 4"])
    cleaner = Cleaner(array, SFREQ, CleaningPlan(gradiometer_order=order))
    values = readings(array, order)
    values[12 + 4] = 1e6
    assert np.abs(cleaner(values)[:12]).max() < 1e-12 * np.abs(values[:12]).max()
    beyond = readings(array, order + 1)
    assert np.abs(cleaner(beyond)[:12]).max() > 0.1
    np.testing.assert_allclose(cleaner(beyond), cleaner.array.compensation @ beyond, atol=1e-10)


@pytest.mark.parametrize(("references", "order"), [(2, 0), (3, 1), (7, 1), (9, 2), (18, 3)])
def test_the_references_rank_decides_the_order(references, order):
    array = mixed_array(references)
    assert options(array).highest_order == order
    assert bool(options(array).why_no_gradiometer) == (order == 0)
    if order < 3:
        with pytest.raises(InputError, match="No synthetic gradiometer"):
            Cleaner(array, SFREQ, CleaningPlan(gradiometer_order=order + 1))


def test_reasons_and_descriptions():
    assert "order 2 already" in options(load_instrument("mcg36").array).why_no_gradiometer
    assert options(grid_array()).why_no_regression == "There are no reference sensors."
    plan = ADAPTIVE.changed(gradiometer_order=2)
    assert describe(plan) == "second-order synthetic gradiometer, adaptive reference regression"


@pytest.mark.parametrize("references", [3, 6])
@pytest.mark.parametrize("kind", ["white", "room", "drift"])
def test_regression_removes_60_db_and_keeps_the_heartbeat(kind, references):
    room = scene(kind, references=references)
    for values in (
        whole(cleaned(room.recording(), fixed_plan(room))),
        whole(cleaned(room.recording(), ADAPTIVE)),
        streamed(Cleaner(room.array, SFREQ, ADAPTIVE), room.values),
    ):
        removed_db, change = room.judge(values, SETTLED)
        assert removed_db > 90 and change < 0.02


def test_the_operator_explains_what_references_take_of_the_heart():
    room, alone = scene(references=6, leak=0.05), scene(references=6)
    result = cleaned(room.recording(), ADAPTIVE)
    source = room.values - alone.values
    source[:FIELDS] = room.heart
    modelled = replace(room, heart=(result.info.array.compensation @ source)[:FIELDS])
    assert modelled.judge(whole(result))[1] < 0.005
    assert room.judge(whole(result))[1] < 0.15


def test_head_coils_are_not_learnt():
    room, rng = scene(references=6), np.random.default_rng(2)
    line = np.sin(2 * np.pi * 167 * np.arange(room.values.shape[1]) / SFREQ)
    coil = 2e-10 * np.append(rng.normal(size=FIELDS), 0.01 * rng.normal(size=6))
    values = streamed(Cleaner(room.array, SFREQ, ADAPTIVE), room.values + np.outer(coil, line))
    found = values[:FIELDS, SETTLED] @ line[SETTLED] / np.sum(line[SETTLED] ** 2)
    assert np.linalg.norm(found - coil[:FIELDS]) < 0.03 * np.linalg.norm(coil)


def test_adaptive_weights_follow_a_change():
    first, second = scene(beats=30), scene(beats=30, seed=1, offsets=0)
    both = replace(first, values=np.hstack([first.values, second.values]))
    live = streamed(Cleaner(both.array, SFREQ, ADAPTIVE), both.values)
    for values in (live, whole(cleaned(both.recording(), ADAPTIVE))):
        assert second.judge(values[:, 30 * BEAT :], slice(20 * BEAT, None))[0] > 60


def test_faults_stay_in_their_channels():
    room = scene()
    room.values[0, 3000:] += 1e-8
    room.values[1, 4000:4100] = np.nan
    room.values[2, 5000:5600] = 1e-6
    room.values[3] = 2e-9
    recording = room.recording(full_scale=np.full(len(room.array), 1e-6))
    reviewed = cleaned(recording, ADAPTIVE)
    for values in (streamed(Cleaner(room.array, SFREQ, ADAPTIVE), room.values), whole(reviewed)):
        assert np.isnan(values).sum() == 100
        assert room.judge(values, SETTLED, slice(4, FIELDS))[0] > 90
        assert room.judge(values, slice(16 * BEAT, None), slice(3))[0] > 80
    check = ChannelCheck(reviewed.info, live=False)
    assert check.faults(reviewed.read(2500, 3500)) == {"S0": Fault.JUMP, "S3": Fault.FLAT}
    assert check.faults(reviewed.read(4500, 5500))["S2"] == Fault.SATURATED


def test_a_failed_channel_reaches_no_other_through_a_projection():
    room = scene(offsets=0)
    names = room.array.names[:FIELDS]
    patterns = np.linalg.svd(room.interference, full_matrices=False)[0].T[:3]
    found = (
        Pattern(origin="empty room", values=dict(zip(names, p, strict=True))) for p in patterns
    )
    room.values[5, 4000:] = 1e-6
    recording = room.recording(full_scale=np.full(len(room.array), 1e-6))
    result = cleaned(recording, CleaningPlan(patterns=tuple(found)))
    assert result.info.array.bads == {"S5"} and "S5 (saturated)" in result.notes[-1]
    assert np.delete(whole(result)[:FIELDS], 5, axis=0).std(axis=1).max() < 1e-11


def test_a_dead_reference_is_given_up():
    room = scene(references=5)
    room.values[FIELDS] = np.nan
    cleaner = Cleaner(room.array, SFREQ, ADAPTIVE)
    early = cleaner(room.values[:, :BEAT])
    cleaner.set_bads(["REF0"])
    live = np.hstack([early, cleaner(room.values[:, BEAT:])])
    assert cleaner.revision and not cleaner.array.compensation[:FIELDS, FIELDS].any()
    for values in (live, whole(cleaned(room.recording(), ADAPTIVE))):
        assert room.judge(values, SETTLED)[0] > 90


@pytest.mark.parametrize("size", [3e-11, 1e-7])
def test_a_flux_jump_in_a_reference_reaches_no_sensor_in_review(size):
    room = scene()
    room.values[FIELDS, 4321:] += size
    result = cleaned(room.recording(), ADAPTIVE)
    removed_db, change = room.judge(whole(result))
    assert removed_db > 90 and change < 0.02 and "REF0" in result.notes[-1]


def test_a_step_of_the_room_is_no_flux_jump():
    room = scene()
    room.values[:, 4321:] += 1e-9
    assert len(cleaned(room.recording(), fixed_plan(scene())).notes) == 1


def test_review_reads_alike_anywhere_and_keeps_gaps():
    room = scene()
    kept = np.delete(room.values, np.s_[4000:4400], axis=1)
    kept[FIELDS:, 4000:] += 3e-8
    raw = MemoryRecording(room.recording().info, kept, (Gap(4000, 400),))
    result = cleaned(raw, ADAPTIVE)
    values = whole(result)
    assert cleaned(raw, CleaningPlan()) is raw and result.gaps == raw.gaps
    np.testing.assert_allclose(result.read(3777, 6001), values[:, 3777:6001], rtol=0, atol=1e-20)
    assert np.isnan(values[:, 4000:4400]).all()
    assert min(room.judge(values, part)[0] for part in (slice(4000), slice(4400, None))) > 90


def test_a_cleaned_scan_is_a_scan(tmp_path):
    with ScanRecording(simulate_scan(tmp_path / "a.scan", 1, indices=[0, 1])) as scan:
        with cleaned(scan, ADAPTIVE) as result:
            assert isinstance(result, ScanRecording) and result.positions == scan.positions
            assert np.isfinite(whole(result)).all()
        assert np.isfinite(whole(scan)).all()


@pytest.mark.parametrize("rank", [3, 20, 50, 97])
def test_thin_forms_equal_the_matrix(rank):
    rng = np.random.default_rng(rank)
    basis, matrix = np.linalg.qr(rng.normal(size=(100, rank)))[0], np.eye(110)
    matrix[:100, :100] = basis @ basis.T
    values = rng.normal(size=(110, 7))
    expected = matrix @ values
    MatrixStep(matrix).apply(values)
    np.testing.assert_allclose(values, expected, atol=1e-11)


def test_weights_from_one_second_of_the_real_kit_file_do_little_harm():
    with open_recording(data_file("meg/kit/test.sqd")) as recording:
        array, halves = recording.info.array, np.split(recording.read(0, 2000), 2, axis=1)
    fields, references = array.good_picks(Kind.FIELD), array.good_picks(Kind.REFERENCE)
    for learnt, unseen in (halves, halves[::-1]):
        found = fit_weights(array, CleaningPlan(), [learnt], 1000.0)
        weights = np.array([list(found[array.names[row]].values()) for row in fields])
        left = unseen[fields] - weights @ unseen[references]
        assert 10 * np.log10(unseen[fields].var(axis=1).sum() / left.var(axis=1).sum()) > -3
