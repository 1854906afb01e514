"""The lead field of coils and electrodes around a solved body."""

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..libraries import scipy_part
from ..sensors.pickup import Pickup
from .integrals import coil_weights
from .interface import MU0_OVER_4PI
from .layout import Nesting
from .surfaces import BodyModel, Surface
from .triangles import batches, contains, edge_lengths, nearest

FARTHEST_ELECTRODE_M = 0.03
# Pairs of a source and a vertex or a coil's point in one pass.
_PAIRS = 60_000
# Sources may pass through inner surfaces, whose vertices are blurred by this share of an edge.
_BLUR_EDGES = 0.5


class BoundaryLeads:
    """A `LeadField`. `potentials` are those of the `Solution`, and `model` is in place."""

    def __init__(
        self, model: BodyModel, layout: Nesting, potentials: Floats, pickup: Pickup
    ) -> None:
        surfaces = [compartment.surface for compartment in model.compartments]
        outer = surfaces[layout.outer]
        _require_outside(outer, pickup)
        self._n_coils = pickup.n_coils
        transfer = np.zeros((len(pickup), potentials.shape[1]))
        if pickup.n_coils:
            weights = [
                (inside - outside) * coil_weights(surface, pickup)
                for surface, inside, outside in zip(
                    surfaces, layout.inside, layout.outside, strict=True
                )
            ]
            transfer[: pickup.n_coils] = np.hstack(weights).astype(np.float32) @ potentials
        if len(pickup.electrodes):
            faces, shares = _contacts(outer, pickup.electrodes)
            corners = potentials[layout.rows[layout.outer][outer.faces[faces]]]
            transfer[pickup.n_coils :] = (shares[:, None] @ corners)[:, 0]
        self._transfer = np.ascontiguousarray(transfer.T / (2 * np.pi))
        self._vertices = np.vstack([surfaces[i].vertices for i in layout.within]).T.copy()
        blur = [(i != layout.home) * _BLUR_EDGES * edge_lengths(surfaces[i]) for i in layout.within]
        self._blur = np.concatenate(blur) ** 6 + 1e-60
        self._points = pickup.points.T.copy()
        # B·n = Q·(r × n − r0 × n) / a³, so one product sums both vectors for each channel.
        vectors = np.hstack([np.cross(pickup.points, pickup.normals), pickup.normals])
        self._sum = MU0_OVER_4PI * scipy_part("sparse").vstack(
            [pickup.summing * component for component in vectors.T], format="csr"
        )

    def __call__(self, positions: Floats) -> Floats:
        lead = np.empty((self._transfer.shape[1], len(positions), 3))
        partners = max(self._vertices.shape[1], self._points.shape[1])
        for batch in batches(len(positions), partners, _PAIRS):
            lead[:, batch] = self._of_volume_currents(positions[batch])
            if self._n_coils:
                lead[: self._n_coils, batch] += self._of_source(positions[batch])
        return lead

    def _of_volume_currents(self, positions: Floats) -> Floats:
        offsets = self._vertices - positions[:, :, None]
        squares = np.einsum("sav,sav->sv", offsets, offsets)
        offsets *= (1 / np.sqrt(squares * squares * squares + self._blur))[:, None]
        readings = offsets.reshape(-1, offsets.shape[2]) @ self._transfer
        return readings.T.reshape(-1, len(positions), 3)

    def _of_source(self, positions: Floats) -> Floats:
        offsets = self._points - positions[:, :, None]
        squares = np.einsum("sap,sap->sp", offsets, offsets)
        sums = self._sum @ (1 / (squares * np.sqrt(squares))).T
        a, b, c, nx, ny, nz = sums.reshape(6, -1, len(positions))
        x, y, z = positions.T
        return np.stack([a - y * nz + z * ny, b - z * nx + x * nz, c - x * ny + y * nx], axis=-1)


def _require_outside(outer: Surface, pickup: Pickup) -> None:
    inside = contains(outer, pickup.points)
    if inside.any():
        count = np.count_nonzero(abs(pickup.summing) @ inside.astype(float))
        depth = nearest(outer, pickup.points[inside])[2].max()
        raise InputError(
            f"The surface “{outer.name}” holds {count} of the {pickup.n_coils} sensors, up to "
            f"{1e3 * depth:.1f} mm deep. They must be outside the body: check its place and size."
        )


def _contacts(outer: Surface, electrodes: Floats) -> tuple[np.ndarray, Floats]:
    """The face (e,) that each electrode is moved onto, and its corners' shares (e, 3)."""
    if not np.isfinite(electrodes).all():
        raise InputError("An electrode has no position.")
    faces, shares, distances = nearest(outer, electrodes)
    far = distances > FARTHEST_ELECTRODE_M
    if far.any():
        raise InputError(
            f"The surface “{outer.name}” is up to {1e3 * distances.max():.0f} mm from {far.sum()} "
            f"of the {len(far)} electrodes, and may be at most {1e3 * FARTHEST_ELECTRODE_M:.0f} mm "
            "away. Check that it is the skin, and that both are in the same frame."
        )
    return faces, shares
