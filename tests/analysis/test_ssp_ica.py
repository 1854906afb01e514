from concurrent.futures import CancelledError
from dataclasses import replace

import numpy as np
import pytest
from made_fields import fitted, head_mixture, size, usual_source

from isofield.analysis.cleaning.ica import decompose
from isofield.analysis.cleaning.ica_hints import Hint
from isofield.analysis.cleaning.plan import Pattern
from isofield.analysis.cleaning.ssp import find_patterns, pattern_matrix
from isofield.analysis.errors import InputError
from isofield.analysis.sensors.array import Channel, Kind
from isofield.analysis.sensors.operator import Projector
from isofield.analysis.sensors.profile import load_instrument
from isofield.analysis.signal.signals import signals_in_memory
from isofield.app.cleaning.signals import signals_of
from isofield.storage.opening import open_for_replay
from isofield.storage.recording import OpenOptions
from support import data_file, grid_array, simulate_file

SFREQ = 250.0
ARRAY = load_instrument("meg306").array


@pytest.fixture(scope="module")
def mixture():
    return head_mixture(ARRAY, np.random.default_rng(0))


@pytest.fixture(scope="module")
def components(mixture):
    return decompose(signals_in_memory(ARRAY, SFREQ, mixture[2]), 8).components


def left_of(field, matrix, array=ARRAY):
    return size(array, matrix @ field) / size(array, field)


def test_patterns_of_a_real_empty_room_clean_its_other_half():
    with open_for_replay(data_file("meg/141027_cropped_90Hz_raw.fif"), OpenOptions()) as recording:
        array = replace(recording.info.array, projections=None)
        first, second = np.array_split(recording.read(0, recording.stop), 2, axis=1)
    patterns = find_patterns("empty room", signals_in_memory(array, 90.0, first), 5)
    rows = [row for row in array.placed if array.channels[row].unit == "T"]
    before, after = (
        np.linalg.norm(values[rows].std(axis=1))
        for values in (second, pattern_matrix(array, patterns) @ second)
    )
    assert before / after > 15


@pytest.mark.parametrize(
    ("origin", "source", "lead"),
    [
        ("heartbeats", "heart", "ECG"),
        ("heartbeats", "heart", None),
        ("blinks", "blinks", "EOG"),
        ("blinks", "blinks", None),
    ],
)
def test_an_artefacts_pattern_removes_it_and_spares_the_brain(mixture, origin, source, lead):
    fields, waves, values = mixture
    array = ARRAY.with_bads(ARRAY.names[row] for row in ARRAY.picks(Kind.ECG) if lead != "ECG")
    if lead == "EOG":
        array = replace(array, channels=(*array.channels, Channel("EOG 061", Kind.AUX, "V")))
        values = np.vstack([values, 0.01 - 2e-4 * waves["blinks"]])
    patterns = find_patterns(origin, signals_in_memory(array, SFREQ, values), 1)
    matrix = pattern_matrix(ARRAY, patterns)
    assert left_of(fields[source], matrix) < 0.1
    assert left_of(fields["brain"], matrix) > 0.9


@pytest.mark.parametrize("origin", ["heartbeats", "blinks"])
def test_too_few_events_are_refused(mixture, origin):
    with pytest.raises(InputError, match=f"Too few {origin}"):
        find_patterns(origin, signals_in_memory(ARRAY, SFREQ, mixture[2][:, :1500]), 2)


def test_heartbeats_that_only_the_ecg_shows_give_no_pattern(mixture):
    fields, waves, values = mixture
    values = values - np.outer(fields["heart"], waves["heart"])
    with pytest.raises(InputError, match="do not show in the field"):
        find_patterns("heartbeats", signals_in_memory(ARRAY, SFREQ, values), 2)


def test_over_the_chest_the_heart_is_never_a_pattern(tmp_path):
    with open_for_replay(simulate_file(tmp_path / "heart.h5", 6), OpenOptions()) as recording:
        with pytest.raises(InputError, match="the heart is the signal"):
            find_patterns("heartbeats", signals_of(recording), 2)
        with pytest.raises(InputError, match="shows heartbeats"):
            find_patterns("empty room", signals_of(recording), 2)


@pytest.mark.parametrize("seed", range(4))
def test_patterns_survive_bad_channels_and_other_spelling(mixture, components, seed):
    rng, field = np.random.default_rng(seed), mixture[0]["heart"]
    bad = rng.choice(ARRAY.placed, 20, replace=False)
    array = ARRAY.with_bads(ARRAY.names[row] for row in bad)
    names = [name.replace(" ", "") for name in ARRAY.names]
    projected = Pattern(origin="heartbeats", values=dict(zip(names, field, strict=True)))
    unmixed = next(one.pattern for one in components if one.hint is Hint.HEART)
    for pattern, most in ((projected, 1e-12), (unmixed, 0.1)):
        matrix = pattern_matrix(array, [pattern])
        assert left_of(field, matrix, array) < most
        assert np.array_equal(matrix[:, bad], np.eye(len(array))[:, bad])
        assert left_of(mixture[0]["brain"], matrix, array) > 0.9
    assert np.array_equal(pattern_matrix(array, [unmixed.changed(used=False)]), np.eye(len(array)))


def test_a_pattern_does_not_bring_back_the_files_own(mixture):
    heart, mains = mixture[0]["heart"], mixture[0]["mains"]
    array = replace(ARRAY, projections=mains[None])
    pattern = Pattern(origin="heartbeats", values=dict(zip(ARRAY.names, heart, strict=True)))
    matrix = Projector(array).clean(pattern_matrix(array, [pattern]))
    assert max(left_of(heart, matrix), left_of(mains, matrix)) < 1e-12


def test_another_instruments_pattern_is_refused(components):
    with pytest.raises(InputError, match="lacks 36 of the 36 good channels"):
        pattern_matrix(grid_array(), [components[0].pattern])


def test_ica_separates_and_names_known_sources(mixture, components):
    from scipy import signal

    sections = signal.butter(3, (1, 100), "bandpass", fs=SFREQ, output="sos")
    hints = {"heart": Hint.HEART, "blinks": Hint.BLINKS, "mains": Hint.MAINS, "brain": None}
    for name, wave in mixture[1].items():
        wave = signal.sosfiltfilt(sections, wave)
        alike = [abs(np.corrcoef(wave, one.wave)[0, 1]) for one in components]
        assert max(alike) > 0.98
        assert components[np.argmax(alike)].hint is hints[name]
    assert sum(one.hint is not None for one in components) == 3


def test_removing_components_leaves_the_others_and_their_dipole(mixture, components):
    fields = mixture[0]
    matrix = pattern_matrix(ARRAY, [one.pattern for one in components if one.hint is Hint.HEART])
    assert left_of(fields["heart"], matrix) < 0.1
    for name in ("blinks", "mains", "brain"):
        assert left_of(fields[name], matrix - np.eye(len(ARRAY))) < 0.03
    position, moment = usual_source(ARRAY)
    dipole = fitted(ARRAY, matrix, fields["brain"] + fields["heart"])
    assert np.linalg.norm(dipole.position - position) < 5e-4
    assert np.linalg.norm(dipole.moment - moment) < 0.05 * np.linalg.norm(moment)


def test_ica_can_be_cancelled_and_refuses_what_it_cannot_use():
    def cancel(share):
        if share > 0.5:
            raise CancelledError

    array, noise = grid_array(), 1e-13 * np.random.default_rng(0).standard_normal((36, 2000))
    with pytest.raises(CancelledError):
        decompose(signals_in_memory(array, SFREQ, noise), progress=cancel)
    with pytest.raises(InputError, match="5 s or more"):
        decompose(signals_in_memory(array, SFREQ, noise[:, :900]))
    with pytest.raises(InputError, match="flat"):
        decompose(signals_in_memory(array, SFREQ, 0 * noise))
    noise[3, 100] = np.nan
    found = decompose(signals_in_memory(array, SFREQ, noise), 3)
    assert set(found.components[0].pattern.values) == set(array.names) - {"S3"}
