"""What the sensors and the ECG read of each wave of the heart, for one place of the body.

The waves are worked out when first needed, so that a sample costs only a look into their tables.
"""

from functools import cache, cached_property

import numpy as np

from ....analysis.arrays import Floats
from ....analysis.sensors.pickup import Pickup
from . import activation
from .activation import ActivationCourse, Start
from .anatomy import Patches, anatomy
from .condition import Region, SimulatedRhythm
from .thorax import Thorax

# The double layer's strength: the cells' conductivity times the action potential's height.
_VENTRICLES_A_PER_M = 0.08 * 0.1
# The atria are a solid here, of which only a thin wall is muscle.
_ATRIA_A_PER_M = 0.2 * _VENTRICLES_A_PER_M
_BREATH_SHIFT_M = np.array([0.0, -0.002, -0.001])
# Lead II, from the right shoulder to the left hip.
_ELECTRODES_MM = ((-190, 140, -40), (100, -240, -20))
_SPIKE_AM = 1.2e-5


@cache
def _thorax() -> Thorax:
    body = anatomy()
    layer = Patches(
        *(np.concatenate(pair) for pair in zip(body.ventricles, body.atria, strict=True))
    )
    return Thorax(body.thorax, layer)


class WavePatterns:
    """With the ventricles' centre at `centre` (3,).

    The columns of every result are the channels, their change at a full breath, and the ECG.
    """

    def __init__(self, pickup: Pickup, centre: Floats) -> None:
        self.centre = centre
        body = anatomy()
        thorax = _thorax()
        fields = thorax.fields(pickup, centre)
        breath = thorax.fields(pickup, centre + _BREATH_SHIFT_M) - fields
        shoulder, hip = (thorax.potentials[body.thorax.nearest(mm)] for mm in _ELECTRODES_MM)
        leads = np.vstack([fields, breath, hip - shoulder]).T
        ventricles, atria = np.split(leads, [len(body.ventricles.places)])
        self._ventricles = _VENTRICLES_A_PER_M * _closed(ventricles, body.ventricles)
        self._atria = _ATRIA_A_PER_M * _closed(atria, body.atria)
        self._beats: dict[tuple[Start, Region | None], tuple[ActivationCourse, ...]] = {}
        # A pacemaker's lead is a dipole at right angles to the wall that it touches.
        in_ventricle = activation.origin_patch(SimulatedRhythm.VENTRICULAR_PACING)
        in_atrium = body.atria.nearest(activation.SINUS_NODE_MM)
        self.ventricular_spike = (
            _SPIKE_AM * ventricles[in_ventricle] / body.ventricles.sizes[in_ventricle]
        )
        self.atrial_spike = _SPIKE_AM * atria[in_atrium] / body.atria.sizes[in_atrium]

    def beat(self, start: Start, ischaemia: Region | None) -> tuple[ActivationCourse, ...]:
        """The ventricles' excitation, and their recovery, which is to be taken from it."""
        if (start, ischaemia) not in self._beats:
            self._beats[start, ischaemia] = tuple(
                ActivationCourse(course.step_s, course.values @ self._ventricles)
                for course in activation.ventricular_courses(start, ischaemia)
            )
        return self._beats[start, ischaemia]

    @cached_property
    def p_wave(self) -> ActivationCourse:
        course = activation.atrial_course()
        return ActivationCourse(course.step_s, course.values @ self._atria)

    @cached_property
    def fibrillation(self) -> Floats:
        return activation.fibrillation_patterns() @ self._atria


def _closed(leads: Floats, layer: Patches) -> Floats:
    """A uniform closed layer is silent. Coarse patches leave a remainder, which this takes off."""
    return leads - np.outer(layer.sizes / layer.sizes.sum(), leads.sum(axis=0))
