"""Every shipped instrument, from the simulator to a fitted dipole, and the profiles' own keys."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

from isofield.analysis.bodies.scene import build_anatomy
from isofield.analysis.bodies.shell import sensor_sites
from isofield.analysis.cleaning.cleaner import options
from isofield.analysis.conductors.usual import conductor_for
from isofield.analysis.errors import InputError
from isofield.analysis.maps.mapper import Mapper
from isofield.analysis.maps.surface import map_surface, site_pitch, why_no_map
from isofield.analysis.sensors.array import Body, Channel, Kind, SensorArray
from isofield.analysis.sensors.catalogue import profile_groups
from isofield.analysis.sensors.coils import axial_coil, with_round_loops
from isofield.analysis.sensors.pickup import Pickup
from isofield.analysis.sensors.profile import (
    load_instrument,
    named_profiles,
    parse_instrument,
    profiles_folder,
)
from isofield.analysis.sensors.profile_text import profile_with
from isofield.app.cli import main
from isofield.devices.simulator.source import Simulator
from isofield.storage.hdf5.reader import Hdf5Recording
from isofield.storage.hdf5.writer import Hdf5Writer
from isofield.storage.importers.described import Declared, Describer
from isofield.storage.recording import OpenOptions

# Field channels, references, and the rate where one is published.
PUBLISHED = {
    "mcg36": (36, 3, 1000),
    "mcg4-scan": (4, 3, None),
    "opm1-scan": (1, 0, None),
    "hts1-scan": (1, 1, None),
    "hts32": (32, 0, None),
    "hts36": (36, 15, None),
    "mcg37": (37, 3, None),
    "mcg62": (62, 10, 1000),
    "mcg-vector": (168, 27, None),
    "vector304": (304, 0, None),
    "spine24": (24, 0, 40_000),
    "spine61": (61, 0, 2000),
    "sef39": (39, 0, 1000),
    "baby76": (76, 0, None),
    "meg122": (122, 0, None),
    "meg151": (151, 29, 1250),
    "meg275": (275, 29, None),
    "meg306": (306, 0, 1000),
    "meg440": (440, 0, None),
    "meg500": (450, 24, 8000),
    "meg-vector": (489, 12, 8200),
}


def text_of(name):
    return named_profiles()[name].read_text(encoding="utf-8")


def known_dipole(array):
    """The lead field (placed, 3) and place of a source under the sensors."""
    middle = array.positions.mean(axis=0)
    if array.body is Body.HEAD:
        towards = middle - array.origin + (0.01, 0.01, 0)
        place = array.origin + 0.065 * towards / np.linalg.norm(towards)
    else:
        place = np.array([0.01, -0.008, -0.05])
    forward = conductor_for(array).lead_field(Pickup.of_coils(array.placed_coils))
    return forward(place[None])[:, 0], place


@pytest.mark.parametrize("name", PUBLISHED)
def test_simulated_recorded_mapped_and_fitted(name, tmp_path):
    simulator = Simulator(load_instrument(name), seed=1)
    info, block = simulator.open(), simulator.generate(50)
    writer = Hdf5Writer(tmp_path / "r.h5", info)
    writer.append(block)
    writer.finish()
    with Hdf5Recording(tmp_path / "r.h5") as recording:
        array, values = recording.info.array, recording.read(0, 50)
        assert recording.info.exam == ("spine" if name.startswith("spine") else "")
    field, references, rate = PUBLISHED[name]
    assert (len(array.placed), len(array.picks(Kind.REFERENCE))) == (field, references)
    assert rate in (None, info.sfreq)
    np.testing.assert_array_equal(values, info.to_si(block.samples))
    assert (np.abs(values) < 0.9 * info.full_scale[:, None]).all()
    if field < 6:
        assert why_no_map(array)
        return

    mapper, (lead, place) = Mapper(array), known_dipole(array)
    moment, clean = np.array([0, 2e-8, 0]), np.zeros(len(array))
    clean[array.placed] = lead @ moment
    surface, inside = mapper.surface, mapper.surface.inside
    on_surface = Pickup.of_points(surface.points[inside], surface.normals[inside])
    true = conductor_for(array).lead_field(on_surface)(place[None])[:, 0] @ moment
    assert np.corrcoef(mapper.field(clean, mapper.methods[0])[inside], true)[0, 1] > 0.95
    np.testing.assert_allclose(mapper.fitter.fit(clean).position, place, atol=5e-4)


@pytest.mark.parametrize(
    ("name", "pitch_mm"),
    [
        ("hts36", 35),
        ("mcg62", 35),
        ("spine24", 21),
        ("spine61", 38),
        ("baby76", 13),
        ("meg122", 43),
    ],
)
def test_published_pitch(name, pitch_mm):
    positions = load_instrument(name).array.positions
    assert 1e3 * site_pitch(positions) == pytest.approx(pitch_mm, rel=0.05)


def test_triangles_of_modules_make_one_hexagonal_grid():
    positions = load_instrument("vector304").array.positions
    bottom = positions[positions[:, 2] == 0]
    apart = np.sort(np.linalg.norm(bottom[:, None] - bottom, axis=2), axis=1)
    assert len(bottom) == 57
    np.testing.assert_allclose(apart[:, 1], 0.029, atol=1e-5)
    assert apart[np.linalg.norm(bottom, axis=1) < 0.05, 6].max() < 0.0291


@pytest.mark.parametrize("name", ["meg151", "meg275"])
def test_references_reach_the_third_order(name):
    assert options(load_instrument(name).array).highest_order == 3


def test_tangential_and_planar_coils_read_their_slopes():
    slopes = np.array([[1.0, 2, 3], [2, 4, 5], [3, 5, -5]])
    for name, expected in (("mcg62", -0.04 * slopes[:2, 2]), ("meg122", None)):
        coils = load_instrument(name).array.placed_coils[:2]
        pickup = Pickup.of_coils(coils)
        if expected is None:
            east = np.cross((0, 0, 1), coils[0].normal)
            east /= np.linalg.norm(east)
            expected = np.array([np.cross(east, coils[0].normal), east]) @ slopes @ coils[0].normal
        np.testing.assert_allclose(pickup.read(7 + pickup.points @ slopes), expected)


def test_a_round_loop_averages_over_its_disc():
    coil = with_round_loops(axial_coil((0, 0, 0), (0, 0, 1)), 0.028)
    assert coil.weights @ (coil.points**2).sum(axis=1) == pytest.approx(0.014**2 / 2)


def test_a_flat_patch_beside_the_head_is_mapped_along_its_own_axis():
    steps = np.linspace(-0.03, 0.03, 4)
    coils = [axial_coil((-0.1, y, 0.04 + z), (-1, 0, 0)) for y in steps for z in steps]
    channels = tuple(Channel(str(n), Kind.FIELD, "T", coil) for n, coil in enumerate(coils))
    array = SensorArray(channels, Body.HEAD)
    surface = map_surface(array)
    np.testing.assert_allclose(np.ptp(surface.sensor_xy, axis=0), 0.06, rtol=0.03)
    np.testing.assert_allclose(surface.locate(surface.sensor_xy)[0], array.positions, atol=1e-3)


def test_the_neck_lies_under_the_sensors_and_tangential_coils_stand():
    array = load_instrument("spine24").array
    surface = map_surface(array)
    anatomy = build_anatomy(array, surface)
    skin, column = (
        mesh.vertices[(np.abs(mesh.vertices[:, :2]) < (0.01, 0.03)).all(axis=1), 2].max()
        for mesh in (anatomy.skin, anatomy.organ)
    )
    assert -0.06 < column < skin < -0.01
    sideways = sensor_sites(array, surface).sideways
    np.testing.assert_allclose(sideways[:3], [(1, 0, 0), (0, 1, 0), (0, 0, 0)])


def test_stated_coils_and_gains_reach_a_stream(tmp_path):
    old = load_instrument("meg122")
    channels = [channel for group in old.profile.sensors for channel in group.build()]
    channels[1] = replace(channels[1], coil=channels[2].coil)
    gains = np.linspace(0.9, 1.1, 122)
    path = tmp_path / "new.toml"
    path.write_text(profile_with(old.profile, "new", channels, gains, 'a "b"\nc'), "utf-8")
    new = load_instrument(path)
    assert new.array.names == old.array.names and new.profile.description == 'a "b"\nc'
    for row, origin in ((0, 0), (1, 2)):
        stated, built = new.array.channels[row].coil, old.array.channels[origin].coil
        np.testing.assert_allclose(stated.points, built.points, atol=1e-11)
        np.testing.assert_allclose(stated.weights, built.weights)
    declared = [Declared(channel.name, "T/m") for channel in channels]
    info, _ = Describer("test", OpenOptions(str(path))).describe(declared, 1000, np.dtype("f4"))
    np.testing.assert_allclose(info.gains, gains)
    again = parse_instrument(profile_with(new.profile, "again", channels, None, ""), "again")
    np.testing.assert_array_equal(again.gains, new.gains)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("sfreq_hz = 1000", "sfreq_hz = -1"),
        ("pitch_mm = 40", "pitch_mm = 0"),
        ("pitch_mm = 40", "pitch_mm = 40 40"),
        ('layout = "points"', 'layout = "spiral"'),
        ("normal = [0, 1, 0]", "normal = [0, 0, 0]"),
        ('name = "REF Z"', 'name = "A1"'),
        ('name = "Helium"', 'name = "ECG"'),
        ("low = 20", "lowest = 20 # [ {"),
    ],
)
def test_errors_name_the_line(old, new):
    text = text_of("mcg36")
    line = text[: text.index(old)].count("\n") + 1
    with pytest.raises(InputError) as refusal:
        parse_instrument(text.replace(old, new), "site.toml")
    assert set(re.findall(r"line (\d+)", str(refusal.value))) == {str(line)}


def test_the_command_lists_shipped_and_site_profiles(capsys):
    profiles_folder().mkdir(parents=True)
    for name, text in (("ward", text_of("mcg37")), ("mcg36", text_of("hts32")), ("broken", "x")):
        (profiles_folder() / f"{name}.toml").write_text(text, encoding="utf-8")
    assert main(["profiles", "--json"]) == 0
    out, errors = capsys.readouterr()
    listed = {p["name"]: (p["n_field"], p["n_reference"]) for p in json.loads(out)["profiles"]}
    assert listed == {name: row[:2] for name, row in PUBLISHED.items()} | {"ward": (37, 3)}
    assert "broken.toml" in errors
    assert len(load_instrument("ward").array.placed) == 37
    groups = profile_groups()
    assert (groups["spine"], groups["site"]) == (["spine24", "spine61"], ["broken", "ward"])
