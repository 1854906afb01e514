"""What an array can see: its total information, and its sensitivity and resolution on slices."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats
from ..conductors.interface import Conductor
from ..conductors.regions import Ball
from ..conductors.usual import conductor_for
from ..errors import InputError
from ..inverse.directions import SourceModel, gram, standardising
from ..progress import Progress, unwatched
from ..sensors.array import Body, Kind, SensorArray
from ..sensors.operator import Projector
from ..sensors.pickup import Pickup

BAND_HZ = 100.0
DETECTABLE_SNR = 3.0
APART_DEG = 50.0
# The rms moment of all the sources together.
_HEAD_MOMENT = 100e-9
_TRUNK_MOMENT = 1e-6
_BRAIN_M = 0.08
_SCALP_M = 0.015
_AXIAL_M = 0.03
_CHEST_HALF_M = 0.1
_CHEST_DEPTHS_M = (0.04, 0.12)
_HEART_DEPTH_M = 0.08
_VOLUME_STEP_M = 0.01
_SLICE_NODES = 30
_REMOVED = 1e-4


@dataclass(frozen=True, eq=False)
class Slice:
    """`weakest` (A·m) and `resolution` (m) are (ys, xs), and NaN where there is no value."""

    title: str
    x_name: str
    y_name: str
    xs: Floats
    ys: Floats
    weakest: Floats
    resolution: Floats


@dataclass(frozen=True, eq=False)
class ArrayInformation:
    """`patterns` counts what the good `channels` still tell apart after cleaning."""

    bits: float
    channels: int
    patterns: int
    sources: str
    slices: tuple[Slice, ...]


class WhiteLeads:
    """Lead fields in units of the noise. `noise` (channels,) is each one's own rms.

    The cleaning mixes noise as it does signals, so what counts is which combinations it keeps.
    """

    def __init__(self, array: SensorArray, conductor: Conductor, noise: Floats) -> None:
        self.rows = np.intersect1d(array.placed, array.good_picks(Kind.FIELD))
        if array.body is None or not len(self.rows):
            raise InputError("No good field channel has a known position.")
        mixing = np.eye(len(array)) if array.compensation is None else array.compensation
        mixing = Projector(array).clean(mixing)[self.rows]
        used = np.flatnonzero(np.abs(mixing).sum(axis=0))
        coils = [coil for row in used if (coil := array.channels[row].coil) is not None]
        if len(coils) < len(used):
            raise InputError("The cleaning uses a channel whose place is unknown.")
        if not (noise[used] > 0).all():
            raise InputError("The profile states no noise, so the information has no limit.")
        scaled = mixing[:, used] * noise[used] / noise[self.rows, None]
        _, strengths, kept = np.linalg.svd(scaled, full_matrices=False)
        self.whitener = kept[strengths > _REMOVED] / noise[used]
        self.model = SourceModel(conductor, Pickup.of_coils(coils), self.whitener)


def total_information(leads: WhiteLeads, positions: Floats, moment: float) -> float:
    """Bits a sample, for independent dipoles of any direction whose rms sum is `moment`."""
    parts = np.array_split(positions, -(-len(positions) // 256))
    flat = (leads.model.along_axes(part).reshape(-1, len(leads.whitener)) for part in parts)
    powers = np.linalg.eigvalsh(np.sum([lead.T @ lead for lead in flat], axis=0))
    return float(np.log2(1 + powers.clip(0) * moment**2 / (3 * len(positions))).sum() / 2)


def sensitivity(leads: WhiteLeads, positions: Floats) -> tuple[Floats, Floats]:
    """At each position, the smallest detectable moment in its best-seen direction, and the
    distance to the nearest other whose dipoles all have fields 50° or more from its own."""
    fields = leads.model.seen(positions)[1]
    grams = gram(fields)
    strongest = np.sqrt(np.linalg.eigvalsh(grams)[:, -1] + 1e-300)
    cosines = _closest_cosines(standardising(grams) @ fields)
    angles = np.degrees(np.arccos(cosines.clip(0, 1))).clip(1e-3)
    distances = np.linalg.norm(positions[:, None] - positions, axis=2)
    # Scaled to where the angle is just reached, so that the lattice does not show.
    reach = np.where(angles >= APART_DEG, distances * APART_DEG / angles, np.inf).min(axis=1)
    return DETECTABLE_SNR / strongest, np.where(np.isfinite(reach), reach, np.nan)


def _closest_cosines(patterns: Floats) -> Floats:
    """(n, n): of the smallest angle between the spans of orthonormal `patterns` (n, k, rows)."""
    count, k, _ = patterns.shape
    flat = patterns.reshape(count * k, -1)
    products = (flat @ flat.T).reshape(count, k, count, k)
    # It is the largest singular value of each k × k block, which has a closed form for k = 2.
    if k == 2:
        (a, b), (c, d) = products.transpose(1, 3, 0, 2)
        return np.asarray(np.hypot(a + d, b - c) + np.hypot(a - d, b + c)) / 2
    return np.asarray(np.linalg.matrix_norm(products.transpose(0, 2, 1, 3), ord=2))


def array_information(
    array: SensorArray, density: Floats, progress: Progress = unwatched
) -> ArrayInformation:
    """Compute how much the array can tell about sources in its body.

    `density` (channels,) is the white noise of each channel, in its unit per √Hz.
    """
    conductor = conductor_for(array)
    leads = WhiteLeads(array, conductor, density * np.sqrt(BAND_HZ))
    if array.body is Body.HEAD:
        radius = min(_BRAIN_M, Ball(array).sensor_distance - _SCALP_M)
        centre = array.origin
        half = np.full(3, radius)
        shown = np.full(3, radius)
        level = min(_AXIAL_M, radius / 2)
        level_name = "above the centre"
        volume = f"a ball of {1e3 * radius:.0f} mm radius in {conductor.name}"
    else:
        low = array.positions.min(axis=0)
        high = array.positions.max(axis=0)
        centre = np.append((low[:2] + high[:2]) / 2, low[2] - _HEART_DEPTH_M)
        half = np.array([_CHEST_HALF_M, _CHEST_HALF_M, np.ptp(_CHEST_DEPTHS_M) / 2])
        radius = np.inf
        shown = 1.5 * half
        level = 0.0
        level_name = "deep"
        volume = f"200 × 200 mm of {conductor.name}, 40 to 120 mm under the sensors"

    def holds_sources(offsets: Floats) -> Bools:
        places = centre + offsets
        allowed = np.isclose(conductor.region.confine(places), places).all(axis=-1)
        return np.asarray(allowed & (np.linalg.norm(offsets, axis=-1) <= radius))

    steps = [np.arange(_VOLUME_STEP_M / 2 - reach, reach, _VOLUME_STEP_M) for reach in half]
    lattice = np.stack(np.meshgrid(*steps), axis=-1).reshape(-1, 3)
    moment = _TRUNK_MOMENT if array.is_flat else _HEAD_MOMENT
    bits = total_information(leads, centre + lattice[holds_sources(lattice)], moment)
    slices: list[Slice] = []
    for title, across, up, height in (
        (f"Level, {1e3 * (level or _HEART_DEPTH_M):.0f} mm {level_name}", 0, 1, level),
        ("Left to right, through the centre", 0, 2, 0.0),
        ("Lengthwise, through the centre", 1, 2, 0.0),
    ):
        progress((len(slices) + 1) / 4)
        xs, ys = (np.linspace(-shown[axis], shown[axis], _SLICE_NODES) for axis in (across, up))
        nodes = np.full((_SLICE_NODES, _SLICE_NODES, 3), height)
        nodes[..., across], nodes[..., up] = np.meshgrid(xs, ys)
        inside = holds_sources(nodes)
        maps = np.full((2, *inside.shape), np.nan)
        if inside.any():
            maps[:, inside] = sensitivity(leads, centre + nodes[inside])
        names = "xyz"[across], "xyz"[up]
        slices.append(Slice(title, *names, xs + centre[across], ys + centre[up], maps[0], maps[1]))
    sources = f"independent dipoles of {1e9 * moment:g} nAm rms in all, filling {volume}"
    return ArrayInformation(bits, len(leads.rows), len(leads.whitener), sources, tuple(slices))
