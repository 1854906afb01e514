"""Finds how far the heart lay elsewhere under the sensors in a second exam."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats
from ...beats.timing import span, values_at
from ...errors import InputError
from ...libraries import scipy_part
from ...maps.layer import CurrentLayer
from ...wording import number
from .sheets import mapped
from .values import CardiacExam

_WAVES = {"QRS": ("qrs_onset", "qrs_end"), "P wave": ("p_onset", "p_end")}
_T_WAVE = ("qrs_end", "t_end")
_INSTANTS = 25
_NODES = 12
_BASELINE_M = 0.05
_FARTHEST_M = 0.08
_DEEPEST_M = 0.04
_SEARCH_STEP_M = 0.02
_LONGEST_LAG_S = 0.06
_LEAST_COMMON_M2 = 0.008
_MOST_MISFIT = 0.15
_MOST_DOUBT_M = 0.005
_TURNS_DEG = (2.0, 15.0)
# The misfits that such turns can leave.
_WORTH_TURNING = (0.03, 0.35)
# The fit's parameters are x, y, depth, lag and turn, in these units, so that they weigh alike.
_UNITS = np.array([0.01, 0.01, 0.01, 0.002, 5.0])


@dataclass(frozen=True)
class Shift:
    """Where the heart lay in exam B, against exam A.

    `x_m` is to the patient's left, `y_m` to the head, and `depth_m` away from the sensors.
    `turn_deg` is clockwise from the front, about `pivot_m` (x, y) in A. The `wave` that was
    matched comes `lag_s` later on B's axis, and its shape still differs by the share `misfit`.
    """

    x_m: float = 0.0
    y_m: float = 0.0
    depth_m: float = 0.0
    lag_s: float = 0.0
    turn_deg: float = 0.0
    pivot_m: tuple[float, float] = (0.0, 0.0)
    wave: str = "QRS"
    misfit: float = 0.0

    def in_b(self, xy: Floats) -> Floats:
        """Where the places (…, 2) over the chest in A lie under B's sensors."""
        return (xy - self.pivot_m) @ self._turning + self.pivot_m + (self.x_m, self.y_m)

    def in_a(self, xy: Floats) -> Floats:
        return (xy - self.pivot_m - (self.x_m, self.y_m)) @ self._turning.T + self.pivot_m

    def points(self, xy: Floats, a: CurrentLayer, b: CurrentLayer) -> tuple[Floats, Floats]:
        """The same places (n, 3) of the body in both exams, for `xy` (n, 2) in A.

        They are as far from the heart as the farther sensors were: a field can be carried away
        from its sources, but carrying it towards them magnifies the noise.
        """
        in_a = np.full(len(xy), a.height + max(self.depth_m, 0))
        in_b = np.full(len(xy), b.height + max(-self.depth_m, 0))
        return np.column_stack([xy, in_a]), np.column_stack([self.in_b(xy), in_b])

    @property
    def words(self) -> str:
        """Such as "30 mm to the left, 4 mm to the feet, 6 mm deeper"."""
        parts = [
            f"{number(1e3 * abs(length), '.0f')} mm {ways[bool(length < 0)]}"
            for length, ways in (
                (self.x_m, ("to the left", "to the right")),
                (self.y_m, ("to the head", "to the feet")),
                (self.depth_m, ("deeper", "nearer")),
            )
            if abs(length) >= 0.001
        ]
        if self.turn_deg:
            way = "clockwise" if self.turn_deg > 0 else "anticlockwise"
            parts.append(f"turned {abs(self.turn_deg):.0f}° {way}")
        return ", ".join(parts) or "within 1 mm of the same place"

    @property
    def _turning(self) -> Floats:
        angle = np.radians(self.turn_deg)
        return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


def layer_of(exam: CardiacExam) -> CurrentLayer:
    beat, mapper = mapped(exam)
    return CurrentLayer(mapper, beat.values[:, :: max(round(0.004 * beat.sfreq), 1)])


def find_shift(first: CardiacExam, second: CardiacExam) -> Shift | str:
    """The shift, or why there is none. ST and T never enter the fit, so their changes stay.

    Only the shape of the field counts, so that a weaker wave is not taken for a deeper heart.
    """
    exams = first, second
    for letter, exam in zip("AB", exams, strict=True):
        if not exam.quality.usable:
            return f"Exam {letter} is not usable."
    try:
        layers = layer_of(first), layer_of(second)
    except InputError as error:
        return str(error)
    waves = {name: _Wave.of(exams, layers, *marks) for name, marks in _WAVES.items()}
    t_wave = _Wave.of(exams, layers, *_T_WAVE, stretched=True)
    reasons = []
    for name, wave in waves.items():
        if wave is None:
            reasons.append(f"The {name} is not marked in exam A.")
            continue
        others = [each for each in (*waves.values(), t_wave) if each not in (None, wave)]
        found = _shift_by(name, wave, others)
        if isinstance(found, Shift):
            return found
        reasons.append(found)
    return reasons[0]


def _shift_by(name: str, wave: "_Wave", others: "list[_Wave]") -> Shift | str:
    too_little = f"The exams share less than {1e4 * _LEAST_COMMON_M2:.0f} cm² of the chest."
    if (start := wave.search()) is None:
        return too_little
    shift, doubt_m = wave.fit(start, turning=False)
    if _WORTH_TURNING[0] < shift.misfit < _WORTH_TURNING[1]:
        turned, turned_doubt_m = wave.fit(shift, turning=True)
        # A turn of one wave alone is a change of its axis. A patient's takes the others along.
        if (
            _TURNS_DEG[0] <= abs(turned.turn_deg) <= _TURNS_DEG[1]
            and turned.misfit < 0.7 * shift.misfit
            and any(each.misfit(turned) < 0.8 * each.misfit(shift) for each in others)
        ):
            shift = turned
            doubt_m = turned_doubt_m
    if wave.common_area(shift) < _LEAST_COMMON_M2:
        return too_little
    if not shift.misfit <= _MOST_MISFIT:
        return (
            f"The {name} differs by {np.ceil(100 * shift.misfit):.0f} % at the best place, and "
            f"{100 * _MOST_MISFIT:.0f} % is the limit: it has changed, or is too noisy."
        )
    if max(abs(shift.x_m), abs(shift.y_m)) > _FARTHEST_M or abs(shift.depth_m) > _DEEPEST_M:
        return (
            f"The heart seems to have moved more than {1e3 * _FARTHEST_M:.0f} mm sideways or "
            f"{1e3 * _DEEPEST_M:.0f} mm in depth."
        )
    if not doubt_m <= _MOST_DOUBT_M:
        return f"The {name} does not fix the heart's place to {1e3 * _MOST_DOUBT_M:.0f} mm."
    unmoved = Shift(lag_s=shift.lag_s)
    if any(each.misfit(unmoved) < min(each.misfit(shift) / 2, _MOST_MISFIT) for each in others):
        return f"The {name} lies elsewhere, but another wave has stayed: the {name} has changed."
    return replace(shift, wave=name)


@dataclass(frozen=True, eq=False)
class _Wave:
    """One wave of both exams: A's currents at some instants, and B's at `times_b`.

    The shift's lag is added to those, unless B's wave was `stretched` to A's by its own marks.
    """

    layers: tuple[CurrentLayer, CurrentLayer]
    currents_a: Floats
    exam_b: CardiacExam
    times_b: Floats
    nodes: Floats
    stretched: bool

    @classmethod
    def of(
        cls,
        exams: tuple[CardiacExam, CardiacExam],
        layers: tuple[CurrentLayer, CurrentLayer],
        first: str,
        last: str,
        stretched: bool = False,
    ) -> "_Wave | None":
        """None without the marks that it needs."""
        a, b = (span(mapped(exam)[0], exam.marks, first, last) for exam in exams)
        b = b if stretched else a
        if isinstance(a, str) or isinstance(b, str):
            return None
        times = np.linspace(*a, _INSTANTS)
        currents = layers[0].currents(values_at(mapped(exams[0])[0], times))
        surface = layers[0].surface
        x, y = (np.linspace(axis[0], axis[-1], _NODES) for axis in (surface.x, surface.y))
        nodes = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
        times_b = np.linspace(*b, _INSTANTS)
        return cls(layers, currents, exams[1], times_b, nodes[surface.covers(nodes)], stretched)

    def common_area(self, shift: Shift) -> float:
        surface = self.layers[0].surface
        cell = np.ptp(surface.x) * np.ptp(surface.y) / _NODES**2
        return float(len(self._common(shift)) * cell)

    def search(self) -> Shift | None:
        """The best of a lattice of shifts and lags. None if the arrays never share enough."""
        a, b = self.layers
        lags = np.linspace(-_LONGEST_LAG_S, _LONGEST_LAG_S, 31)
        currents = np.stack([self._currents_b(lag) for lag in lags])
        # Few patterns make up a wave, and the lattice need only carry those.
        flat = np.hstack(list(currents[::5]))
        patterns = np.linalg.svd(flat[:, ::2], full_matrices=False)[0][:, :8]
        amounts = patterns.T @ currents
        field_a = a.to_points(Shift().points(self.nodes, a, b)[0]) @ self.currents_a
        steps = np.arange(-_FARTHEST_M, _FARTHEST_M + 1e-9, _SEARCH_STEP_M)
        best = None
        likeness = -np.inf
        for shift in (Shift(x, y) for x in steps for y in steps):
            if self.common_area(shift) < _LEAST_COMMON_M2:
                continue
            shared = b.surface.covers(shift.in_b(self.nodes))
            points = shift.points(self.nodes[shared], a, b)[1]
            fields = (b.to_points(points) @ patterns @ amounts).reshape(len(lags), -1)
            cosines = fields @ _unit(field_a[shared]) / (np.linalg.norm(fields, axis=1) + 1e-300)
            if cosines.max() > likeness:
                likeness = cosines.max()
                best = replace(shift, lag_s=float(lags[cosines.argmax()]))
        x, y = a.surface.centre[:2].tolist()
        return best and replace(best, pivot_m=(x, y))

    def fit(self, start: Shift, turning: bool) -> tuple[Shift, float]:
        """The best shift near `start`, and how far it may be off, in metres."""
        least_squares = scipy_part("optimize").least_squares

        def shift_of(free: Floats) -> Shift:
            values = (free * _UNITS[: len(free)]).tolist()
            return Shift(*values, pivot_m=start.pivot_m)  # type: ignore[misc]

        def differences(free: Floats, nodes: Floats) -> Floats:
            return self._differences(shift_of(free), nodes)

        free = np.array([start.x_m, start.y_m, start.depth_m, start.lag_s, 0.0]) / _UNITS
        free = free if turning else free[:4]
        doubt_m = np.inf
        # The common area follows the shift, but must hold still within one fit.
        nodes: Floats = np.zeros((0, 2))
        for _ in range(2):
            common = self._common(shift_of(free))
            if len(common) < len(free) or np.array_equal(common, nodes):
                break
            nodes = common
            found = least_squares(differences, free, args=(nodes,), ftol=1e-3, max_nfev=10)
            free = found.x
            spread = np.linalg.pinv(found.jac.T @ found.jac, rcond=0).diagonal()[:3].max()
            # Errors are smooth, so the nodes and instants count as only about ten values.
            doubt_m = float(_UNITS[0] * np.sqrt(abs(spread) * 2 * found.cost / 10))
        shift = shift_of(free)
        return replace(shift, misfit=self.misfit(shift)), doubt_m

    def misfit(self, shift: Shift) -> float:
        nodes = self._common(shift)
        return float(np.linalg.norm(self._differences(shift, nodes))) if len(nodes) else 1.0

    def _common(self, shift: Shift) -> Floats:
        return self.nodes[self.layers[1].surface.covers(shift.in_b(self.nodes))]

    def _currents_b(self, lag_s: float) -> Floats:
        times = self.times_b if self.stretched else self.times_b + lag_s
        return self.layers[1].currents(values_at(mapped(self.exam_b)[0], times))

    def _differences(self, shift: Shift, nodes: Floats) -> Floats:
        a, b = self.layers
        in_a, in_b = shift.points(nodes, a, b)
        field_a = _gradient(a, in_a) @ self.currents_a
        field_b = _gradient(b, in_b) @ self._currents_b(shift.lag_s)
        return _unit(field_b) - _unit(field_a)


def _gradient(layer: CurrentLayer, points: Floats) -> Floats:
    """As `to_points`, for axial gradiometers. These hardly know the broad part of Bz."""
    return layer.to_points(points) - layer.to_points(points + np.array([0, 0, _BASELINE_M]))


def _unit(field: Floats) -> Floats:
    return field.ravel() / (np.linalg.norm(field) + 1e-300)
