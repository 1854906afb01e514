"""Three layers made from FreeSurfer's average head, as MNE-Python ships it, for a digitisation."""

from dataclasses import replace
from functools import cache, lru_cache
from importlib.resources import files

import numpy as np

from ..arrays import Floats, Ints
from ..conductors.surfaces import BodyModel, Surface
from ..errors import InputError
from ..geometry import fit_sphere, moved, rotations, sphere_points
from ..head.shape import cranium, head_sphere
from ..head.values import Digitisation
from ..libraries import load_mne, scipy_part
from ..sensors.array import SensorArray
from .head_layers import LAYER_NAMES, Heights, head_model
from .mesh import smooth, unit

TEMPLATE_HEAD = "the template head"
_VERTICES = 642
# The average has no outer skull. It is put halfway to the scalp, but no further out than this.
_THICKEST_SKULL_M = 0.007
_THINNEST_COVER_M = 0.009
_SCALES = (0.55, 1.35)
# What the fit expects of each error: of a point, of a fiducial, and of one scale against the rest.
_POINT_M = 0.003
_FIDUCIAL_M = 0.008
_UNEVEN = 0.04
# Neighbouring points err alike, so a dense shape counts as no more than this many.
_INDEPENDENT_POINTS = 60


@lru_cache(maxsize=4)
def template_head(digitisation: Digitisation | None) -> BodyModel:
    """In the head frame: turned, shifted and scaled along three axes to meet the head shape."""
    if digitisation is None or head_sphere(digitisation) is None:
        raise InputError(
            "The template head is scaled to the digitised head shape, which needs at least 10 "
            "points spread over the head. Import a digitisation, or choose the patient's surfaces."
        )
    layers, fiducials = _average()
    move = _fitted(layers[-1], fiducials, digitisation)
    scaled = [replace(layer, vertices=moved(move, layer.vertices)) for layer in layers]
    return head_model(TEMPLATE_HEAD, scaled)


def average_head() -> BodyModel:
    """The template at its own size, in its own head frame."""
    return head_model(TEMPLATE_HEAD, _average()[0])


def shape_for_template(
    digitisation: Digitisation | None, array: SensorArray
) -> Digitisation | None:
    """The digitisation, or where that has no head shape, one made of the electrodes."""
    if head_sphere(digitisation) is not None or len(array.electrodes) < 4:
        return digitisation
    places = array.electrode_positions
    layers, fiducials = _average()
    skin = layers[-1].vertices
    size = fit_sphere(places)[1] / fit_sphere(skin[skin[:, 2] > 0])[1]
    marks = digitisation.fiducials_m if digitisation else (size * fiducials).tolist()
    return Digitisation(fiducials_m=marks, shape_m=places.tolist())


def _fitted(scalp: Surface, fiducials: Floats, digitisation: Digitisation) -> Floats:
    """The affine transform (4, 4) that brings the average's scalp to the digitised points."""
    points = cranium(digitisation)
    marks = np.array(digitisation.fiducials_m)
    heights = Heights(scalp)
    weight = min(1.0, np.sqrt(_INDEPENDENT_POINTS / len(points)))

    def transform(values: Floats) -> Floats:
        move = np.eye(4)
        move[:3, :3] = rotations(values[:3]) * np.exp(values[6:])
        move[:3, 3] = values[3:6]
        return move

    def errors(values: Floats) -> Floats:
        move = transform(values)
        size = values[6:].mean()
        off = np.exp(size) * heights(moved(np.linalg.inv(move), points)) / _POINT_M
        # A stray point pulls no harder than a near one.
        tempered = off / (1 + off**2) ** 0.25
        apart = (moved(move, fiducials) - marks).ravel() / _FIDUCIAL_M
        return np.concatenate([weight * tempered, apart, (values[6:] - size) / _UNEVEN])

    start = np.zeros(9)
    start[6:] = np.log(np.linalg.norm(marks) / np.linalg.norm(fiducials))
    steps = np.repeat([0.1, 0.01, 0.1], 3)
    best = scipy_part("optimize").least_squares(errors, start, x_scale=steps, max_nfev=40).x
    scales = np.exp(best[6:])
    if scales.min() < _SCALES[0] or scales.max() > _SCALES[1]:
        raise InputError(
            f"The digitised head is {scales.min():.0%} to {scales.max():.0%} of the template's "
            f"size; the limits are {_SCALES[0]:.0%} and {_SCALES[1]:.0%}. Check the digitisation."
        )
    return transform(best)


@cache
def _average() -> tuple[tuple[Surface, ...], Floats]:
    """The layers, and the nasion and the left and right ear (3, 3), in the average's head frame.

    All layers have their vertices on the same rays from one centre, so none can cross another.
    """
    mne = load_mne()
    folder = files("mne") / "data" / "fsaverage"
    to_mri = mne.read_trans(str(folder / "fsaverage-trans.fif"), verbose="error")["trans"]
    to_head = np.linalg.inv(to_mri)
    skull, skin = (
        mne.read_bem_surfaces(str(folder / f"fsaverage-{name}.fif"), verbose="error")[0]
        for name in ("inner_skull-bem", "head")
    )
    left, nasion, right = mne.io.read_fiducials(str(folder / "fsaverage-fiducials.fif"))[0]
    fiducials = moved(to_head, np.array([mark["r"] for mark in (nasion, left, right)], float))
    centre = fit_sphere(moved(to_head, skull["rr"]))[0]
    rays, faces = _ball()
    inner = _reach(moved(to_head, skull["rr"]) - centre, skull["tris"], rays)
    outer = _reach(moved(to_head, skin["rr"]) - centre, skin["tris"], rays)
    cover = np.maximum(outer - inner, _THINNEST_COVER_M)
    bone = smooth(np.minimum(cover / 2, _THICKEST_SKULL_M)[:, None], faces, 2)[:, 0]
    radii = (inner, inner + bone, inner + cover)
    layers = tuple(
        Surface(name, centre + radius[:, None] * rays, faces)
        for name, radius in zip(LAYER_NAMES, radii, strict=True)
    )
    return layers, fiducials


def _ball() -> tuple[Floats, Ints]:
    rays = sphere_points(_VERTICES)
    faces = scipy_part("spatial").ConvexHull(rays).simplices.astype(np.int64)
    is_inward = np.linalg.det(rays[faces]) < 0
    faces[is_inward] = faces[is_inward, ::-1]
    return rays, faces


def _reach(vertices: Floats, faces: Ints, rays: Floats) -> Floats:
    """How far each of the unit `rays` (n, 3) runs from the origin until it first meets a face."""
    corners = vertices[faces]
    near = scipy_part("spatial").cKDTree(unit(corners.mean(axis=1))).query(rays, 40)[1]
    # A ray passes through a face if it is a sum of the corners with no negative share.
    shares = np.linalg.solve(corners[near].swapaxes(-1, -2), rays[:, None, :, None])[..., 0]
    return 1 / np.where((shares >= -1e-9).all(axis=-1), shares.sum(axis=-1), 0).max(axis=1)
