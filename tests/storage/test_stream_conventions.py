"""Channels as mne-lsl and FieldTrip's senders describe them."""

import numpy as np
import pytest

from isofield.analysis.sensors.profile import load_instrument
from isofield.storage.importers.channel_names import layout_spelling
from isofield.storage.importers.described import Declared, Describer
from isofield.storage.recording import OpenOptions


def describe(declared, content="", **options):
    describer = Describer("LSL", OpenOptions(**options))
    info, notes = describer.describe(declared, 1000.0, np.dtype("float64"), content)
    return info, " ".join(notes)


def sensors(profile):
    return [c for c in load_instrument(profile).array.channels if c.kind == "field"]


@pytest.mark.parametrize("options", [{}, {"unit": "T"}, {"profile": "meg306"}])
@pytest.mark.parametrize(("mag", "grad"), [(0, 0), (-15, -13)])
def test_a_power_of_ten_is_of_the_types_si_unit(options, mag, grad):
    channels = sensors("meg306")
    powers = [mag if c.unit == "T" else grad for c in channels]
    declared = [
        Declared(c.name, str(power), "mag" if c.unit == "T" else "grad")
        for c, power in zip(channels, powers, strict=True)
    ]
    others = [Declared("STI 014", "0", "stim"), Declared("EOG 061", "-6", "eog")]
    info, notes = describe(declared + others, **options)
    found = [(c.kind, c.unit) for c in info.array.channels]
    assert found == [*(("field", c.unit) for c in channels), ("trigger", "a.u."), ("aux", "V")]
    assert np.log10(info.gains) == pytest.approx([*powers, 0, -6])
    assert "not known" not in notes


def test_without_a_type_the_profile_or_the_given_unit_says_of_what():
    declared = [Declared("A1", "-12"), Declared("STI 014", "0")]
    for arguments in ({"profile": "mcg36"}, {"unit": "T"}, {"unit": "fT"}, {"content": "MCG"}):
        info, _ = describe(declared, **arguments)
        assert [c.kind for c in info.array.channels] == ["field", "trigger"]
        assert np.log10(info.gains) == pytest.approx([-12, 0])
    assert "'-12' of A1 is not known" in describe(declared)[1]


def test_the_given_unit_serves_an_unknown_spelling():
    declared = [Declared("P", "pikotesla"), Declared("Q", "pikotesla"), Declared("Room", "degC")]
    info, notes = describe(declared, unit="pT")
    assert [c.unit for c in info.array.channels] == ["T", "T", "a.u."]
    assert np.log10(info.gains) == pytest.approx([-12, -12, 0])
    assert "in place of 'pikotesla'" in notes and "'degC' of Room is not known" in notes


@pytest.mark.parametrize(("unit", "mapped"), [("T", 306), ("fT", 102)])
def test_only_plain_tesla_settles_the_gradiometers_unit(unit, mapped):
    declared = [Declared(c.name, "SI") for c in sensors("meg306")]
    info, _ = describe(declared, profile="meg306", unit=unit)
    assert len(info.array.placed) == mapped


@pytest.mark.parametrize("ending", ["", "-1234"])
def test_ctf_names_match_whatever_the_site(ending):
    channels = sensors("meg275")[::-1]
    declared = [Declared(c.name.partition("-")[0] + ending, "T") for c in channels]
    info, notes = describe(declared, profile="meg275")
    assert list(info.array.names) == [c.name for c in channels]
    assert len(info.array.placed) == len(channels)
    assert "without the number after the hyphen" in notes


@pytest.mark.parametrize(
    ("names", "layout", "spelt"),
    [
        (["mlc11-2908", "BG1-2908"], ["BG1", "MLC11"], ["MLC11", "BG1"]),
        (["A"], ["A-1", "A-2"], ["A"]),
        (["A-1", "A-2"], ["A"], ["A-1", "A-2"]),
        (["A-1", "A-3"], ["A-1", "A-2"], ["A-1", "A-3"]),
        (["A", "A-1"], ["A-1"], ["A", "A-1"]),
        (["", "C3-A2"], ["-1", "C3"], ["", "C3-A2"]),
    ],
)
def test_the_ending_is_ignored_only_where_the_match_is_unique(names, layout, spelt):
    assert layout_spelling(names, layout) == spelt
