"""What a kind of exam lays over the shared traces, map and 3D view."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...analysis.arrays import Floats
from ...analysis.bodies.mesh import Mesh
from ...analysis.bodies.surface_values import SurfaceValues
from ...analysis.conductors.surfaces import BodyModel
from ...analysis.inverse.dipole import Dipole
from ...analysis.inverse.image import SourceImage
from .value import Value


@dataclass(frozen=True, eq=False)
class HeldMap:
    """A map that stands still.

    `values` (channels,), in SI units, are mapped at their own scale in place of the stream.
    """

    values: Floats
    time_s: float
    caption: str


@dataclass(frozen=True, eq=False)
class HeadPose:
    """The live head's place in the 3D view.

    `move` (4, 4) takes the head from where the array has it to where it is now. `coils` and
    `target` (n, 3) are the coils' present and wanted places.
    """

    move: Floats | None = None
    coils: Floats | None = None
    target: Floats | None = None


class Overlays:
    """Places are in metres, in the array's frame. All are emptied when the source is left."""

    def __init__(self) -> None:
        # Markers that are not in the file: a text, and its times in seconds.
        self.notes = Value[tuple[str, tuple[float, ...]]](("", ()))
        self.held_map = Value[HeldMap | None](None)
        self.sphere_centre = Value[Floats | None](None)
        self.heart_position = Value[Floats | None](None)
        # Three paths of sources, each (n, 3) in time order or None.
        self.paths = Value[tuple[Floats | None, ...]]((None, None, None))
        self.head_pose = Value(HeadPose())
        self.head_shape = Value[Floats | None](None)
        self.scalp = Value[Mesh | None](None)
        # The body that the 3D view shows in place of the generic one, and an image on its organ.
        self.body_model = Value[BodyModel | None](None)
        self.surface_values = Value[SurfaceValues | None](None)
        # An image, and the share of its peak from which it is shown.
        self.image = Value[tuple[SourceImage | None, float]]((None, 0.5))
        self.dipoles = Value[dict[str, Sequence[Dipole]]]({})

    def show_dipoles(self, group: str, dipoles: Sequence[Dipole]) -> None:
        """Replaces those of this group."""
        self.dipoles.set(self.dipoles.value | {group: dipoles})

    def clear(self) -> None:
        for group in self.dipoles.value:
            self.show_dipoles(group, ())
        for overlay in vars(self).values():
            overlay.reset()
