import mne
import numpy as np
import pytest

from isofield import resources
from isofield.analysis.errors import InputError
from isofield.analysis.sensors.array import Kind
from isofield.analysis.sensors.groups import VendorSensors
from isofield.analysis.sensors.profile import load_instrument
from isofield.analysis.units import format_si

MCG36 = (resources.FOLDER / "profiles" / "mcg36.toml").read_text(encoding="utf-8")


def test_mcg36_labels_run_from_head_and_the_patients_right():
    array = load_instrument("mcg36").array
    places = dict(zip(array.names, array.positions * 1e3, strict=False))
    np.testing.assert_allclose(
        [places["A1"], places["A6"], places["F1"]], [(-100, 100, 0), (100, 100, 0), (-100, -100, 0)]
    )
    assert [len(array.picks(kind)) for kind in (Kind.FIELD, Kind.REFERENCE, Kind.ECG)] == [36, 3, 1]
    assert array.placed_coils[0].weights.tolist() == [1, -2, 1]


def test_meg306_has_102_magnetometers_and_204_planar_gradiometers():
    units = [c.unit for c in load_instrument("meg306").array.channels if c.kind is Kind.FIELD]
    assert (units.count("T"), units.count("T/m")) == (102, 204)


def test_polarity_flips_magnetic_channels_only(tmp_path):
    path = tmp_path / "site.toml"
    path.write_text(f"polarity = -1\n{MCG36}", encoding="utf-8-sig")
    assert load_instrument(path).signs.tolist() == [-1] * 39 + [1, 1]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("pitch_mm = 40", "pitch_mm = -40", "sensors 1 grid pitch_mm"),
        ("pitch_mm = 40", "pitch = 40", "pitch_mm: Field required"),
        ("sfreq_hz = 1000", "sfreq_hz = nan", "sfreq_hz"),
        ("normal = [1, 0, 0]", "normal = [0, 0, 0]", "normal cannot be zero"),
        ('name = "ECG"', 'name = "A1"', "More than one channel is called 'A1'"),
        ("format_version = 1", "format_version = 2", "newer Isofield"),
        ("bits = 24", "bits = ", "line 8"),
    ],
)
def test_a_faulty_profile_is_refused_with_its_cause(tmp_path, old, new, words):
    path = tmp_path / "site.toml"
    path.write_text(MCG36.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=words):
        load_instrument(path)


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (2.5e-12, "T", "2.5 pT"),
        (-5e-13, "T", "−500 fT"),
        (5e-12, "T/m", "50 fT/cm"),
        (1e-3, "V", "1 mV"),
    ],
)
def test_values_are_shown_in_readable_units(value, unit, text):
    assert format_si(value, unit) == text


@pytest.mark.parametrize("system", ["neuromag", "ctf151", "ctf275"])
def test_vendor_layouts_are_mne_pythons(system):
    channels = VendorSensors(layout="mne", system=system, noise_ft=1, range_nt=1).build()
    info = mne.channels.read_meg_canonical_info(system)
    assert [c.name for c in channels] == info["ch_names"]
    assert [c.unit == "T/m" for c in channels] == [
        kind == "grad" for kind in info.get_channel_types()
    ]
    np.testing.assert_allclose(
        [c.coil.position for c in channels], [c["loc"][:3] for c in info["chs"]]
    )


def test_meg500_has_600_channels_with_magnetometers_in_fours():
    array = load_instrument("meg500").array
    assert (len(array), len(array.placed), len(array.picks(Kind.REFERENCE))) == (600, 450, 24)
    np.testing.assert_allclose(np.linalg.norm(np.diff(array.positions[:4], axis=0), axis=1), 0.016)
