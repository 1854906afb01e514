"""EEG files with known potentials, made by MNE-Python in a spherical head."""

from functools import cache

import edfio
import mne
import numpy as np

SITES = [
    "Fp1",
    "Fp2",
    "F7",
    "F3",
    "Fz",
    "F4",
    "F8",
    "T3",
    "C3",
    "Cz",
    "C4",
    "T4",
    "T5",
    "P3",
    "Pz",
    "P4",
    "T6",
    "O1",
    "O2",
]
SFREQ = 250
PEAK_S = 0.1


@cache
def cap():
    info = mne.create_info(SITES, SFREQ, "eeg")
    name = next(
        n for n in mne.channels.get_builtin_montages() if n in ("colin27_1020", "standard_1020")
    )
    return info.set_montage(name)


def places():
    return np.array([channel["loc"][:3] for channel in cap()["chs"]])


def potentials(info, position, moment):
    """(channels,) in volts."""
    sphere = mne.make_sphere_model("auto", "auto", info, verbose="error")
    points = {"rr": np.array([position]), "nn": np.array([(0.0, 0, 1)])}
    space = mne.setup_volume_source_space(pos=points, verbose="error")
    forward = mne.make_forward_solution(info, None, space, sphere, meg=False, verbose="error")
    return forward["sol"]["data"] @ moment


def write_edf(path, labels=None, seconds=12):
    """A response under C3 follows a marker each second. The reference drifts by 100 µV."""
    times = np.arange(seconds * SFREQ) / SFREQ
    pattern = potentials(cap(), (-0.045, 0.015, 0.09), np.array([-60e-9, 0, 60e-9]))
    wave = np.exp(-(((times % 1 - 0.5 - PEAK_S) / 0.02) ** 2))
    noise = np.random.default_rng(0).normal(size=(len(SITES), len(times)))
    microvolts = 1e6 * np.outer(pattern, wave) + noise + 100 * np.sin(14 * times)
    signals = [
        edfio.EdfSignal(row, SFREQ, label=label, physical_dimension="uV")
        for row, label in zip(microvolts, labels or SITES, strict=True)
    ]
    marks = [edfio.EdfAnnotation(second + 0.5, None, "tone") for second in range(seconds)]
    edfio.Edf(signals, annotations=marks).write(path)
    return path


def write_places(path, labels=SITES):
    """In a digitiser's own frame: turned, shifted and in millimetres."""
    marks = cap().get_montage().get_positions()
    points = np.vstack([marks["nasion"], marks["lpa"], marks["rpa"], places()])
    turned = 1e3 * points[:, [1, 0, 2]] * (1, -1, 1) + (200, -50, 30)
    names = ["nasion", "LPA", "RPA", *labels]
    rows = [f"{name},{x},{y},{z}" for name, (x, y, z) in zip(names, turned, strict=True)]
    path.write_text("\n".join(["label,x [mm],y [mm],z [mm]", *rows]))
    return path
