"""Adaptive weights through a whole recording."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats


@dataclass(frozen=True, eq=False)
class Course:
    """`weights` (knots, fields, references) and `offsets` (knots, fields) at ascending `samples`.

    The offsets make up for the references' own, so that changing weights cause no drift.
    """

    samples: Floats
    weights: Floats
    offsets: Floats
    typical: Floats

    def interference(self, start: int, references: Floats) -> Floats:
        """(fields, times), with the weights interpolated between the knots."""
        found = np.empty((self.weights.shape[1], references.shape[1]))
        at = np.arange(start, start + references.shape[1])
        places = np.interp(at, self.samples, np.arange(len(self.samples)))
        knots = np.minimum(places.astype(int), len(self.samples) - 2)
        for knot in np.unique(knots):
            part = slice(*np.searchsorted(knots, [knot, knot + 1]))
            share = places[part] - knot
            inputs = np.vstack([references[:, part], -np.ones_like(share)])
            pair = [np.column_stack([self.weights[k], self.offsets[k]]) for k in (knot, knot + 1)]
            found[:, part] = np.hstack(pair) @ np.vstack([inputs * (1 - share), inputs * share])
        return found
