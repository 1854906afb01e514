"""The conductor and the channels that all of an exam's fits and images rest on."""

from dataclasses import dataclass, field

import numpy as np

from ...arrays import Floats
from ...bodies.head_accuracy import trust_sentence
from ...bodies.head_match import HeadMatch
from ...conductors.choice import ConductorChoice, Usual, choice_in_words
from ...conductors.interface import Conductor, mix
from ...conductors.regions import USUAL_HEAD_M
from ...conductors.surfaces import BodyModel
from ...conductors.usual import conductor_for
from ...errors import InputError
from ...sensors.array import SensorArray
from ...sensors.operator import Channels, SpatialOperator

_AROUND_M = 5e-4 * np.vstack([np.eye(3), -np.eye(3)])
AT_BOUND = (
    "The fit ended at the edge of the space allowed to it, so this is not the source's place."
)

FAINT = (
    "These channels hardly sense a dipole that lies and points so, and its place and size "
    "are doubtful. Two sources, one on each side, can look like this."
)
# A dipole is faint below this share of the field that its moment gives at the median place.
_FAINT_FIELD = 0.2
_PLACES = 24


@dataclass(frozen=True, eq=False)
class HeadModel:
    """`prepared` is the conductor of a `choice` with surfaces. By default it is the sphere.

    With a `refusal` no source is placed: another model never stands in for the chosen one.
    `why_no_eeg` says what keeps the electrodes out of this model, whichever `channels` are chosen.
    """

    choice: ConductorChoice = field(default_factory=Usual)
    channels: Channels = Channels.MEG
    prepared: Conductor | None = None
    match: HeadMatch = field(default_factory=HeadMatch)
    refusal: str = ""
    why_no_eeg: str = ""

    @property
    def is_sphere(self) -> bool:
        return isinstance(self.choice, Usual)

    @property
    def body(self) -> BodyModel | None:
        return getattr(self.prepared, "model", None)

    @property
    def words(self) -> str:
        """As in "the template head, from MEG"."""
        return f"{choice_in_words(self.choice, False)}, from {self.channels.caption}"

    @property
    def trust(self) -> str:
        return trust_sentence(self.choice, self.channels)

    @property
    def misfit_words(self) -> str:
        """A sentence, or nothing."""
        if self.match.misfit_m is None:
            return ""
        return f"The digitised points lie {1e3 * self.match.misfit_m:.1f} mm rms from its scalp."

    def conductor(self, array: SensorArray, scalp_radius: float = USUAL_HEAD_M) -> Conductor:
        """Raises the `refusal`. `scalp_radius`, in metres, bounds the images of a sphere."""
        if self.refusal:
            raise InputError(self.refusal)
        return self.prepared or conductor_for(array, scalp_radius)


SPHERE = HeadModel()


def is_at_bound(conductor: Conductor, position: Floats) -> bool:
    around = position + _AROUND_M
    return not np.array_equal(conductor.region.confine(around), around)


def cautions_at(
    conductor: Conductor, operator: SpatialOperator, position: Floats, direction: Floats
) -> tuple[str, ...]:
    """Sentences on why a source at (3,), along a unit vector, deserves less trust than others."""
    if is_at_bound(conductor, position):
        return (AT_BOUND,)
    cautions = getattr(conductor, "cautions", None)
    if cautions is None:
        return ()
    starts = conductor.region.starts()
    places = np.vstack([position, starts[:: -(-len(starts) // _PLACES)]])
    fields = mix(operator.for_leads, conductor.lead_field(operator.pickup)(places))
    usual = np.median(np.linalg.norm(fields[:, 1:], axis=0).max(axis=1))
    is_faint = np.linalg.norm(fields[:, 0] @ direction) < _FAINT_FIELD * usual
    return (FAINT, *cautions(position)) if is_faint else cautions(position)
