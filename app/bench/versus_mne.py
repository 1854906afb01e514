"""A drawn map and a dipole fit, timed beside MNE-Python's on the same CTF average."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib
import mne
import numpy as np

from ...analysis.maps.mapper import Mapper
from ...analysis.maps.picture import MapStyle, make_frame
from ...analysis.sensors.array import DEFAULT_HEAD_ORIGIN
from ...storage.opening import open_recording
from ..qt import start_qt
from .child import Figures

_BASELINE = slice(0, 50)
_RESPONSE = range(121, 141)
_ROUNDS = 5


def measure(ctf: str) -> Figures:
    """Set-up is left out on both sides: ours is done once, and MNE's is timed and subtracted."""
    matplotlib.use("agg")
    mne.set_log_level("error")
    with open_recording(Path(ctf)) as recording:
        array = recording.info.array
        values = recording.read(0, _RESPONSE.stop)
    values -= values[:, _BASELINE].mean(axis=1, keepdims=True)
    evoked = mne.EvokedArray(values, mne.io.read_raw_ctf(ctf).info)
    mapper = Mapper(array)
    return {**_maps(mapper, evoked), **_dipoles(mapper, evoked)}


def _seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def _maps(mapper: Mapper, evoked: mne.Evoked) -> Figures:
    from matplotlib import pyplot

    application = start_qt(needs_screen=False)
    from ...widgets.fieldmap.picture import MapPicture

    picture = MapPicture(mapper.surface, mapper.array, application.font(), pixel_ratio=1)
    style = MapStyle(poles=False, arrows=False)
    picks = mne.pick_types(evoked.info, meg=True, ref_meg=False)
    info = mne.pick_info(evoked.info, picks)
    figure, axes = pyplot.subplots(figsize=(5, 5), dpi=100)

    def ours(sample: int) -> None:
        picture.draw(make_frame(mapper, evoked.data[:, sample], 0, style, picture.pixel_size), None)

    def theirs(sample: int) -> None:
        mne.viz.plot_topomap(evoked.data[picks, sample], info, axes=axes, show=False)
        figure.canvas.draw()

    # Each draws the whole sequence in one go, as a display would.
    our_s = float(np.median([_seconds(partial(ours, sample)) for sample in _RESPONSE]))
    their_times = []
    for sample in _RESPONSE:
        axes.clear()
        their_times.append(_seconds(partial(theirs, sample)))
    their_s = float(np.median(their_times))
    return {"map_s": our_s, "plot_topomap_s": their_s, "map_speedup": their_s / our_s}


def _dipoles(mapper: Mapper, evoked: mne.Evoked) -> Figures:
    sphere = mne.make_sphere_model(DEFAULT_HEAD_ORIGIN, head_radius=None)
    found: dict[str, Any] = {}
    noise = mne.make_ad_hoc_cov(evoked.info)
    fitter = mapper.fitter

    def ours() -> None:
        found["ours"] = [fitter.fit(evoked.data[:, sample]) for sample in _RESPONSE]

    def theirs(count: int) -> None:
        stretch = evoked.copy().crop(*evoked.times[[_RESPONSE[0], _RESPONSE[count - 1]]])
        found["theirs"] = mne.fit_dipole(stretch, noise, sphere)[0].pos

    theirs(1)
    with_set_up = _seconds(lambda: theirs(1))
    their_s = (_seconds(lambda: theirs(len(_RESPONSE))) - with_set_up) / (len(_RESPONSE) - 1)
    our_s = float(np.median([_seconds(ours) for _ in range(_ROUNDS)])) / len(_RESPONSE)
    positions = np.array([dipole.position for dipole in found["ours"] if dipole])
    return {
        "dipole_s": our_s,
        "fit_dipole_s": their_s,
        "dipole_speedup": their_s / our_s,
        "dipole_distance_m": float(np.median(np.linalg.norm(positions - found["theirs"], axis=1))),
    }
