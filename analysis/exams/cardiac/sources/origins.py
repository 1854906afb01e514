"""Where an ectopic shape of beat starts. docs/methods/torso.md has the method and its errors."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ....bodies.torso_accuracy import ERRORS_MM, ChestModel
from ....inverse.dipole import Dipole
from ....inverse.series import fit_current_dipoles
from .onset import LOST_IN_NOISE, Onset, find_onset
from .shapes import PACED, Shape
from .torso import Torso

LEAST_GOF = 0.9
WIDEST_LIMIT_M = 0.06

# Narrower beats spread through the conduction system, and break out in several places at once.
_NARROWEST_QRS_S = 0.11
# A wavefront's moment for each m² of its area: 0.08 S/m × 100 mV.
_LAYER_A_PER_M = 0.008
_WAVEFRONT_M_PER_S = 0.7
# A change of the field by some share moves a dipole by about that share of its depth.
_MISFIT_M = 0.1
# Even a patient's own surfaces have only assumed conductivities.
_LEAST_MODEL_M = 0.01


@dataclass(frozen=True, eq=False)
class Origin:
    """That of the beat shape `shape`, which has `n_beats`, of which `n_averaged` were used.

    `dipole` is None for the `reason`. The origin should lie within `limit_m` of it, nine times
    in ten. It was fitted from `start_s` to `stop_s` on the shape's own average.
    """

    shape: int
    n_beats: int
    n_averaged: int = 0
    dipole: Dipole | None = None
    limit_m: float | None = None
    start_s: float | None = None
    stop_s: float | None = None
    reason: str = ""
    cautions: tuple[str, ...] = ()


def limit_of_model_m(model: ChestModel) -> float:
    """Within which this kind of body model places nine dipoles in ten."""
    return max(ERRORS_MM[model][1] / 1e3, _LEAST_MODEL_M)


def find_origin(shape: Shape, torso: Torso, model_limit_m: float) -> Origin:
    """`model_limit_m` is the body model's part of the limit."""
    beat = shape.beat
    marks = shape.marks
    origin = Origin(shape.number, shape.n_beats, beat.n_beats if beat else 0)
    if beat is None:
        return replace(origin, reason=shape.reason)
    if marks.qrs_onset is None or marks.qrs_end is None:
        return replace(origin, reason=LOST_IN_NOISE)
    if not np.isfinite(beat.values[torso.operator.rows]).all():
        return replace(origin, reason="A channel has no average of this shape.")
    onset = find_onset(beat, torso.operator, marks.qrs_onset, shape.quiet_from_s)
    if isinstance(onset, str):
        return replace(origin, reason=onset)
    width_s = marks.qrs_end - min(marks.qrs_onset, onset.time_s)
    sizes = np.linalg.norm(torso.operator.whiten(beat.values), axis=0)
    # The flat top of a wide QRS is sometimes marked as its end.
    has_ended = sizes[beat.index(marks.qrs_end)] < 0.5 * sizes.max()
    if width_s < _NARROWEST_QRS_S and has_ended:
        reason = (
            f"Its QRS lasts only {1e3 * width_s:.0f} ms. One under {1e3 * _NARROWEST_QRS_S:.0f} ms "
            "is unlikely to spread from a single place in the ventricles."
        )
        return replace(origin, reason=reason)
    placed = torso.place(onset.values, LEAST_GOF)
    if placed.dipole is None:
        return replace(origin, reason=placed.reason)
    limit_m = math.hypot(
        _scatter_m(torso, onset, placed.dipole),
        _spread_m(onset, placed.dipole),
        _MISFIT_M * math.sqrt(1 - placed.dipole.gof),
    )
    if not limit_m <= WIDEST_LIMIT_M:
        reason = (
            f"Its start is so faint that it is uncertain by over {1e3 * WIDEST_LIMIT_M:.0f} mm."
        )
        return replace(origin, reason=reason)
    return replace(
        origin,
        dipole=placed.dipole,
        limit_m=math.hypot(limit_m, model_limit_m),
        start_s=onset.start_s,
        stop_s=onset.stop_s,
        cautions=(PACED, *placed.cautions) if shape.is_paced else placed.cautions,
    )


def _scatter_m(torso: Torso, onset: Onset, dipole: Dipole) -> float:
    """How far the fit moves, nine times in ten, when the average's own noise is added again."""
    again = onset.values[:, None] + onset.disturbances
    positions = fit_current_dipoles(torso.conductor, torso.operator, again).positions
    return float(np.quantile(np.linalg.norm(positions - dipole.position, axis=1), 0.9))


def _spread_m(onset: Onset, dipole: Dipole) -> float:
    """How far the wavefront has come: by the time since the onset, or by its moment if further."""
    by_time = _WAVEFRONT_M_PER_S * (onset.stop_s - onset.time_s)
    by_moment = math.sqrt(dipole.strength / (math.pi * _LAYER_A_PER_M))
    return max(by_time, by_moment)
