import numpy as np
import pytest

from isofield import resources
from isofield.analysis.errors import InputError, MissingFact
from isofield.storage.importers.described import Declared, Describer
from isofield.storage.recording import OpenOptions


def describe(*declared, dtype="float32", rate=1000.0, **options):
    describer = Describer("LSL", OpenOptions(**options))
    info, notes = describer.describe(declared, rate, np.dtype(dtype))
    return info, " ".join(notes)


def kinds_and_units(info):
    return [(channel.kind, channel.unit) for channel in info.array.channels]


@pytest.fixture
def flipped(tmp_path):
    path = tmp_path / "site.toml"
    path.write_text("polarity = -1\n" + (resources.FOLDER / "profiles/mcg36.toml").read_text())
    return str(path)


@pytest.mark.parametrize(
    ("written", "kind", "unit", "gain"),
    [
        ("microvolts", "aux", "V", 1e-6),
        ("uV", "aux", "V", 1e-6),
        ("µV", "aux", "V", 1e-6),
        ("Milli-Volt", "aux", "V", 1e-3),
        ("femtotesla", "field", "T", 1e-15),
        ("fT", "field", "T", 1e-15),
        ("T/m", "field", "T/m", 1),
        ("femtoteslas per centimetre", "field", "T/m", 1e-13),
        ("gauss{}", "aux", "a.u.", 1),
        ("", "aux", "a.u.", 1),
    ],
)
def test_units_are_converted_and_never_guessed(written, kind, unit, gain):
    info, notes = describe(Declared("X{0}", written, "MEG", 2.0))
    assert kinds_and_units(info) == [(kind, unit)]
    assert info.gains[0] / gain == pytest.approx(2)
    assert ("arbitrary" in notes) == (unit == "a.u.")
    assert (info.array.body, info.profile) == (None, "")


def test_the_given_unit_serves_only_channels_without_one():
    declared = Declared("A"), Declared("B", "nT"), Declared("C", "counts"), Declared("STI 014")
    info, notes = describe(*declared, unit="pT")
    assert info.gains == pytest.approx([1e-12, 1e-9, 1, 1], rel=1e-9, abs=0)
    assert "The unit of A comes from --unit" in notes
    assert "was not used" in describe(declared[1], unit="pT")[1]


def test_a_profile_is_matched_by_name(flipped):
    names = ["helium", "b2", "REFX", "ECG"]
    info, notes = describe(*map(Declared, names), Declared("Z9", "pT"), profile=flipped, rate=500)
    assert info.array.names == ("Helium", "B2", "REF X", "ECG", "Z9")
    assert [c.kind for c in info.array.channels] == ["aux", "field", "reference", "ecg", "field"]
    assert info.gains == pytest.approx([1, -1, -1, 1, 1e-12], rel=1e-9, abs=0)
    assert info.array.positions * 1e3 == pytest.approx(np.array([[-60, 60, 0]]))
    assert info.full_scale == pytest.approx(
        [100, 1e-8, 1e-7, 0.01, np.nan], rel=1e-9, abs=0, nan_ok=True
    )
    assert (info.sfreq, info.mains_hz, info.limits) == (500, 50, {"Helium": (20, np.inf)})
    for told in ("SI unit is assumed", "not in the profile: Z9", "no channel for", "500 Hz"):
        assert told in notes


@pytest.mark.parametrize(
    ("declared", "options", "unit"),
    [
        (Declared("A1"), {"dtype": "int16"}, "a.u."),
        (Declared("A1"), {"unit": "fT/cm"}, "a.u."),
        (Declared("A1", "mV"), {}, "V"),
        (Declared("A1", "pT", scale=0), {}, "a.u."),
    ],
)
def test_a_sensor_without_its_unit_is_recorded_but_not_mapped(declared, options, unit):
    info, notes = describe(declared, profile="mcg36", **options)
    assert (kinds_and_units(info), info.array.body) == ([("aux", unit)], None)
    assert info.gains[0] and np.isnan(info.full_scale[0])
    assert "Recorded as auxiliary" in notes


def test_order_counts_only_without_names_and_with_equal_counts():
    info, notes = describe(*[Declared()] * 41, profile="mcg36")
    assert len(info.array.placed) == 36
    assert "in the order of the profile" in notes
    for declared in ([Declared()] * 40, [Declared("X"), *[Declared()] * 40]):
        assert not len(describe(*declared, profile="mcg36")[0].array.placed)


def test_names_are_made_unique():
    info, notes = describe(*map(Declared, ["A", "a", "", "a #2", "B\0\n1"]))
    assert info.array.names == ("A", "a #2'", "Channel #3", "a #2", "B 1")
    assert "repeated" in notes and "Unnamed" in notes


def test_a_sensors_file_gives_the_positions_and_a_profile_the_polarity(tmp_path, flipped):
    sensors = tmp_path / "sensors.csv"
    sensors.write_text("name,x [mm],y [mm],z [mm],nx,ny,nz,kind\nS1,10,20,0,0,0,1,field\n")
    info, _ = describe(Declared("S1", "T"), Declared("A1", "T"), sensors=sensors, profile=flipped)
    assert info.array.positions * 1e3 == pytest.approx(np.array([[10, 20, 0]]))
    assert list(info.gains) == [-1, -1]
    assert kinds_and_units(describe(Declared("S1"), sensors=sensors)[0]) == [("aux", "a.u.")]


def test_a_given_rate_fills_in_but_never_overrides():
    assert describe(Declared(), rate=0, sfreq=250)[0].sfreq == 250
    with pytest.raises(MissingFact):
        describe(Declared(), rate=np.nan)
    with pytest.raises(InputError, match="--sfreq says 250"):
        describe(Declared(), sfreq=250)
