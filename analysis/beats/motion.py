"""How the vector of an averaged beat's leads moves. `waves` are (leads, times), widths samples."""

import numpy as np

from ..arrays import Floats, runs
from ..libraries import scipy_part


def smoothed(waves: Floats, sigma: float) -> Floats:
    return scipy_part("ndimage").gaussian_filter1d(waves, sigma, axis=-1, mode="nearest")


def velocity(waves: Floats, sigma: float) -> Floats:
    return np.gradient(smoothed(waves, sigma), axis=-1)


def speed_of(waves: Floats, sigma: float) -> Floats:
    """(times,), in the waves' unit for each sample."""
    return np.linalg.norm(velocity(waves, sigma), axis=0)


def noise_size(noise: Floats, sigma: float) -> float:
    """The rms length of the smoothed noise vector."""
    return float(np.linalg.norm(smoothed(noise, sigma).std(axis=1)))


def noise_speed(noise: Floats, sigma: float) -> Floats:
    """Its usual speeds, in no order.

    In the QRS it also holds the beats' slight differences in timing, which are no noise elsewhere.
    """
    speed = speed_of(noise, sigma)
    # The noise of one lead passes 4 times its median in under 1 % of the samples.
    return speed[speed <= 4 * np.median(speed)]


def first_rest(speed: Floats, limit: float, length: int) -> int | None:
    """Where the speed first stays below the limit for `length` samples."""
    rests = runs(speed < limit)
    long = rests[rests[:, 1] - rests[:, 0] >= length]
    return int(long[0, 0]) if len(long) else None


def slowed(speed: Floats, share: float) -> int:
    """How long until the speed has fallen to a share of its first value, or rises again."""
    lowest = np.minimum.accumulate(speed)
    over = (speed < share * speed[0]) | (speed > lowest + 0.1 * speed[0])
    return int(speed[: over.argmax() + 1].argmin()) if over.any() else len(speed) - 1
