"""A calibration coil or sphere in the patient's place, under sensors that are not as drawn."""

from dataclasses import replace

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.calibration.rigs import DRIVEN_SHARE, SPHERE_COILS, CoilSphere, Rig
from ...analysis.calibration.sensor_fit import MovableCoils
from ...analysis.geometry import rotations
from ...analysis.sensors.array import SensorArray
from .subject import Readings

_SHIFT_M = 0.002
_TILT = np.radians(2)
_GAIN = 0.05
# Nobody places a sphere exactly.
_SPHERE_SHIFT_M = (0.003, -0.002, -0.002)
_SPHERE_TURN = (0.03, -0.02, 0.07)


class DrivenRig:
    """Each sensor is off by 2 mm, 2° and 5 %: its seeded `moves` and `sensitivities`."""

    def __init__(self, array: SensorArray, rig: Rig, seed: int = 0) -> None:
        rng = np.random.default_rng(seed)
        coils = MovableCoils([c.coil for c in array.channels if c.coil is not None])
        shifts, others = rng.standard_normal((2, *coils.normals.shape))
        ways = np.array([shifts, np.cross(coils.normals, others)])
        ways /= np.linalg.norm(ways, axis=2, keepdims=True)
        self.moves = np.hstack([_SHIFT_M * ways[0], _TILT * ways[1]])
        self.sensitivities = 1 + _GAIN * rng.choice((-1, 1), len(shifts))
        if isinstance(rig, CoilSphere):
            pose = rig.pose.copy()
            pose[:3, :3] = rotations(np.array(_SPHERE_TURN)) @ pose[:3, :3]
            pose[:3, 3] += _SPHERE_SHIFT_M
            rig = replace(rig, pose=pose)
        self._rig = rig
        self._patterns = rig.readings(coils.pickup(self.moves)).T * self.sensitivities

    def readings(self, times: Floats, bed: Floats) -> Readings:
        """The rig is fixed to the instrument, not to the bed."""
        drive = np.sin(2 * np.pi * self._rig.hz * times)[:, None]
        if not isinstance(self._rig, CoilSphere):
            return Readings(drive * self._patterns)
        turns, shares = np.divmod(times / self._rig.turn_s, 1)
        driven = (shares < DRIVEN_SHARE)[:, None]
        return Readings(drive * driven * self._patterns[turns.astype(int) % SPHERE_COILS])
