"""A finished exam, as the panels, the report and the exports get it."""

from dataclasses import dataclass, field
from datetime import datetime

from ...arrays import Bools, Floats
from ...beats.values import AveragedBeat, Beats, Marks, Quality
from ...maps.mapper import Mapper
from ...maps.suspects.values import Suspicion
from ...measures import Curve, Measure
from ...sensors.stream import StreamInfo
from .morphology.values import Morphology
from .rhythm.values import Rhythm
from .scan_places import Misplaced
from .shapes import BeatShape

NO_RHYTHM = "The file holds one averaged beat, and so no RR interval."
NO_COUNT = "The file does not say how many beats were averaged."


@dataclass(frozen=True, eq=False)
class Measures:
    """`table` has the same keys for every exam. Paths are (n, 3) in the chest frame, in time order.

    The integrals (channels,) are in each channel's unit times seconds, ready to be mapped.
    """

    table: tuple[Measure, ...]
    times: Floats
    curves: tuple[Curve, ...] = ()
    qrs_path: Floats | None = None
    t_path: Floats | None = None
    magnetic_path: Floats | None = None
    qrs_integral: Floats | None = None
    st_t_integral: Floats | None = None
    morphology: Morphology = field(default_factory=Morphology)

    def __getitem__(self, key: str) -> Measure:
        return next(measure for measure in self.table if measure.key == key)


@dataclass(frozen=True, eq=False)
class CardiacExam:
    """An analysed cardiac recording.

    `beat` is None without heartbeats, and `mapper` where `no_map` says why there is no map. `info`
    describes the recording, and holds its card. `used` marks the averaged `beats`. `edited` lists
    in words what the operator changed. With `averaged_elsewhere` the file held the average itself,
    and `beats` has only that. Otherwise `shapes` has every shape's average, and `beat` is that of
    the one whose index is `template`.
    """

    info: StreamInfo
    started: datetime | None
    duration_s: float
    filters: str
    beats: Beats
    used: Bools
    beat: AveragedBeat | None
    marks: Marks
    quality: Quality
    mapper: Mapper | None
    no_map: str
    measures: Measures
    edited: tuple[str, ...] = ()
    averaged_elsewhere: bool = False
    # Of a recording with several stages, the one that was averaged.
    stage: str = ""
    rhythm: Rhythm = field(default_factory=Rhythm)
    shapes: tuple[BeatShape, ...] = ()
    template: int = 0
    # Channels that disagree with their neighbours, and a scan's positions in the wrong place.
    suspicion: Suspicion = field(default_factory=Suspicion)
    misplaced: tuple[Misplaced, ...] = ()

    @property
    def other_shapes(self) -> tuple[BeatShape, ...]:
        """Those that are not reported."""
        return self.shapes[: self.template] + self.shapes[self.template + 1 :]

    @property
    def n_beats_used(self) -> int | None:
        """None where a file of an average does not say."""
        count = self.beat.n_beats if self.beat else 0
        return count or (None if self.averaged_elsewhere else 0)

    @property
    def count_words(self) -> str:
        if not self.averaged_elsewhere:
            return f"{self.n_beats_used} of {len(self.used)} beats averaged"
        return f"{self.n_beats_used or 'an unknown number of'} beats averaged elsewhere"
