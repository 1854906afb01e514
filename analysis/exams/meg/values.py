"""A finished MEG exam, as the tools, the report and the exports get it."""

from dataclasses import dataclass

from ...averages.values import Evoked
from ...head.placement import at_usual_pose, is_movement_corrected
from ...head.values import Digitisation, PoseTrack
from ...sensors.array import SensorArray
from .edits import MegEdits
from .head_model import SPHERE, HeadModel


@dataclass(frozen=True, eq=False)
class MegExam(Evoked):
    """An analysed MEG recording.

    `array` has the head's sphere. Without `head_is_placed`, coordinates are the device's, and the
    digitisation does not apply. Sources are placed in `head`; maps keep the sphere.
    """

    edits: MegEdits
    track: PoseTrack | None = None
    digitisation: Digitisation | None = None
    head_is_placed: bool = True
    head: HeadModel = SPHERE

    @property
    def placed_digitisation(self) -> Digitisation | None:
        """The digitisation, if it is in the frame of the sensors."""
        return self.digitisation if self.head_is_placed else None

    @property
    def usual_array(self) -> SensorArray:
        """At the head's usual pose, from which movement is measured. MaxFilter may use another."""
        corrected = is_movement_corrected(self.info)
        return at_usual_pose(self.array, self.track) if corrected else self.array
