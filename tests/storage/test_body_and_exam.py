"""The body and the kind of exam are separate facts in profiles, recordings and exports."""

import h5py
import pytest

from isofield.analysis.errors import InputError
from isofield.analysis.sensors.array import Body
from isofield.analysis.sensors.profile import named_profiles, parse_instrument
from isofield.devices.simulator.source import Simulator
from isofield.storage.exporters.export import ExportTarget, export
from isofield.storage.hdf5.writer import Hdf5Writer
from isofield.storage.opening import open_recording
from isofield.storage.recording import OpenOptions


def profile_with(keys):
    text = named_profiles()["mcg36"].read_text(encoding="utf-8")
    return text.replace('body = "chest"', keys)


def facts_of(path, **options):
    recording = open_recording(path, OpenOptions(**options))
    recording.close()
    return recording.info.array.body, recording.info.exam


@pytest.mark.parametrize(
    ("keys", "facts", "stored"),
    [
        ('body = "chest"\ntarget = "spine"', (Body.BACK, "spine"), (b"chest", b"spine")),
        ('body = "back"\nexam = "spine"', (Body.BACK, "spine"), (b"chest", b"spine")),
        ('body = "chest"\nexam = "spine"', (Body.CHEST, "spine"), (b"chest", None)),
        ('body = "back"\nexam = "muscle"', (Body.BACK, "muscle"), (b"back", None)),
        ('body = "back"', (Body.BACK, ""), (b"back", None)),
        ('body = "chest"\nexam = "liver"', (Body.CHEST, "liver"), (b"chest", None)),
    ],
)
def test_both_survive_recording_and_export(tmp_path, keys, facts, stored):
    profile = tmp_path / "site.toml"
    profile.write_text(profile_with(keys), encoding="utf-8")
    source = Simulator(parse_instrument(profile_with(keys), "site"), seed=1)
    path = tmp_path / "a.h5"
    writer = Hdf5Writer(path, source.open())
    writer.append(source.generate(200))
    writer.finish()
    with h5py.File(path) as file:
        assert (file.attrs["body"], file.attrs.get("target")) == stored
    assert facts_of(path) == facts
    for name in ("b_raw.fif", "c.h5"):
        export(path, OpenOptions(), ExportTarget(tmp_path / name, deidentify=True))
        assert facts_of(tmp_path / name) == facts
    export(path, OpenOptions(), ExportTarget(tmp_path / "d.csv"))
    assert facts_of(tmp_path / "d.csv", profile=str(profile)) == facts


@pytest.mark.parametrize(
    "keys", ['body = "head"\ntarget = "spine"', 'body = "chest"\ntarget = "liver"']
)
def test_a_wrong_target_is_refused_with_its_line(keys):
    with pytest.raises(InputError, match=r"target: .*\(line \d+\)"):
        parse_instrument(profile_with(keys), "site")
