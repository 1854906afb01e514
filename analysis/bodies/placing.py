"""Brings a patient's own chest surfaces from the frame of their files to that of the sensors."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from ..arrays import Floats
from ..conductors.surfaces import BodyModel
from ..conductors.triangles import nearest
from ..errors import InputError
from ..sensors.array import SensorArray
from .template_torso import GAP_RANGE_M, under_array


class FileAxes(StrEnum):
    """What x, y and z point to in the files."""

    SENSORS = "Left, head, front (the sensors')"
    LPS = "Left, back, head (DICOM, LPS)"
    RAS = "Right, front, head (NIfTI, RAS)"


_TURNS = {
    FileAxes.SENSORS: np.eye(3),
    FileAxes.LPS: np.array([[1, 0, 0], [0, 0, 1], [0, -1, 0]]),
    FileAxes.RAS: np.array([[-1, 0, 0], [0, 0, 1], [0, 1, 0]]),
}


@dataclass(frozen=True)
class Placing:
    """Where to put surfaces that are not in the sensors' frame. Lengths are in metres."""

    axes: FileAxes
    gap_m: float
    heart_xy_m: tuple[float, float]


def heart_under_array(model: BodyModel, placing: Placing, array: SensorArray) -> BodyModel:
    """With its ventricles `heart_xy_m` from the array's centre, and its top `gap_m` under it."""
    if model.organ is None:
        raise InputError(
            "The surfaces are placed by the heart, so one file must have the role Ventricles."
        )
    turn = np.eye(4)
    turn[:3, :3] = _TURNS[placing.axes]
    turned = model.moved(turn)
    _require_face_up(turned)
    move = under_array(turned, array, placing.gap_m)
    move[:2, 3] += placing.heart_xy_m
    return turned.moved(move)


def checked_gaps(model: BodyModel, array: SensorArray) -> Floats:
    """(placed sensors,): the distances to the skin in metres. Refuses a body that is far away."""
    gaps = np.min([nearest(part.surface, array.positions)[2] for part in model.compartments], 0)
    if gaps.min() > GAP_RANGE_M[1]:
        raise InputError(
            f"The body is {1e3 * gaps.min():.0f} mm from the nearest sensor, and may be at most "
            f"{1e3 * GAP_RANGE_M[1]:g} mm away. Check the unit and the placing."
        )
    return np.asarray(gaps)


def gaps_in_words(gaps_m: Floats, array: SensorArray) -> str:
    """`gaps_m` (placed sensors,) are NaN for sensors beside the body."""
    names = [array.names[row] for row in array.placed]
    beside = int(np.isnan(gaps_m).sum())
    if beside == len(gaps_m):
        return "No sensor is over the body."
    words = (
        f"The skin is {1e3 * np.nanmin(gaps_m):.0f} mm ({names[np.nanargmin(gaps_m)]}) to "
        f"{1e3 * np.nanmax(gaps_m):.0f} mm ({names[np.nanargmax(gaps_m)]}) from the sensors, with "
        f"a median of {1e3 * np.nanmedian(gaps_m):.0f} mm."
    )
    return f"{words} Sensors beside the body: {beside}." if beside else words


def _require_face_up(model: BodyModel) -> None:
    """Wrong axes would give a body that looks whole, and sources that are centimetres off."""
    assert model.organ is not None
    skin = np.vstack([part.surface.vertices for part in model.compartments])
    heart = model.organ.vertices.mean(axis=0)
    if heart[2] < (skin[:, 2].min() + skin[:, 2].max()) / 2:
        raise InputError(
            "With these axes the heart lies in the half of the chest that is further from the "
            "sensors. Check the axes."
        )
