import os
import re
import subprocess
import sys
import tomllib
from types import SimpleNamespace

import numpy as np
import pytest

from isofield.analysis.errors import InputError
from isofield.devices.catalogue import make_source
from isofield.devices.plugins import plugin_names
from isofield.devices.source import SourceLost
from isofield.storage.opening import open_recording
from isofield.storage.recording import OpenOptions
from support import CHECKOUT, ISOFIELD

GOOD = {"sfreq_hz": 100, "channels": [{"name": "A", "unit": "pT"}], "dtype": "int16"}


def install(folder, package, entries, group="isofield.sources"):
    info = folder / f"{package}-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
    lines = [f"[{group}]", *(f"{name} = {target}" for name, target in entries.items())]
    (info / "entry_points.txt").write_text("\n".join(lines))


@pytest.fixture
def plugin(tmp_path, monkeypatch):
    """Makes a source whose plug-in gives, or raises, these answers in turn."""
    install(tmp_path, "mock", {"mock": "mock_source:make", "lsl": "x:y", "broken": "absent_x:y"})
    monkeypatch.syspath_prepend(tmp_path)

    def make(*answers):
        answers = iter(answers)

        def answer():
            if isinstance(value := next(answers), Exception):
                raise value
            return value

        def factory(address):
            make.calls.append(address)
            return SimpleNamespace(open=answer, read=answer, close=lambda: make.calls.append("end"))

        monkeypatch.setitem(sys.modules, "mock_source", SimpleNamespace(make=factory))
        return make_source("mock:a:b", OpenOptions())

    make.calls = []
    return make


def test_the_manuals_example_records(tmp_path):
    page = (CHECKOUT / "docs/instruments/streams.md").read_text(encoding="utf-8")
    toml, python = (re.search(f"```{kind}\n(.*?)```", page, re.S)[1] for kind in ("toml", "python"))
    [(group, entries)] = tomllib.loads(toml)["project"]["entry-points"].items()
    install(tmp_path, "ramp", entries, group)
    (tmp_path / "ramp_source.py").write_text(python, encoding="utf-8")
    command = [*ISOFIELD, "record", tmp_path / "out.h5", "--seconds", "0.4", "--source", "ramp:500"]
    subprocess.run(command, env={**os.environ, "PYTHONPATH": str(tmp_path)}, check=True)
    with open_recording(tmp_path / "out.h5") as recording:
        assert (recording.info.source, recording.info.dtype, recording.stop) == (
            "ramp",
            "int32",
            200,
        )
        assert recording.read(0, 200)[0] * 1e12 == pytest.approx(np.arange(200) / 2)


def test_blocks_are_copied_and_keep_their_index(plugin):
    reused = np.array([[1, 2]], "int16")
    source = plugin(
        GOOD, (np.int64(5), reused), None, (7, np.empty((1, 0))), (9, [[3]]), (9, [[3]])
    )
    source.open()
    source.start()
    first = source.read()
    reused[:] = 0
    assert (first.start, first.samples.tolist()) == (5, [[1, 2]])
    assert source.read() is source.read() is None
    assert source.read().samples.dtype == "int16"
    with pytest.raises(SourceLost, match="went back from sample 10 to 9"):
        source.read()


def test_a_lost_device_gets_a_new_object(plugin):
    source = plugin(GOOD, OSError("unplugged"), OSError("still out"), GOOD)
    source.open()
    with pytest.raises(SourceLost, match=r"plug-in mock.*unplugged"):
        source.read()
    with pytest.raises(InputError, match=r"plug-in mock.*still out"):
        source.open()
    source.open()
    source.close()
    source.close()
    assert plugin.calls == ["a:b", "end"] * 3


@pytest.mark.parametrize(
    ("description", "hint"),
    [
        (None, "must be a dict"),
        ({**GOOD, "sfreq_hz": float("nan")}, "sfreq_hz"),
        ({**GOOD, "channels": []}, "channels"),
        ({**GOOD, "channels": [{"name": "A", "unit": "T", "gains": 2}]}, "gains"),
        ({**GOOD, "channels": [{"name": "A", "unit": "T", "kind": "x"}]}, "kind"),
        ({**GOOD, "dtype": "complex64"}, "dtype"),
        ({**GOOD, "dtype": "nonsense"}, "dtype"),
    ],
)
def test_a_wrong_description_names_the_plugin(plugin, description, hint):
    with pytest.raises(InputError, match=f"plug-in mock.*{hint}"):
        plugin(description).open()
    assert plugin.calls[-1] == "end"


@pytest.mark.parametrize(
    "answer",
    [
        5,
        (0.5, [[1]]),
        (0, [1]),
        (0, [[1], [2]]),
        (0, [[0.5]]),
        (0, [[2**16]]),
        (0, [["1"]]),
        KeyError(),
    ],
)
def test_a_wrong_block_names_the_plugin(plugin, answer):
    source = plugin(GOOD, answer)
    source.open()
    with pytest.raises(InputError, match="plug-in mock"):
        source.read()


def test_names_are_listed_without_loading_and_must_be_unique(plugin, tmp_path, monkeypatch):
    assert {"broken", "mock", "lsl"} & set(plugin_names()) == {"broken", "mock"}
    with pytest.raises(InputError, match="plug-in broken cannot be loaded"):
        make_source("broken", OpenOptions()).open()
    (more := tmp_path / "more").mkdir()
    install(more, "rival", {"mock": "rival:make"})
    monkeypatch.syspath_prepend(more)
    with pytest.raises(InputError, match="more than once"):
        plugin(GOOD).open()
