"""One rigid transform from the fitted coils to their places on the head."""

from itertools import combinations, permutations

import numpy as np

from ..arrays import Floats
from ..geometry import moved, rigid_fit
from .values import Digitisation

FEWEST_COILS = 3
TOLERANCE_M = 0.005
_NARROWEST_M = 0.005
# Coils are often placed symmetrically, and then also fit a head that is upside down.
_LARGEST_TURN = np.radians(60)
_TURN_COST_M = 0.005


class CoilSet:
    """The coils' places on the head: digitised, or else where the first fix has them at `usual`."""

    def __init__(self, digitisation: Digitisation | None, usual: Floats) -> None:
        coils = digitisation.coils_m if digitisation else ()
        self.digitised = len(coils) >= FEWEST_COILS
        self._points = np.array(coils)
        self._usual = usual
        self._places: dict[int, Floats] = {}

    def pose(self, found: dict[int, Floats]) -> tuple[Floats, float] | None:
        """From device positions by coil number: the pose and its rms error, if they fit the set."""
        if not self.digitised and not self._places and _spread_out(np.array([*found.values()])):
            self._places = {coil: moved(self._usual, place) for coil, place in found.items()}
        result = _agreeing(found, self._places)
        if self.digitised and (result is None or found.keys() - self._places.keys()):
            places = self._match(found)
            if result is None or len(places) > len(self._places):
                result = _agreeing(found, places)
                self._places = places if result else self._places
        if result and not self.digitised:
            self._places = {c: moved(result[0], p) for c, p in found.items()} | self._places
        return result

    def _match(self, found: dict[int, Floats]) -> dict[int, Floats]:
        """Tries every three coils on every three points; the pose that places most coils wins."""
        coils = list(found)
        fitted = np.array([*found.values()])
        points = self._points
        triples = points[list(permutations(range(len(points)), 3))]
        best: dict[int, Floats] = {}
        best_score = (0, 0.0)
        for three in map(np.array, combinations(fitted, 3)):
            alike = np.abs(_sides(triples) - _sides(three)).max(axis=1) < 2 * TOLERANCE_M
            for triple in triples[alike]:
                pose = rigid_fit(three, triple)
                cosine = ((pose[:3, :3] * self._usual[:3, :3]).sum() - 1) / 2
                turn = np.arccos(np.clip(cosine, -1, 1))
                apart = np.linalg.norm(moved(pose, fitted)[:, None] - points, axis=2)
                near = np.flatnonzero(apart.min(axis=1) < 2 * TOLERANCE_M)
                score = (len(near), -apart.min(axis=1)[near].sum() - _TURN_COST_M * turn)
                if turn < _LARGEST_TURN and score > best_score:
                    best = {coils[i]: points[apart[i].argmin()] for i in near}
                    best_score = score
        return best


def _agreeing(found: dict[int, Floats], places: dict[int, Floats]) -> tuple[Floats, float] | None:
    """The fit of all the coils, or else of as many as agree: one may have come loose."""
    known = [coil for coil in found if coil in places]
    for count in range(len(known), FEWEST_COILS - 1, -1):
        fits = []
        for coils in combinations(known, count):
            points, targets = (np.array([side[c] for c in coils]) for side in (found, places))
            pose = rigid_fit(points, targets)
            errors = np.linalg.norm(moved(pose, points) - targets, axis=1)
            if errors.max() <= TOLERANCE_M and _spread_out(points):
                fits.append((pose, float(np.sqrt(np.mean(errors**2)))))
        if fits:
            return min(fits, key=lambda fit: fit[1])
    return None


def _spread_out(points: Floats) -> bool:
    """Coils in a line say nothing about a turn around it."""
    return bool(np.linalg.svd(points - points.mean(axis=0), compute_uv=False)[1] > _NARROWEST_M)


def _sides(triangles: Floats) -> Floats:
    return np.linalg.norm(triangles - np.roll(triangles, 1, axis=-2), axis=-1)
