"""What the operator asks of source imaging, and what it hands back."""

from dataclasses import dataclass, field
from enum import StrEnum

from ..arrays import Floats
from ..signal.band import Band
from ..wording import number
from .image import SourceImage

STEPS_M = (0.005, 0.007, 0.010)

Window = tuple[float, float]


class ImagingMethod(StrEnum):
    MINIMUM_NORM = "Minimum norm"
    RAP_MUSIC = "RAP-MUSIC"
    PSEUDO_Z = "SAM pseudo-Z"
    PSEUDO_T = "SAM pseudo-T"


@dataclass(frozen=True)
class ImagingRequest:
    """Each method reads its own fields. Windows are in seconds from the stimulus.

    RAP-MUSIC looks for `count` sources in `active`, and for as many as the data suggest with None.
    """

    method: ImagingMethod
    step: float = STEPS_M[0]
    normalised: bool = False
    count: int | None = None
    band: Band = field(default_factory=lambda: Band(5, 70))
    active: Window = (0.0, 0.3)
    control: Window = (-0.3, 0.0)


@dataclass(frozen=True, eq=False)
class ImagingResult:
    """`scores` (peaks,) are in `score_name`. `subject` names the data, and `notes` the settings."""

    image: SourceImage
    scores: Floats
    score_name: str
    subject: str
    notes: str
    warning: str = ""


@dataclass(frozen=True, eq=False)
class Waveform:
    """`moments` in A·m along the unit `direction`, at `times` in seconds."""

    name: str
    times: Floats
    moments: Floats
    direction: Floats


def window_words(window: Window) -> str:
    return f"{number(1e3 * window[0], '.0f')} to {number(1e3 * window[1], '.0f')} ms"
