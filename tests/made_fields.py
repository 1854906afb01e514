"""Arrays with calibration errors, and the fields of dipoles near and far, for SSS and ICA."""

from dataclasses import replace

import numpy as np

from isofield.analysis.conductors.usual import conductor_for
from isofield.analysis.inverse.fit import DipoleFitter
from isofield.analysis.sensors.array import Body, Kind
from isofield.analysis.sensors.operator import SpatialOperator, channel_noise
from isofield.analysis.sensors.pickup import Pickup


def as_built(array, rng, gain=0.0, shift_m=0.0, tilt_deg=0.0, imbalance=0.0):
    """The array with errors of these standard deviations, which its description does not know."""
    channels = []
    for channel in array.channels:
        if coil := channel.coil:
            turn = np.radians(tilt_deg) * rng.standard_normal(3)
            normals = coil.normals + np.cross(turn, coil.normals)
            weights = coil.weights * (1 + gain * rng.standard_normal())
            if coil.weights.min() < 0:
                weights *= 1 + imbalance * rng.standard_normal() * (coil.weights > 0)
            points = coil.points + shift_m * rng.standard_normal(3)
            coil = replace(coil, points=points, normals=normals, weights=weights)
        channels.append(replace(channel, coil=coil))
    return replace(array, channels=tuple(channels))


def _on_channels(array, read):
    rows = [row for row, channel in enumerate(array.channels) if channel.coil]
    values = np.zeros(len(array))
    values[rows] = read(Pickup.of_coils([array.channels[row].coil for row in rows]))
    return values


def magnet_field(array, position, moment):
    def read(pickup):
        apart = pickup.points - position
        distance = np.linalg.norm(apart, axis=1, keepdims=True)
        along = (apart @ moment)[:, None] * apart / distance**2
        return pickup.read(1e-7 * (3 * along - moment) / distance**3)

    return _on_channels(array, read)


def distant_fields(array, rng, distance_m, count=12):
    """(channels, count): magnets in all directions, which give about 1 nT."""
    places, moments = (
        v / np.linalg.norm(v, axis=1, keepdims=True) for v in rng.standard_normal((2, count, 3))
    )
    pairs = zip(distance_m * places, 0.01 * distance_m**3 * moments, strict=True)
    return np.column_stack([magnet_field(array, *pair) for pair in pairs])


def dipole_field(array, position, moment):
    lead = lambda pickup: conductor_for(array).lead_field(pickup)(np.array([position]))[:, 0]  # noqa: E731
    return _on_channels(array, lambda pickup: lead(pickup) @ moment)


def usual_source(array):
    """A heart under the array, or a cortical source under the middle of its sensors."""
    if array.body is Body.CHEST:
        return np.array([0.015, -0.01, -0.08]), np.array([0.7e-6, -0.7e-6, 0])
    outward = array.positions - array.origin
    towards = outward.mean(axis=0) / np.linalg.norm(outward.mean(axis=0)) + (0.15, 0.1, 0)
    offset = 0.65 * np.linalg.norm(outward, axis=1).min() * towards / np.linalg.norm(towards)
    moment = np.cross(offset, (0.3, 1, 0.1))
    return array.origin + offset, 50e-9 * moment / np.linalg.norm(moment)


def size(array, values):
    """Over the good field channels, each in units of its noise."""
    rows = array.good_picks(Kind.FIELD)
    return np.linalg.norm(values[rows].T / channel_noise(array, rows))


def fitted(array, matrix, values):
    """The dipole in cleaned `values`, with the cleaning in the forward model too."""
    cleaned = replace(array, compensation=matrix)
    return DipoleFitter(conductor_for(cleaned), SpatialOperator(cleaned)).fit(matrix @ values)


def head_mixture(array, rng, seconds=24, sfreq=250.0):
    """Known `fields` (channels,) and `waves` by name, and their noisy sum with an ECG."""
    times = np.arange(round(seconds * sfreq)) / sfreq

    def pulses(every_s, jitter_s, width_s):
        at = np.arange(1, seconds - 1, every_s)
        at = at + rng.uniform(-jitter_s, jitter_s, len(at))
        return np.exp(-0.5 * ((times[:, None] - at) / width_s) ** 2).sum(axis=1)

    eyes = [array.origin + np.array([x, 0.07, -0.045]) for x in (-0.032, 0.032)]
    fields = {
        "heart": magnet_field(array, np.array([-0.03, 0.04, -0.3]), np.array([4e-7, 1e-7, 3e-7])),
        "blinks": sum(magnet_field(array, eye, np.array([0, 2e-9, 3e-9])) for eye in eyes),
        "mains": 1e-3 * distant_fields(array, rng, 3.0, 1)[:, 0],
        "brain": dipole_field(array, *usual_source(array)),
    }
    waves = {
        "heart": pulses(0.85, 0.04, 0.012),
        "blinks": pulses(2.7, 0.5, 0.06),
        "mains": np.sin(2 * np.pi * 50 * times),
        "brain": np.sin(2 * np.pi * 11 * times) * np.sin(2 * np.pi * 0.13 * times) ** 4,
    }
    values = sum(np.outer(fields[name], waves[name]) for name in fields)
    rows = array.picks(Kind.FIELD)
    values[rows] += channel_noise(array, rows)[:, None] * rng.standard_normal(values[rows].shape)
    values[array.picks(Kind.ECG)] = 1e-3 * waves["heart"]
    return fields, waves, values
