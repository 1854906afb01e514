"""Sensors and fields from MNE-Python's sphere model, to test our methods against."""

from functools import cache

import mne
import numpy as np

from isofield.analysis.averages.edits import EpochPlan
from isofield.analysis.averages.values import Average
from isofield.analysis.exams.meg.edits import MegEdits
from isofield.analysis.exams.meg.values import MegExam
from isofield.analysis.sensors.covariance import Covariance
from isofield.analysis.sensors.operator import channel_noise
from isofield.analysis.sensors.stream import StreamInfo
from isofield.analysis.signal.band import Band
from isofield.storage.importers.vendor_channels import array_from_mne

ORIGIN = (0.0, 0.0, 0.04)


@cache
def mne_info():
    """A Neuromag helmet, 306 channels at 1 kHz. Copy it before changing it."""
    info = mne.channels.read_meg_canonical_info("neuromag")
    info["dev_head_t"] = mne.Transform("meg", "head", mne.transforms.translation(0, 0, 0.04))
    return info


@cache
def mne_array():
    return array_from_mne(mne_info(), [])


def mne_sphere():
    return mne.make_sphere_model(ORIGIN, None, verbose="error")


def mne_leads(positions):
    """(306, sources, 3) per A·m, for positions (sources, 3) in the head frame."""
    positions = np.array(positions, float).reshape(-1, 3)
    places = {"rr": positions, "nn": np.tile([0.0, 0.0, 1.0], (len(positions), 1))}
    space = mne.setup_volume_source_space(pos=places, verbose="error")
    forward = mne.make_forward_solution(
        mne_info(), None, space, mne_sphere(), eeg=False, verbose="error"
    )
    return forward["sol"]["data"].reshape(306, -1, 3).astype(float)


def mne_fields(positions, moments):
    """(306, sources): the readings of each dipole, for moments (sources, 3) in A·m."""
    return np.einsum("csk,sk->cs", mne_leads(positions), np.reshape(moments, (-1, 3)))


@cache
def noise_mixing():
    """(306, k): times k unit normal values, it gives sensor noise and a brain's background."""
    rng = np.random.default_rng(0)
    directions = rng.normal(size=(60, 3))
    directions[:, 2] = np.abs(directions[:, 2])
    places = ORIGIN + 0.06 * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    brain = mne_fields(places, 2e-9 * rng.normal(size=(60, 3)))
    return np.hstack([np.diag(channel_noise(mne_array(), np.arange(306))), brain])


def made_noise(rng, n_times):
    """(306, n_times), correlated between channels and white in time."""
    return noise_mixing() @ rng.normal(size=(noise_mixing().shape[1], n_times))


def exact_noise():
    """The covariance of `made_noise`."""
    return Covariance(mne_array().names, noise_mixing() @ noise_mixing().T, None, "the made noise")


def made_exam(values=None, noise=None, signals=None, start_s=-0.1, array=None):
    """An exam at 1 kHz whose one average, if any, is a single trial `values` (306, times)."""
    array = array or mne_array()
    info = StreamInfo(array, 1000.0, np.ones(len(array)), "test", simulated=True)
    averages = () if values is None else (Average("1", "Tone", array, 1000.0, start_s, values, 1),)
    return MegExam(
        info, array, None, 1.0, MegEdits(), EpochPlan(), Band(), signals,
        averages=averages, noise=noise,
    )  # fmt: skip
