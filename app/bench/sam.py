"""A whole-head SAM image, timed beside MNE-Python's LCMV on the same data and grid."""

import time

import mne
import numpy as np

from ...analysis.arrays import Floats
from ...analysis.conductors.sphere import Sphere
from ...analysis.inverse.leads import LeadFields
from ...analysis.inverse.sam import pseudo_z
from ...analysis.sensors.array import DEFAULT_HEAD_ORIGIN, SensorArray
from ...analysis.sensors.operator import channel_noise
from ...analysis.signal.band import Band, band_pass
from ...analysis.signal.signals import signals_in_memory
from ...storage.importers.vendor_channels import array_from_mne
from .child import Figures

_SFREQ = 1000.0
_BAND = Band(15, 30)
_PLACE = np.array([-0.0413, 0.0062, 0.0891])
_MOMENT = np.array([0, 5e-9, 0])
_N_BACKGROUND = 60
_BACKGROUND_AM = 2e-9


def measure(seconds: float = 100.0, step_m: float = 0.005) -> Figures:
    """Each side goes from unfiltered samples in memory to the image's peak, on one core.

    That takes in the filter, the covariance and the lead fields. Imports are left out.
    """
    mne.set_log_level("error")
    info = mne.channels.read_meg_canonical_info("neuromag")
    info["dev_head_t"] = mne.Transform("meg", "head", mne.transforms.translation(0, 0, 0.04))
    array = array_from_mne(info, [])
    values = _samples(info, array, round(seconds * _SFREQ))
    started = time.perf_counter()
    leads = LeadFields(array, Sphere(array), None, step_m)
    sam = pseudo_z(leads, signals_in_memory(array, _SFREQ, values), _BAND)
    our_s = time.perf_counter() - started
    grid = leads.grid
    raw = mne.io.RawArray(values, info)
    started = time.perf_counter()
    theirs = _lcmv(raw, grid.points)
    their_s = time.perf_counter() - started
    image = sam.finding.image
    return {
        "nodes": len(grid.points),
        "sam_s": our_s,
        "lcmv_s": their_s,
        "sam_speedup": their_s / our_s,
        "sam_error_m": float(np.linalg.norm(grid.points[np.argmax(image.values)] - _PLACE)),
        "lcmv_error_m": float(np.linalg.norm(grid.points[np.argmax(theirs)] - _PLACE)),
    }


def _forward(info: mne.Info, places: Floats) -> mne.Forward:
    normals = np.tile([0.0, 0.0, 1.0], (len(places), 1))
    space = mne.setup_volume_source_space(pos={"rr": places, "nn": normals})
    sphere = mne.make_sphere_model(DEFAULT_HEAD_ORIGIN, head_radius=None)
    return mne.make_forward_solution(info, None, space, sphere, eeg=False)


def _samples(info: mne.Info, array: SensorArray, length: int) -> Floats:
    """A rhythm between the nodes, a brain's background and sensor noise, by MNE-Python's model."""
    rng = np.random.default_rng(0)
    around = rng.normal(size=(_N_BACKGROUND, 3))
    around *= 0.06 / np.linalg.norm(around, axis=1, keepdims=True)
    leads = _forward(info, np.vstack([_PLACE, array.origin + around]))["sol"]["data"]
    moments = np.vstack([_MOMENT, _BACKGROUND_AM * rng.normal(size=(_N_BACKGROUND, 3))])
    courses = rng.normal(size=(len(moments), length))
    rhythm = band_pass(courses[:1], _SFREQ, _BAND)
    courses[0] = rhythm / rhythm.std()
    values = np.einsum("csk,sk->cs", leads.reshape(len(array), -1, 3), moments) @ courses
    for row, noise in zip(values, channel_noise(array, array.placed), strict=True):
        row += noise * rng.normal(size=length)
    return values


def _lcmv(raw: mne.io.RawArray, points: Floats) -> Floats:
    """With the same filter as ours, and the weights that correspond to pseudo-Z."""
    butterworth = {"order": 3, "ftype": "butter", "output": "sos"}
    raw.filter(_BAND.low_hz, _BAND.high_hz, method="iir", iir_params=butterworth)
    # Long pieces are its quickest way.
    covariance = mne.compute_raw_covariance(raw, tstep=10.0)
    weights = mne.beamformer.make_lcmv(
        raw.info,
        _forward(raw.info, points),
        covariance,
        # At its default of 0.05 it cancels this source, which is between the nodes.
        reg=5.0,
        noise_cov=mne.make_ad_hoc_cov(raw.info),
        pick_ori="max-power",
        weight_norm="unit-noise-gain",
        reduce_rank=True,
        rank="full",
    )
    return np.asarray(mne.beamformer.apply_lcmv_cov(covariance, weights).data[:, 0])
