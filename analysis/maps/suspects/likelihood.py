"""How likely a set of field patterns is, if currents in the chest made them.

A pattern is taken as Gaussian, with the covariance that random dipoles give the channels, plus
white error. The dipoles fill a layer, or crowd about the best single source. Each pattern takes
whichever covariance and error suit it best, so a shallow or scattered heart is no surprise.
"""

from itertools import product
from typing import Self

import numpy as np

from ...arrays import Floats
from ...conductors.half_space import HalfSpaceLeads
from ...sensors.array import SensorArray
from ...sensors.operator import Projector, SpatialOperator

_DEPTHS_M = (0.03, 0.045, 0.065, 0.09, 0.125)
_DEEP = slice(2, None)
_SIGNS_ERROR = 0.01
_SHALLOWEST_M = 0.025
_MOST_IN_A_ROW = 24
# The spread of a crowd, and the share of the power that the layer around it has.
_CROWDS = ((0.006, 0.002), (0.014, 0.004), (0.014, 0.1), (0.025, 0.03))
# The white error's share of the power. No instrument is calibrated better than the first.
_ERRORS = np.geomspace(1e-4, 10, 11)
_CUBE = np.array(list(product((-1.0, 0.0, 1.0), repeat=3)))
# Three points with these weights, √3 deviations apart, stand for a normal distribution.
_CUBE_WEIGHTS = np.where(_CUBE == 0, 2 / 3, 1 / 6).prod(axis=1)
_CENTRE_STEP_M = 0.005
_CENTRES_KEPT = 4

Spectra = tuple[Floats, Floats]


class ChestFields:
    """The fields that a flat array's good channels, `rows`, can show. Patterns are in `units`."""

    def __init__(self, array: SensorArray) -> None:
        operator = SpatialOperator(array)
        self.rows = operator.rows
        self.units = operator.noise
        placed = np.searchsorted(array.placed, self.rows)
        self.positions = array.positions[placed]
        self._mixing = operator.for_placed[placed] / self.units[:, None]
        self._lead_field = HalfSpaceLeads(operator.pickup)
        self._top = min(coil.points[:, 2].min() for coil in array.placed_coils)
        projector = Projector(array)
        # The samples still hold what is to be projected out, in any amount.
        self._free = projector.basis[np.isin(projector.rows, self.rows)]
        layers = [self._layer(depth) for depth in _DEPTHS_M]
        leads = [self._leads(layer) for layer in layers]
        self._lattice = np.concatenate(layers)
        self._lattice_leads = np.concatenate(leads, axis=1)
        self._layers = [_covariance(each) for each in leads]
        self.layer_spectra = self._spectra(self._layers)
        self._crowds: dict[tuple[float, ...], Spectra] = {}

    def centre(self, patterns: Floats) -> tuple[float, ...]:
        """The place of the one dipole that explains most of `patterns` (rows, k)."""
        place = self._lattice[_explained(self._lattice_leads, patterns).argmax()]
        step = 0.25 * (self._top - place[2])
        for _ in range(3):
            around = self._below(place + step * _CUBE)
            place = around[_explained(self._leads(around), patterns).argmax()]
            step /= 2
        return tuple((np.rint(place / _CENTRE_STEP_M) * _CENTRE_STEP_M).tolist())

    def crowd_spectra(self, centre: tuple[float, ...]) -> Spectra:
        if (spectra := self._crowds.get(centre)) is None:
            nearest = np.abs(np.array(_DEPTHS_M) - (self._top - centre[2])).argmin()
            covariances = []
            for spread, share in _CROWDS:
                leads = self._leads(self._below(centre + np.sqrt(3) * spread * _CUBE))
                crowd = _covariance(leads * np.sqrt(_CUBE_WEIGHTS)[:, None])
                covariances.append(crowd + share * self._layers[nearest])
            spectra = self._spectra(covariances)
            self._crowds = dict([*self._crowds.items(), (centre, spectra)][-_CENTRES_KEPT:])
        return spectra

    def _spectra(self, covariances: list[Floats]) -> Spectra:
        powers, axes = np.linalg.eigh(covariances + 1e3 * self._free @ self._free.T)
        return np.maximum(powers, 0), axes

    def _leads(self, sources: Floats) -> Floats:
        """(rows, sources, 2)"""
        leads = self._lead_field(sources)[..., :2]
        return (self._mixing @ leads.reshape(len(leads), -1)).reshape(len(self.rows), -1, 2)

    def _below(self, sources: Floats) -> Floats:
        return np.minimum(sources, [np.inf, np.inf, self._top - _SHALLOWEST_M])

    def _layer(self, depth: float) -> Floats:
        low = self.positions.min(axis=0)[:2] - depth
        high = self.positions.max(axis=0)[:2] + depth
        counts = np.minimum(np.ceil((high - low) / (0.6 * depth)).astype(int) + 1, _MOST_IN_A_ROW)
        x, y = np.meshgrid(*(np.linspace(low[i], high[i], counts[i]) for i in (0, 1)))
        return np.column_stack([x.ravel(), y.ravel(), np.full(x.size, self._top - depth)])


class Likelihood:
    """Of patterns (rows, k), under the layers and the crowds about each centre shown to it."""

    def __init__(self, fields: ChestFields) -> None:
        self._fields = fields
        self._centres: set[tuple[float, ...]] = set()
        self._keep(*fields.layer_spectra)

    @classmethod
    def of_deep_sources(cls, fields: ChestFields) -> Self:
        """Under the deep layers alone, which cannot bend to a wrong channel."""
        deep = cls(fields)
        deep._keep(deep._powers[_DEEP], deep._axes[_DEEP])
        return deep

    def centre_on(self, patterns: Floats) -> None:
        if (centre := self._fields.centre(patterns)) in self._centres:
            return
        self._centres.add(centre)
        powers, axes = self._fields.crowd_spectra(centre)
        self._keep(np.concatenate([self._powers, powers]), np.concatenate([self._axes, axes]))

    def of(self, patterns: Floats) -> Floats:
        """The logarithm (k,), up to a constant."""
        return self._table(patterns).max(axis=(0, 1))

    def order(self, patterns: Floats) -> float:
        """That of the first pattern, for each channel, over that of unrelated channels."""
        first = patterns[:, :1]
        return float(self.of(first / np.linalg.norm(first))[0]) / len(first)

    def smoothest_signs(self, patterns: Floats) -> Floats:
        """The sign (rows,) for each channel that makes the map smoothest. Most are positive."""
        axes = self._axes[0]
        precision = axes / (self._powers[0] + _SIGNS_ERROR) @ axes.T
        patterns = patterns / np.linalg.norm(patterns, axis=0)
        sizes = np.linalg.norm(patterns, axis=1, keepdims=True) + 1e-300
        roughness = precision * ((patterns / sizes) @ (patterns / sizes).T)
        signs = np.where(np.linalg.eigh(roughness)[1][:, 0] < 0, -1.0, 1.0)
        return signs if signs.sum() >= 0 else -signs

    def _keep(self, powers: Floats, axes: Floats) -> None:
        self._powers = powers
        self._axes = axes
        self._weights = 1 / (powers[:, None] + _ERRORS[:, None])
        self._volumes = np.log(self._weights).sum(axis=2, keepdims=True) / 2

    def precisions(self, patterns: Floats) -> Floats:
        """The inverse (k, rows, rows) of each pattern's best covariance, up to a factor."""
        best = self._table(patterns).reshape(-1, patterns.shape[1]).argmax(axis=0)
        model, error = np.divmod(best, len(_ERRORS))
        axes = self._axes[model]
        return (axes * self._weights[model, error][:, None]) @ axes.transpose(0, 2, 1)

    def _table(self, patterns: Floats) -> Floats:
        """(covariances, errors, k), each at its best scale."""
        misfits = self._weights @ (self._axes.transpose(0, 2, 1) @ patterns) ** 2
        return self._volumes - len(patterns) / 2 * np.log(misfits)


def _covariance(leads: Floats) -> Floats:
    flat = leads.reshape(len(leads), -1)
    return flat @ flat.T * (len(flat) / (flat**2).sum())


def _explained(leads: Floats, patterns: Floats) -> Floats:
    """The power (sources,) that a dipole at each source accounts for."""
    x = leads[..., 0]
    y = leads[..., 1]
    x = x / (np.linalg.norm(x, axis=0) + 1e-300)
    y = y - x * (x * y).sum(axis=0)
    y = y / (np.linalg.norm(y, axis=0) + 1e-300)
    return ((patterns.T @ x) ** 2 + (patterns.T @ y) ** 2).sum(axis=0)
