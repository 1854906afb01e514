"""Our coils, which are integration points, as FIF has them: a type and a frame."""

import zlib
from collections import Counter
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.sensors.coils import Coil, local_axes
from ...analysis.sensors.mne_coils import coil_definitions
from ...analysis.sensors.stream import StreamInfo

POINT_MAGNETOMETER = 2000
_DEVICE_FRAME = 1
# Clear of MNE-Python's own types, and of the high bits, which hold the compensation grade.
_OWN_TYPES = range(20000, 60000)
# Some vendors' coils have the same points. Their types differ in the thousands.
_VENDOR_THOUSANDS = {"4D": 4, "CTF": 5, "KIT": 6, "Artemis": 7, "FIL": 8}
# A profile can name Neuromag's or CTF's layout. A likeness to any other maker's coil is chance.
_PROFILE_THOUSANDS = (2, 3, 5)
_SAME_PLACE_M = 1e-7
# Vendors store a coil's axes rounded, so they are not quite orthonormal.
_LARGEST_SKEW = 5e-3


@dataclass(frozen=True, eq=False)
class TypedCoils:
    """An array's coils as FIF describes them.

    `types` and `locations` (12,), in the device frame, are by channel row.
    `own` defines the types that MNE-Python lacks, as rows of weight, point and normal.
    `uncertain` are vendors' types that have the right shape, but may name another maker.
    """

    types: dict[int, int]
    locations: dict[int, Floats]
    own: dict[int, Floats]
    uncertain: set[int]

    def definition_text(self) -> str:
        """A file for `mne.use_coil_def`."""
        lines = ["# Isofield coil definitions, format 1. Use them with mne.use_coil_def."]
        for number, rows in self.own.items():
            size = 2 * np.linalg.norm(rows[:, 1:3], axis=1).max()
            baseline = np.ptp(rows[:, 3])
            is_gradiometer = rows[:, 0].min() < 0 < rows[:, 0].max()
            # The classes: 1 magnetometer, 2 axial gradiometer, 3 planar gradiometer.
            coil_class = (2 if baseline > size else 3) if is_gradiometer else 1
            for accuracy in range(3):
                lines.append(
                    f"{coil_class} {number} {accuracy} {len(rows)} {size:.3e} {baseline:.3e} "
                    f'"Isofield coil {number}"'
                )
                lines += [" ".join(map(repr, row)) for row in rows.tolist()]
        return "\n".join(lines) + "\n"


def type_coils(info: StreamInfo, original: Any = None) -> TypedCoils:
    """`original`, the `Info` of the source, has the coils that MNE-Python has no points for."""
    typed = TypedCoils({}, {}, {}, set())
    to_device = np.linalg.inv(info.array.device_to_head)
    coils = {
        row: channel.coil.transformed(to_device)
        for row, channel in enumerate(info.array.channels)
        if channel.coil is not None
    }
    fitting = {
        row: {
            number: axes
            for number, axes in _vendor_matches(coil).items()
            if number == coil.mne_type or not info.profile or number // 1000 in _PROFILE_THOUSANDS
        }
        for row, coil in coils.items()
    }
    # Failing the file's format, the maker is the one whose types fit the most channels.
    makers = Counter(maker for found in fitting.values() for maker in {n // 1000 for n in found})
    vendor = _VENDOR_THOUSANDS.get(info.source)
    for row, coil in coils.items():
        matches = fitting[row]
        if coil.mne_type is not None and coil.mne_type in matches:
            number = coil.mne_type
            axes = matches[number]
        elif matches:
            of_vendor = [number for number in matches if number // 1000 == vendor]
            number = min(of_vendor or matches, key=lambda n: (-makers[n // 1000], n))
            axes = matches[number]
            if number != POINT_MAGNETOMETER and len(of_vendor) != 1:
                typed.uncertain.add(number)
        else:
            axes = _own_axes(coil)
            number = _own_type(coil, axes, typed.own)
        typed.types[row] = number
        typed.locations[row] = np.concatenate([coil.position, axes.ravel()])
    rows = {name: row for row, name in enumerate(info.array.names)}
    for entry in original["chs"] if original else ():
        place = rows.get(entry["ch_name"])
        in_device_frame = entry["coord_frame"] == _DEVICE_FRAME
        if place is not None and place not in coils and in_device_frame:
            typed.types[place] = int(entry["coil_type"]) & 0xFFFF
            if np.isfinite(entry["loc"]).all() and entry["loc"].any():
                typed.locations[place] = entry["loc"].copy()
    return typed


@cache
def _templates(n_points: int) -> list[tuple[int, Floats, Floats, Floats]]:
    """Type, weights, the points above the normals, and what solves those for the x and y axes."""
    templates: list[tuple[int, Floats, Floats, Floats]] = []
    for number, rows in coil_definitions().items():
        if len(rows) == n_points:
            normals = rows[:, 4:] / np.linalg.norm(rows[:, 4:], axis=1, keepdims=True)
            local = np.vstack([rows[:, 1:4], normals])
            templates.append((number, rows[:, 0], local, np.linalg.pinv(local[:, :2])))
    return templates


def _vendor_matches(coil: Coil) -> dict[int, Floats]:
    """The axes with which each fitting type gives exactly the coil's points."""
    placed = np.vstack([coil.points - coil.position, coil.normals])
    found = []
    for number, weights, local, solver in _templates(len(coil.weights)):
        if np.abs(weights - coil.weights).max() > 1e-9 * np.abs(weights).max():
            continue
        axes = np.vstack([solver @ (placed - local[:, 2:] * coil.normal), coil.normal])
        if not solver.any():
            axes[:2] = local_axes(coil.normal)[:2]
        # Points on a line, as Neuromag-122's are, fix only one axis.
        elif not solver[1].any():
            axes[1] = np.cross(axes[2], axes[0])
        elif not solver[0].any():
            axes[0] = np.cross(axes[1], axes[2])
        # Some CTF files give a gradiometer only its normal, and zeros for the other axes.
        bare = np.abs(axes[:2]).max() < _LARGEST_SKEW
        skew = 0.0 if bare else np.abs(axes @ axes.T - np.eye(3)).max()
        if number == coil.mne_type:  # However its file has rounded the axes.
            skew = 0.0
        if skew < _LARGEST_SKEW and np.abs(local @ axes - placed).max() < _SAME_PLACE_M:
            found.append((skew, number, axes))
    least = min((skew for skew, *_ in found), default=0)
    return {number: axes for skew, number, axes in found if skew < least + 1e-9}


def _own_axes(coil: Coil) -> Floats:
    """Axes that turn with the coil, so that coils of one shape share a type."""
    axes = local_axes(coil.normal)
    z = axes[2]
    for offset in coil.points - coil.position:
        across = offset - (offset @ z) * z
        if (length := np.linalg.norm(across)) > _SAME_PLACE_M:
            return np.array([across / length, np.cross(z, across / length), z])
    return axes


def _own_type(coil: Coil, axes: Floats, own: dict[int, Floats]) -> int:
    """The number follows from the shape, so that another file's definitions are not mistaken."""
    points = (coil.points - coil.position) @ axes.T
    normals = coil.normals @ axes.T
    rows = np.column_stack([coil.weights, points, normals]).round(10) + 0.0  # No negative zeros.
    index = zlib.crc32(rows.tobytes())
    while True:
        number = _OWN_TYPES[index % len(_OWN_TYPES)]
        if np.array_equal(own.setdefault(number, rows), rows):
            return number
        index += 1
