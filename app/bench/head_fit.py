"""A dipole fit in a head's three surfaces, timed beside MNE-Python's in the same surfaces.

The head is the template, in a 306-channel helmet. MNE-Python computes the fields.
"""

import time
from collections.abc import Callable
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF

from ...analysis.arrays import Floats
from ...analysis.bodies.template_head import average_head
from ...analysis.conductors.boundary_elements import BoundaryElements
from ...analysis.conductors.surfaces import BodyModel
from ...analysis.geometry import perpendiculars, sphere_points
from ...analysis.inverse.fit import DipoleFitter
from ...analysis.sensors.operator import SpatialOperator
from ...storage.importers.vendor_channels import array_from_mne
from .child import Figures

_DIPOLES = 20
_ROUNDS = 3
_MOMENT_AM = 30e-9
_NOISE_SHARE = 0.05
_HELMET_M = (0.0, 0.01, 0.06)
_LAYERS = (FIFF.FIFFV_BEM_SURF_ID_BRAIN, FIFF.FIFFV_BEM_SURF_ID_SKULL, FIFF.FIFFV_BEM_SURF_ID_HEAD)


def measure() -> Figures:
    """In processor time. The figures for a fit leave out each side's set-up."""
    mne.set_log_level("error")
    body = average_head()
    info = mne.channels.read_meg_canonical_info("neuromag")
    info["dev_head_t"] = mne.Transform("meg", "head", mne.transforms.translation(*_HELMET_M))
    solution = _mne_solution(body)
    places, fields = _dipoles(body, info, solution)
    noise = mne.make_ad_hoc_cov(info)
    conductor = BoundaryElements.of(body)
    operator = SpatialOperator(array_from_mne(info, []))
    set_up_s, fitter = _timed(lambda: DipoleFitter(conductor, operator))

    def theirs(count: int) -> Any:
        evoked = mne.EvokedArray(fields[:, :count], info)
        return mne.fit_dipole(evoked, noise, solution, mne.Transform("head", "mri"))[0].pos

    rounds = [_timed(lambda: [fitter.fit(field) for field in fields.T]) for _ in range(_ROUNDS)]
    our_s = float(np.median([seconds for seconds, _ in rounds])) / _DIPOLES
    ours = np.array([dipole.position for dipole in rounds[0][1]])
    first_s = _timed(lambda: theirs(1))[0]
    all_s, their_places = _timed(lambda: theirs(_DIPOLES))
    their_s = (all_s - first_s) / (_DIPOLES - 1)
    return {
        "dipole_s": our_s,
        "fit_dipole_s": their_s,
        "dipole_speedup": their_s / our_s,
        "set_up_s": set_up_s,
        "fit_dipole_set_up_s": first_s - their_s,
        "error_m": float(np.median(np.linalg.norm(ours - places, axis=1))),
        "fit_dipole_error_m": float(np.median(np.linalg.norm(their_places - places, axis=1))),
    }


def _timed(work: Callable[[], Any]) -> tuple[float, Any]:
    started = time.process_time()
    result = work()
    return time.process_time() - started, result


def _mne_solution(body: BodyModel) -> Any:
    layers = [
        {
            "id": number,
            "sigma": part.conductivity_s_per_m,
            "coord_frame": FIFF.FIFFV_COORD_MRI,
            "rr": part.surface.vertices.copy(),
            "tris": part.surface.faces.copy(),
        }
        for number, part in zip(_LAYERS, body.compartments, strict=True)
    ]
    return mne.make_bem_solution([mne.surface.complete_surface_info(s) for s in layers[::-1]])


def _dipoles(body: BodyModel, info: Any, solution: Any) -> tuple[Floats, Floats]:
    """Places (n, 3) over the upper half of the brain, and their noisy fields (channels, n)."""
    rng = np.random.default_rng(0)
    ways = sphere_points(2 * _DIPOLES)[:_DIPOLES]
    centre = body.compartments[0].surface.vertices.mean(axis=0)
    places = centre + ways * rng.uniform(0.035, 0.055, (_DIPOLES, 1))
    ones = np.ones(_DIPOLES)
    made = mne.Dipole(np.arange(_DIPOLES), places, ones, perpendiculars(ways)[:, 0], ones)
    fields = _MOMENT_AM * mne.make_forward_dipole(made, solution, info)[0]["sol"]["data"]
    usual = np.sqrt(mne.make_ad_hoc_cov(info).data)[:, None]
    level = _NOISE_SHARE * np.sqrt(np.mean((fields / usual) ** 2, axis=0))
    return places, fields + level * usual * rng.normal(size=fields.shape)
