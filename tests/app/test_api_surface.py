"""What the API promises for good. Add to these lists; never change or remove an entry."""

import dataclasses
import inspect
import os
import subprocess
import sys
from importlib.resources import files

import pytest

from isofield.app import api
from support import CHECKOUT, simulate_file

PREPARATION = (
    "baseline_s=None, origin_m=None, high_pass=False, low_pass_hz=None, notch_hz=None, "
    "keep_failed=False"
)
CONDUCTOR = "conductor=None, chest_m=None, gap_m=None, trans=None, channels=None"
FUNCTIONS = {
    "open_recording": (
        "(path, *, profile=None, sensors=None, sfreq_hz=None, unit=None, condition=None)"
    ),
    "field_map": f"(recording, time_s, *, method=None, component='normal', {PREPARATION})",
    "fit_dipoles": f"(recording, time_s, *, until_s=None, {PREPARATION}, {CONDUCTOR})",
    "analyze": f"(recording, *, exam=None, {CONDUCTOR})",
    "from_mne": "(instance, /)",
    "to_mne": "(recording)",
}
METHODS = {
    "read": "(self, *, time_s=None, until_s=None, channels=None, skip_gaps=False)",
    "close": "(self)",
}
FIELDS = {
    "Recording": "n_samples sfreq_hz start_s duration_s simulated body n_averaged conditions "
    "channels gaps markers notes",
    "Channel": "name kind unit bad position_m normal",
    "Gap": "start_s duration_s n_samples reason",
    "Marker": "time_s text duration_s",
    "Samples": "times_s values channels notes",
    "FieldMap": "time_s method component x_m y_m field_t gradient_t_per_m angle_deg "
    "pole_distance_m pole_ratio max_current_angle_deg offset_m reasons simulated notes",
    "Dipoles": "time_s position_m moment_am gof reasons simulated notes conductor cautions",
    "Analysis": "kind usable problems remarks simulated edited measures reasons averages "
    "beat_times_s marks_s",
}


def public(names):
    return [name for name in names if not name.startswith("_")]


def call_form(function):
    signature = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    return str(inspect.Signature(bare))


def test_the_names_and_signatures():
    assert api.__all__ == public(dir(api)) == sorted([*FUNCTIONS, *FIELDS, "InputError"])
    assert {name: call_form(getattr(api, name)) for name in FUNCTIONS} == FUNCTIONS
    assert {n: call_form(getattr(api.Recording, n)) for n in public(dir(api.Recording))} == METHODS
    assert issubclass(api.InputError, ValueError)
    assert files(api).joinpath("py.typed").is_file()


@pytest.mark.parametrize("name", FIELDS)
def test_results_are_frozen_and_their_fields_are_in_the_manual(name):
    result = getattr(api, name)
    page = (CHECKOUT / "docs/reference/api.md").read_text(encoding="utf-8")
    assert public(field.name for field in dataclasses.fields(result)) == FIELDS[name].split()
    assert result.__dataclass_params__.frozen
    [row] = [row for row in page.splitlines() if row[:1] == "|" and name in row.split("|")[1]]
    assert [field for field in FIELDS[name].split() if f"`{field}" not in row] == []


SCRIPT = """
import logging, os, sys, warnings
import numpy

def state():
    return dict(os.environ), list(warnings.filters), list(logging.root.handlers), logging.root.level

def loaded(*names):
    return [name for name in sys.modules if name.startswith(names)]

before = state()
from isofield.app import api
assert state() == before
assert not loaded("scipy", "mne", "h5py", "pydantic", "isofield.storage")
with api.open_recording(sys.argv[1]) as recording:
    recording.read(), api.field_map(recording, 1), api.fit_dipoles(recording, 1)
    api.analyze(api.from_mne(api.to_mne(recording)[0]))
assert not loaded("PySide6", "shiboken6", "PyQt", "vispy", "isofield.widgets")
assert dict(os.environ) == before[0] and not logging.root.handlers
"""


def test_a_script_needs_no_display_loads_no_qt_and_prints_nothing(tmp_path):
    unset = ("DISPLAY", "QT_QPA_PLATFORM", "OMP_NUM_THREADS", "MKL_NUM_THREADS")
    done = subprocess.run(
        [sys.executable, "-P", "-c", SCRIPT, simulate_file(tmp_path / "exam.h5", 3)],
        env={name: value for name, value in os.environ.items() if name not in unset},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
