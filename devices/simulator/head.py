"""A head with coils on it, which follows the bed smoothly and may be restless."""

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.conductors.sphere import SphereLeads
from ...analysis.geometry import moved, sphere_points
from ...analysis.head.values import Digitisation
from ...analysis.inverse.magnetic import magnetic_lead_field
from ...analysis.sensors.pickup import Pickup
from .brain import Brain

_RADII_M = np.array([0.078, 0.088, 0.083])
# From the head's centre: two on the forehead, two behind the ears, then the crown and the back.
_COIL_DIRECTIONS = np.array(
    [(-4, 7, 6), (5, 7, 5), (-9, -4, 1), (8, -5, 2), (1, 1, 9), (-1, -8, 5)], dtype=float
)
# The nearest sensor is at least this many head radii from the centre.
_CLEARANCE = 1.05
_COIL_AM2 = 3e-9
_SPEED_M_PER_S = 0.04
# The pose is worked out this often, and the coils' fields are interpolated in between.
_KNOT_S = 0.025
_EASING = 0.3
# The brain's many sources cost too much to follow every knot.
_BRAIN_KNOTS = 6
_DRIFT_M = np.array([0.004, 0.003, 0.003])
_DRIFT_HZ = np.array([0.05, 0.083, 0.031])
_NOD_RAD = np.radians(3)
_NOD_HZ = 0.13
_NECK_M = np.array([0, -0.01, -0.04])


class Head:
    """`move` (4, 4) takes the head from the array's own pose to where it is now.

    `size` is 1 for an adult's, and less where the helmet is too small for one.
    """

    def __init__(
        self, brain: Brain, pickup: Pickup, origin: Floats, coils_hz: tuple[float, ...]
    ) -> None:
        self.move: Floats = np.eye(4)
        self._brain = brain
        self._pickup = pickup
        self._origin = origin
        nearest = np.linalg.norm((pickup.points - origin) / _RADII_M, axis=1).min()
        self.size = min(float(nearest) / _CLEARANCE, 1.0)
        self._radii = self.size * _RADII_M
        self._angular = 2 * np.pi * np.array(coils_hz)
        directions = _COIL_DIRECTIONS[: len(coils_hz)]
        self._axes = directions / np.linalg.norm(directions, axis=1, keepdims=True)
        self._coils = origin + self._radii * self._axes
        self._knot = -1

    @property
    def digitisation(self) -> Digitisation:
        # The fiducials lie where the head frame's axes leave the scalp.
        x, y, _ = self._radii * np.sqrt(max(1 - (self._origin[2] / self._radii[2]) ** 2, 0.1))
        shape = self._origin + self._radii * sphere_points(200)
        return Digitisation(
            fiducials_m=((0, y, 0), (-x, 0, 0), (x, 0, 0)),
            coils_m=self._coils.tolist(),
            shape_m=shape[shape[:, 2] > 0].tolist(),
        )

    def readings(self, times: Floats, bed: Floats, restless: bool, coils_on: bool) -> Floats:
        """(times, channels) of the brain and the coils. Ask for ascending times."""
        moments = self._brain.moments(times)
        currents = np.sin(times[:, None] * self._angular) * coils_on
        readings = np.empty((len(times), len(self._pickup)))
        knots = (times / _KNOT_S).astype(int)
        if self._knot < 0:
            self._begin(int(knots[0]), bed)
        for knot in range(knots[0], knots[-1] + 1):
            while self._knot < knot:
                self._advance(bed, restless)
            part = slice(*np.searchsorted(knots, [knot, knot + 1]))
            share = times[part, None] / _KNOT_S - knot
            sources = [moments[part], currents[part] * (1 - share), currents[part] * share]
            readings[part] = np.hstack(sources) @ self._patterns
        return readings

    def _begin(self, knot: int, bed: Floats) -> None:
        self._knot = knot
        self._carried = bed
        self._state = np.append(bed, 0.0)
        self.move = _transform(self._state)
        self._brain_move = self.move
        coils = self._coil_patterns()
        self._patterns = np.vstack([self._brain_patterns(), coils, coils])

    def _advance(self, bed: Floats, restless: bool) -> None:
        self._knot += 1
        way = bed - self._carried
        self._carried = self._carried + way / max(np.linalg.norm(way) / _SPEED_M_PER_S / _KNOT_S, 1)
        goal = np.append(self._carried, 0.0)
        if restless:
            turn = 2 * np.pi * self._knot * _KNOT_S
            goal[:3] += _DRIFT_M * np.sin(_DRIFT_HZ * turn)
            goal[3] += _NOD_RAD * np.sin(_NOD_HZ * turn) ** 5
        brain, _, coils = np.split(
            self._patterns, len(self._brain.places) + np.array([0, len(self._coils)])
        )
        next_coils = coils
        if np.abs(goal - self._state).max() > 1e-6:
            self._state = self._state + _EASING * (goal - self._state)
            self.move = _transform(self._state)
            next_coils = self._coil_patterns()
        if self._knot % _BRAIN_KNOTS == 0 and np.abs(self.move - self._brain_move).max() > 1e-4:
            brain = self._brain_patterns()
            self._brain_move = self.move
        self._patterns = np.vstack([brain, coils, next_coils])

    def _coil_patterns(self) -> Floats:
        lead = magnetic_lead_field(self._pickup, moved(self.move, self._coils))
        return np.einsum("csj,sj->sc", lead, _COIL_AM2 * self._axes @ self.move[:3, :3].T)

    def _brain_patterns(self) -> Floats:
        places = moved(self.move, self._origin + self.size * self._brain.places)
        lead = SphereLeads(self._pickup, moved(self.move, self._origin))(places)
        # A smaller brain has less cortex, and so gives fields of the same size.
        directions = self.size**2 * self._brain.directions
        return np.einsum("csj,sj->sc", lead, directions @ self.move[:3, :3].T)


def _transform(state: Floats) -> Floats:
    """From a shift (3,) and a nod about the neck."""
    cos = np.cos(state[3])
    sin = np.sin(state[3])
    move = np.eye(4)
    move[1:3, 1:3] = [[cos, -sin], [sin, cos]]
    move[:3, 3] = state[:3] + _NECK_M - move[:3, :3] @ _NECK_M
    return move
