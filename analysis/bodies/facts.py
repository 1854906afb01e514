"""What the rest of the program needs to know about each body.

Another body takes a member of `Body`, an entry here, and its meshes in `scene.py`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class BodyFacts:
    """Directions are in the body's frame, in which a map has x to its right and y to its top."""

    # Under a flat array with z towards the sensors, and not inside a helmet.
    flat: bool
    # The heart's field is the signal here. Elsewhere it is interference.
    heart_is_signal: bool
    # What the Simulate menu calls the instruments that state no kind of exam.
    title: str
    # What files and the API call the coordinate frame.
    frame: str
    # The patient's sides at a map's left and right edge.
    sides: tuple[str, str]
    # Where a map is seen from, and the side of the patient that the 3D view faces first.
    seen_from: str
    facing: str
    # The labels around a 3D picture.
    directions: Mapping[str, tuple[int, int, int]]
    # Where the axes point: as a sentence, as the titles of y and z, and as the bed's travel.
    axes: str
    axis_titles: tuple[str, str]
    bed_axes: tuple[str, str, str]


_CHEST = BodyFacts(
    flat=True,
    heart_is_signal=True,
    title="Heart",
    frame="chest",
    sides=("R", "L"),
    seen_from="the front",
    facing="front",
    directions={
        "R": (-1, 0, 0),
        "L": (1, 0, 0),
        "Head": (0, 1, 0),
        "Chest": (0, 0, 1),
        "Back": (0, 0, -1),
    },
    axes="x is to the patient's left, y to the head and z out of the chest",
    axis_titles=("To the head", "Out of the chest"),
    bed_axes=("Their right – their left", "Feet – head", "Down – up"),
)
_BACK = replace(
    _CHEST,
    heart_is_signal=False,
    title="Back",
    sides=("L", "R"),
    seen_from="behind",
    facing="back",
    directions={
        "L": (-1, 0, 0),
        "R": (1, 0, 0),
        "Head": (0, 1, 0),
        "Back": (0, 0, 1),
        "Chest": (0, 0, -1),
    },
    axes="x is to the patient's right, y to the head and z out of the back",
    axis_titles=("To the head", "Out of the back"),
    bed_axes=("Their left – their right", "Feet – head", "Down – up"),
)
_HEAD = BodyFacts(
    flat=False,
    heart_is_signal=False,
    title="Brain",
    frame="head",
    sides=("L", "R"),
    seen_from="above",
    facing="front",
    directions={"R": (1, 0, 0), "L": (-1, 0, 0), "Nose": (0, 1, 0)},
    axes="x is to the right ear, y to the nose and z up, for a head at its usual place",
    axis_titles=("To the nose", "To the crown"),
    bed_axes=("Their left – their right", "Back – nose", "Out – into the helmet"),
)
FACTS = {"chest": _CHEST, "back": _BACK, "head": _HEAD}
