"""A clinic without a shielded room: mains, vibration, passing cars and a lift."""

import numpy as np
from scipy import sparse

from ...analysis.arrays import Floats, Ints
from ...analysis.conductors.interface import MU0_OVER_4PI
from ...analysis.inverse.magnetic import magnetic_lead_field
from ...analysis.sensors.array import Channel
from ...analysis.sensors.coils import Coil
from ...analysis.sensors.pickup import Pickup

IMBALANCE = 0.01
# Multiple of the mains frequency, and its amplitude.
MAINS_T = ((1, 25e-9), (2, 1e-9), (3, 4e-9), (5, 1.2e-9))
# The dewar rocks in the Earth's field, which is uniform. Frequency and amplitude.
VIBRATIONS_T = ((7.3, 1.5e-9), (13.6, 1e-9), (24.4, 2e-9))
_WIRING_M = 20.0
_WANDER = 0.1
_WANDER_HZ = (0.02, 0.2)
# For each lane: its distance, the seconds from one car to the next, and its direction.
_LANES_M, _CAR_EVERY_S, _HEADINGS = np.array([(22.0, 26.0), (23.0, 31.0), (1.0, -1.0)])
_CAR_AM2 = (250, 700)
_CAR_M_PER_S = (9, 14)
_STREET_BELOW_M = 4.0
_SHAFT_M = (-11.0, -9.0)
_FLOORS_M = (-3.5, 0.0, 3.5, 7.0)
_LIFT_AM2 = np.array([60.0, -40.0, -350.0])
_RIDE_EVERY_S = 19.0
_RIDE_S = 8.0
# The cars and the rides repeat after this many.
_DRAWN = 101
# The moving dipoles' fields are worked out this often, with a cubic B-spline in between.
_KNOT_S = 0.1
_B_SPLINE = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6


class UnshieldedClinic:
    """Its field depends on the time alone, so the stream may be cut anywhere."""

    def __init__(
        self, rng: np.random.Generator, channels: list[Channel], mains_hz: float, sfreq: float
    ) -> None:
        self._pickup = Pickup.of_coils(
            [_imbalanced(c.coil, c.unit, rng) for c in channels if c.coil is not None]
        )
        lines = [(k * mains_hz, size * self._wiring(rng)) for k, size in MAINS_T]
        lines += [(hz, self._pickup.read(size * _direction(rng))) for hz, size in VIBRATIONS_T]
        self._angular = 2 * np.pi * np.array([hz for hz, _ in lines])
        self._patterns = np.array([pattern * (hz < sfreq / 2) for hz, pattern in lines])
        self._phases = rng.uniform(0, 2 * np.pi, (3, len(lines)))
        self._wander = 2 * np.pi * rng.uniform(*_WANDER_HZ, (2, len(lines)))

        cars = (_DRAWN, len(_LANES_M))
        self._speeds = _HEADINGS * rng.uniform(*_CAR_M_PER_S, cars)
        self._passing = rng.uniform(-0.15, 0.15, cars)
        self._cars = rng.uniform(*_CAR_AM2, (*cars, 1)) * _direction(rng, *cars)
        self._floors = np.take(_FLOORS_M, np.cumsum(rng.integers(1, 4, _DRAWN)), mode="wrap")
        # A SQUID is locked on whatever steady field there is.
        self._steady = self._moving_field(np.zeros(1))
        self._kept: tuple[range, Floats] = range(0), self._steady

    def readings(self, times: Floats) -> Floats:
        """(times, channels), for ascending times."""
        wander = np.sin(times[:, None, None] * self._wander + self._phases[1:]).sum(axis=1)
        lines = (1 + _WANDER * wander) * np.sin(times[:, None] * self._angular + self._phases[0])
        whole, share = np.divmod(times / _KNOT_S, 1)
        knots = range(int(whole[0]) - 1, int(whole[-1]) + 3)
        if knots != self._kept[0]:
            self._kept = knots, self._moving_field(_KNOT_S * np.array(knots)) - self._steady
        columns = (whole - whole[0]).astype(int)[:, None] + np.arange(4)
        weights = np.vander(share, 4, increasing=True) @ _B_SPLINE
        spline = sparse.csr_array((weights.ravel(), columns.ravel(), 4 * np.arange(len(times) + 1)))
        return lines @ self._patterns + spline @ self._kept[1]

    def _wiring(self, rng: np.random.Generator) -> Floats:
        """The readings of a distant dipole whose field at the instrument is one tesla."""
        towards = _direction(rng)
        moment = _direction(rng)
        field = MU0_OVER_4PI * (3 * (moment @ towards) * towards - moment) / _WIRING_M**3
        lead = magnetic_lead_field(self._pickup, _WIRING_M * towards[None])
        return lead[:, 0] @ moment / np.linalg.norm(field)

    def _moving_field(self, times: Floats) -> Floats:
        """(times, channels)"""
        dipoles = [self._lift(times), *(self._car(times, lane) for lane in range(len(_LANES_M)))]
        places, moments = (np.concatenate(part) for part in zip(*dipoles, strict=True))
        fields = np.einsum("csj,sj->sc", magnetic_lead_field(self._pickup, places), moments)
        return fields.reshape(len(dipoles), len(times), -1).sum(axis=0)

    def _car(self, times: Floats, lane: int) -> tuple[Floats, Floats]:
        """Its places and moments, each (times, 3)."""
        car, share = _turns(times, _CAR_EVERY_S[lane])
        along = (share - 0.5 - self._passing[car, lane]) * _CAR_EVERY_S[lane]
        places = np.tile([0, _LANES_M[lane], -_STREET_BELOW_M], (len(times), 1))
        places[:, 0] = along * self._speeds[car, lane]
        # Far down the street it fades, so that the next car takes over without a step.
        return places, self._cars[car, lane] * np.sin(np.pi * share[:, None]) ** 2

    def _lift(self, times: Floats) -> tuple[Floats, Floats]:
        ride, share = _turns(times, _RIDE_EVERY_S)
        done = np.minimum(share * _RIDE_EVERY_S / _RIDE_S, 1)
        done -= np.sin(2 * np.pi * done) / (2 * np.pi)
        places = np.tile([*_SHAFT_M, 0], (len(times), 1))
        places[:, 2] = (1 - done) * self._floors[ride - 1] + done * self._floors[ride]
        return places, np.tile(_LIFT_AM2, (len(times), 1))


def _turns(times: Floats, every_s: float) -> tuple[Ints, Floats]:
    """Whose turn it is, and how much of the turn is over."""
    turn, share = np.divmod(times / every_s, 1)
    return turn.astype(int) % _DRAWN, share


def _direction(rng: np.random.Generator, *shape: int) -> Floats:
    vectors = rng.standard_normal((*shape, 3))
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _imbalanced(coil: Coil, unit: str, rng: np.random.Generator) -> Coil:
    """Loops of unequal area and tilt act as a small magnetometer in the gradiometer."""
    total = np.abs(coil.weights).sum()
    if np.linalg.norm(coil.weights @ coil.normals) > total / 2:
        return coil
    loop = total / 2 if unit == "T/m" else 1.0
    return Coil(
        coil.position,
        coil.normal,
        np.vstack([coil.points, coil.position]),
        np.vstack([coil.normals, _direction(rng)]),
        np.append(coil.weights, IMBALANCE * loop),
    )
