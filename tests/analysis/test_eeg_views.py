"""Montages, the potential map and averages of EEG."""

from dataclasses import replace

import made_eeg
import mne
import numpy as np
import pytest
from made_eeg import SITES
from scipy.interpolate import RegularGridInterpolator

from isofield.analysis.averages.edits import EpochPlan, TrialEdits
from isofield.analysis.averages.evoked import analyse
from isofield.analysis.eeg.montages import Montage, MontageView, montages_for
from isofield.analysis.eeg.potential_map import PotentialMapper
from isofield.analysis.errors import InputError
from isofield.analysis.sensors.array import Channel, Kind, SensorArray
from isofield.analysis.sensors.stream import Marker, StreamInfo
from isofield.analysis.signal.signals import Signals


def cap(names=SITES):
    places = zip(names, made_eeg.places(), strict=True)
    return SensorArray(tuple(Channel(name, Kind.EEG, "V", position=at) for name, at in places))


def random_values(times=4):
    return 1e-6 * np.random.default_rng(0).normal(size=(len(SITES), times))


def test_the_average_reference_is_mne_pythons():
    raw = mne.io.RawArray(random_values(), made_eeg.cap().copy(), verbose="error")
    raw.info["bads"] = ["Cz"]
    theirs = raw.set_eeg_reference("average", verbose="error").get_data()
    ours = MontageView(cap().with_bads(["Cz"]), Montage.AVERAGE).apply(random_values())
    good = np.array(SITES) != "Cz"
    assert np.allclose(1e6 * ours[good], 1e6 * theirs[good])


@pytest.mark.parametrize(
    ("montage", "first"),
    [(Montage.LONGITUDINAL, ("Fp1–F7", "F7–T3")), (Montage.TRANSVERSE, ("F7–Fp1", "Fp1–Fp2"))],
)
def test_bipolar_leads_follow_names_or_places(montage, first):
    values = random_values()
    named = cap([f"EEG {site}-REF" for site in SITES]).with_bads(["EEG F7-REF"])
    view = MontageView(named, montage)
    assert len(view.array) == 18
    assert view.array.names[:2] == first
    for name, trace in zip(view.array.names, view.apply(values), strict=True):
        ends = name.split("–")
        assert np.array_equal(trace, values[SITES.index(ends[0])] - values[SITES.index(ends[1])])
        assert (name in view.array.bads) == ("F7" in ends)
    numbered = cap([f"EEG {number:03}" for number in range(len(SITES))])
    assert np.array_equal(MontageView(numbered, montage).apply(values), view.apply(values))


def test_without_names_or_places_there_are_no_bipolar_leads():
    array = SensorArray(tuple(Channel(f"EEG {n}", Kind.EEG, "V") for n in range(30)))
    assert montages_for(array) == (Montage.RECORDED, Montage.AVERAGE)


def test_the_map_matches_a_dipoles_potential_between_the_electrodes():
    info = mne.create_info(
        mne.channels.make_standard_montage("GSN-HydroCel-128").ch_names, 1, "eeg"
    )
    info.set_montage("GSN-HydroCel-128")
    truth = made_eeg.potentials(info, (0.03, 0.02, 0.06), np.array([0, 30e-9, 20e-9]))
    places = np.array([channel["loc"][:3] for channel in info["chs"]])
    channels = (
        Channel(n, Kind.EEG, "V", position=p) for n, p in zip(info.ch_names, places, strict=True)
    )
    hidden = np.flatnonzero(places[:, 2] > 0.03)[::3]
    array = SensorArray(tuple(channels)).with_bads(info.ch_names[row] for row in hidden)
    mapper = PotentialMapper(array)
    values = truth + 1e-3
    values[hidden] = np.nan
    field = mapper.potentials(values, 0).frame.field
    surface = mapper.surface
    between = RegularGridInterpolator((surface.y, surface.x), field)(
        surface.sensor_xy[hidden, ::-1]
    )
    expected = truth[hidden] - truth[mapper.rows].mean()
    assert np.abs(between - expected).max() < 0.05 * np.abs(expected).max()


def test_the_map_is_nose_up_and_names_an_electrode_without_a_value():
    mapper = PotentialMapper(cap())
    xy = dict(zip(SITES, mapper.surface.sensor_xy, strict=True))
    assert xy["Fp1"][1] > xy["Cz"][1] > xy["O1"][1]
    assert xy["T3"][0] < xy["Cz"][0] < xy["T4"][0]
    values = random_values()[:, 0]
    values[3] = np.nan
    with pytest.raises(InputError, match="F3 has no value"):
        mapper.potentials(values, 0)


@pytest.mark.parametrize(
    ("limit", "with_meg", "used"), [(None, True, 9), (1e-4, True, 8), (None, False, 8)]
)
def test_the_eeg_rejects_trials_and_has_its_noise_measured(limit, with_meg, used):
    array = cap()
    # A common drift is the reference's, and rejects nothing.
    values = random_values(2500) + 1e-3 * np.sin(np.arange(2500) / 9)
    values[0, 790:800] += 5e-4
    if with_meg:
        fields = (Channel(f"M{number}", Kind.FIELD, "T") for number in range(8))
        array = replace(array, channels=(*array.channels, *fields))
        values = np.vstack([values, 1e-7 * random_values(2500)[:8]])
    info = StreamInfo(array, 250, np.ones(len(array)), "made")
    signals = Signals(array, 250, 0, [(0, 2500)], lambda a, b: values[:, a:b].copy())
    markers = [Marker(sample, "tone") for sample in range(250, 2300, 250)]
    edits = TrialEdits(plan=EpochPlan(reject_v=limit) if with_meg else None)
    exam = analyse(info, signals, markers, edits, None)
    assert not exam.problems
    assert exam.averages[0].n_averaged == used
    assert all("too large on Fp1" in trial.flaw for trial in exam.trials if not trial.used)
    assert exam.noise.names == array.names
