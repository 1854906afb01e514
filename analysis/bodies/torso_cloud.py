"""The template torso, fitted to a point cloud of the patient."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Floats
from ..conductors.surfaces import BodyModel, Surface
from ..conductors.triangles import area_vectors, nearest, piercings
from ..errors import InputError
from ..libraries import scipy_part
from ..sensors.array import SensorArray
from .cloud_cleaning import FRAME_ADVICE, LEAST_POINTS, CleanCloud, cleaned
from .cloud_pose import CloudPlacement, best_placement
from .mesh import unit
from .template_torso import GAP_RANGE_M, ChestSize, check_size, sculpted, sculpted_torso

NAME = "the template torso fitted to a point cloud"

# Lengths are for an adult, and shrink with the chest.
# The skin is moved by bumps of this width, from points within this distance, in a few steps.
_BUMP_M = 0.045
_CAPTURE_M = 0.03
_STEPS = 4
_STIFFNESS = 0.002
# No step stretches anything by more than this share, so nothing folds and no surfaces cross.
_STEEPEST = 0.35
# The thorax's cut ends are not skin.
_SKIN_Y_M = (-0.21, 0.14)
_OVER_HEART_M = 0.09
_ON_SKIN_M = 0.015
_MOST_MISFIT_M = 0.008
_MOST_HEART_OFFSET_M = 0.12
_MOST_TILT_DEGREES = 25
_USUAL_HEART_OFFSET_M = 0.04
# A chest that is turned another way must fit worse by this factor. A ball does not.
_WORSE = 1.04


@dataclass(frozen=True, eq=False)
class CloudFit:
    """`model` is in the frame of the points.

    `misfit_m` is the rms distance to its skin of the points that belong to it, and `left_out` the
    share of the thinned cloud that does not, the bed apart. `gaps_m` (placed sensors,) run from
    each sensor's lowest coil straight down to the skin, and are NaN beside the body.
    """

    model: BodyModel
    misfit_m: float
    gaps_m: Floats
    size: ChestSize
    left_out: float
    cautions: tuple[str, ...]


def fit_to_cloud(points: Floats, array: SensorArray | None = None) -> CloudFit:
    """`points` (n, 3) are in metres, in the array's frame. `InputError` says why they do not serve.

    Without an array, the sensors are taken to be about the origin, and no gaps are given.
    """
    coils = np.zeros((0, 3)) if array is None else _lowest_points(array)
    centre = np.zeros(3)
    if len(coils):
        centre = np.append((coils.min(axis=0) + coils.max(axis=0))[:2] / 2, coils[:, 2].min())
    cloud = cleaned(np.asarray(points, dtype=float), centre)
    placement = best_placement(cloud, centre)
    size = _checked_size(placement, centre)
    scale = float(placement.scales.prod() ** (1 / 3))

    model = _mapped(replace(sculpted_torso(), name=NAME), placement.of)
    local = (cloud.points - placement.shift) @ placement.rotation / placement.scales
    trunk = (_SKIN_Y_M[0] < local[:, 1]) & (local[:, 1] < _SKIN_Y_M[1])
    local = local[trunk]
    points = cloud.points[trunk]
    _check_cover(local)
    _check_way_up(cloud, centre, placement)
    for _ in range(_STEPS):
        model = _mapped(model, _step_onto(model.compartments[0].surface, points, scale))

    thorax = model.compartments[0].surface
    distances = np.linalg.norm(_nearest(thorax, points)[0] - points, axis=1)
    on_skin = distances < _ON_SKIN_M * max(scale, 0.7)
    _check_cover(local[on_skin])
    misfit = _checked_misfit(distances, on_skin, local)
    highest = thorax.vertices[:, 2].max()
    if not GAP_RANGE_M[0] < centre[2] - highest <= GAP_RANGE_M[1]:
        raise InputError(
            f"The fitted chest's highest point is {1e3 * (centre[2] - highest):.0f} mm under the "
            f"sensors, and must be over 0 and at most {1e3 * GAP_RANGE_M[1]:g} mm. {FRAME_ADVICE}"
        )
    gaps = coils[:, 2] - _heights(thorax, coils[:, :2])
    left_out = 1 - np.count_nonzero(on_skin) / len(cloud.points)
    cautions = _cautions(cloud, local[on_skin], placement.shift - centre)
    return CloudFit(model, misfit, gaps, size, left_out, cautions)


def _lowest_points(array: SensorArray) -> Floats:
    lowest = [coil.points[:, 2].min() for coil in array.placed_coils]
    return np.column_stack([array.positions[:, :2], lowest])


def _check_way_up(cloud: CleanCloud, centre: Floats, placement: CloudPlacement) -> None:
    x, y, z = (cloud.points - centre).T
    for towards, turned in (("−y", (-x, -y)), ("+x", (-y, x)), ("−x", (y, -x))):
        other = replace(cloud, points=centre + np.column_stack([*turned, z]))
        if best_placement(other, centre).cost < _WORSE * placement.cost:
            raise InputError(
                f"The points fit a chest as well or better with its head towards {towards}. "
                + FRAME_ADVICE
            )


def _checked_size(placement: CloudPlacement, centre: Floats) -> ChestSize:
    width, _, depth = (np.ptp(sculpted()[0].vertices, axis=0) * placement.scales).tolist()
    size = ChestSize(round(width, 3), round(depth, 3))
    try:
        check_size(*size)
    except InputError as error:
        raise InputError(f"The points are not of a chest, or in another unit. {error}") from None
    tilt = np.degrees(np.arccos(min((np.trace(placement.rotation) - 1) / 2, 1)))
    if tilt > _MOST_TILT_DEGREES:
        raise InputError(
            f"The chest in the points is turned by {tilt:.0f}°, more than {_MOST_TILT_DEGREES}°. "
            + FRAME_ADVICE
        )
    offset = np.linalg.norm((placement.shift - centre)[:2])
    if offset > _MOST_HEART_OFFSET_M:
        raise InputError(
            f"The heart would lie {1e3 * offset:.0f} mm from the array's centre, more than "
            f"{1e3 * _MOST_HEART_OFFSET_M:g} mm. {FRAME_ADVICE}"
        )
    return size


def _check_cover(local: Floats) -> None:
    """`local` (n, 3) are on the sculpted body, whose front is 0.08 m before the heart."""
    front = local[local[:, 2] > 0.02]
    squares = np.floor(front[:, :2] / 0.04 + 0.5)
    over_heart = np.unique(squares[(np.abs(squares) <= 1).all(axis=1)], axis=0)
    if len(local) < LEAST_POINTS / 2 or len(over_heart) < 8:
        raise InputError(f"The points do not cover the chest over the heart. {FRAME_ADVICE}")
    flanks = local[local[:, 2] < 0.03, 0]
    if min(np.count_nonzero(flanks < -0.1), np.count_nonzero(flanks > 0.05)) < 0.01 * len(local):
        raise InputError(
            "The points do not curve down on both sides of a chest, so its width is unknown. "
            "Measure from one side of the chest to the other."
        )


def _checked_misfit(distances: Floats, on_skin: Bools, local: Floats) -> float:
    misfit = float(np.sqrt(np.mean(distances[on_skin] ** 2)))
    over_heart = np.linalg.norm(local[:, :2], axis=1) < _OVER_HEART_M
    missed = 1 - on_skin[over_heart].mean()
    if misfit > _MOST_MISFIT_M or missed > 0.25:
        raise InputError(
            f"The points do not lie on a chest: the misfit is {1e3 * misfit:.1f} mm (at most "
            f"{1e3 * _MOST_MISFIT_M:g}), and {100 * missed:.0f} % of those over the heart are off "
            f"the skin (at most 25). {FRAME_ADVICE}"
        )
    return misfit


def _cautions(cloud: CleanCloud, local: Floats, heart: Floats) -> tuple[str, ...]:
    cautions = []
    if cloud.bed_z is None and np.mean(local[:, 2] < -0.12) < 0.05:
        cautions.append(
            "The cloud shows neither the back nor the bed, so the chest's depth is estimated, "
            "and may be a fifth off."
        )
    if np.mean(local[:, 1] > 0.1) < 0.02:
        cautions.append(
            "The cloud ends below the collarbones, so the heart may be drawn 5 cm too far "
            "towards the head or the feet."
        )
    if (offset := np.linalg.norm(heart[:2])) > _USUAL_HEART_OFFSET_M:
        cautions.append(
            f"The fit puts the heart {1e3 * offset:.0f} mm from the array's centre. Check that "
            "the cloud is of this patient's chest, at this position of the bed."
        )
    return tuple(cautions)


def _mapped(model: BodyModel, change: Callable[[Floats], Floats]) -> BodyModel:
    def changed(surface: Surface) -> Surface:
        return replace(surface, vertices=change(surface.vertices))

    parts = tuple(replace(part, surface=changed(part.surface)) for part in model.compartments)
    return replace(model, compartments=parts, organ=model.organ and changed(model.organ))


def _step_onto(skin: Surface, points: Floats, scale: float) -> Callable[[Floats], Floats]:
    """A smooth move of all space that takes the skin towards the points. The lungs give way too."""
    distance = scipy_part("spatial.distance").cdist
    width = _BUMP_M * scale
    cubes = np.floor(skin.vertices / width)
    centres = skin.vertices[np.unique(cubes, axis=0, return_index=True)[1]]

    def bumps(places: Floats) -> Floats:
        return np.exp(-distance(places, centres, "sqeuclidean") / (2 * width**2))

    spots, normals = _nearest(skin, points)
    misses = ((points - spots) * normals).sum(axis=1)
    reach = np.linalg.norm(points - spots, axis=1) / (_CAPTURE_M * scale)
    # An arm may lie against a flank, so the front is trusted further.
    reach /= np.interp(normals[:, 2], (0.3, 0.7), (0.6, 1.5))
    weights = np.maximum(1 - reach**2, 0) ** 2 / len(points)
    slopes = (bumps(spots)[:, :, None] * normals[:, None]).reshape(len(points), -1)
    bending = np.kron(bumps(centres) + 1e-3 * np.eye(len(centres)), np.eye(3))
    curvature = (slopes.T * weights) @ slopes + _STIFFNESS * bending
    sizes = np.linalg.solve(curvature, slopes.T @ (weights * misses)).reshape(-1, 3)
    probes = np.vstack([skin.vertices, 0.8 * skin.vertices + 0.2 * skin.vertices.mean(axis=0)])
    ways = (centres - probes[:, None]) * bumps(probes)[..., None] / width**2
    steepest = np.linalg.norm(ways.mT @ sizes, axis=(1, 2)).max()
    sizes *= _STEEPEST / max(steepest, _STEEPEST)
    return lambda places: places + bumps(places) @ sizes


def _nearest(surface: Surface, points: Floats) -> tuple[Floats, Floats]:
    """The nearest places (n, 3) on the surface, and the normals there."""
    faces, shares, _ = nearest(surface, points)
    corners = surface.vertices[surface.faces[faces]]
    return (shares[..., None] * corners).sum(axis=1), unit(area_vectors(corners))


def _heights(surface: Surface, places: Floats) -> Floats:
    """The surface's highest z over each of `places` (n, 2), or NaN."""
    heights = np.full(len(places), np.nan)
    if len(places):
        np.fmax.at(heights, *piercings(surface, places))
    return heights
