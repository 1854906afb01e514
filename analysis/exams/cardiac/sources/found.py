"""All the sources of a cardiac exam in one torso."""

from dataclasses import dataclass

import numpy as np

from ....arrays import Floats
from ....beats.timing import IN_NOISE, mark_time, span
from ....beats.values import AveragedBeat, Marks
from ....bodies.torso_accuracy import ChestModel
from ....conductors.boundary_elements import BoundaryElements
from ....conductors.interface import Conductor
from ....errors import InputError
from ....inverse.series import fit_current_dipoles
from ....progress import Progress, unwatched
from ..edits import CardiacEdits
from ..exam import Study
from ..instants import BeatReader
from ..ready_study import ReadyStudy
from ..t_wave import t_wave_side
from ..values import CardiacExam
from .density import DensityImager
from .origins import Origin, find_origin, limit_of_model_m
from .shapes import ectopic_shapes
from .torso import Placed, Torso

NO_HEART = "A half-space has no heart in it. Choose a torso as the body model to place sources."

_QRS_SHARES = (0.15, 0.35, 0.55, 0.75)


@dataclass(frozen=True, eq=False)
class HeartSources:
    """`peaks` has the dipoles at the peaks `qrs` and `t` of the exam's averaged beat.

    Paths are (n, 3) in time order, without withheld instants. There is no `imager` without
    ventricles. Places are in metres, in the chest frame.
    """

    torso: Torso
    reader: BeatReader
    peaks: dict[str, Placed]
    qrs_path: Floats | None
    t_path: Floats | None
    origins: tuple[Origin, ...]
    imager: DensityImager | None

    def shown_times(self, marks: Marks) -> list[tuple[str, float]]:
        """The instants, each with its name, at which the report and `analyze` give the image."""
        instants = []
        if not isinstance(qrs := span(self.reader.beat, marks, "qrs_onset", "qrs_end"), str):
            instants += [("QRS", qrs[0] + share * (qrs[1] - qrs[0])) for share in _QRS_SHARES]
        if marks.t_peak is not None:
            instants.append(("T peak", marks.t_peak))
        beat = self.reader.beat
        return [(name, float(beat.times[beat.index(time_s)])) for name, time_s in instants]

    def density(self, time_s: float) -> Floats | str:
        """(vertices,) in A/m at that instant of the averaged beat, or why there is no image."""
        if self.imager is None:
            return self.torso.heart_note
        values = _sample(self.reader.beat, time_s)
        return self.imager.image(values) if self.reader.clear(values[:, None])[0] else IN_NOISE


def why_no_sources(exam: CardiacExam) -> str:
    """A sentence, or nothing if a torso is all that they need."""
    if exam.beat is None or exam.mapper is None:
        return exam.no_map or "There is no averaged beat."
    if not np.isfinite(exam.beat.values[exam.mapper.operator.rows]).all():
        return "A channel of the map has no average."
    return ""


def find_sources(
    exam: CardiacExam,
    study: Study | ReadyStudy,
    edits: CardiacEdits,
    conductor: Conductor,
    model: ChestModel,
    progress: Progress = unwatched,
) -> HeartSources:
    """In a `conductor` with surfaces, which is of that kind of `model`."""
    if reason := why_no_sources(exam):
        raise InputError(reason)
    assert exam.beat is not None and exam.mapper is not None
    if not isinstance(conductor, BoundaryElements):
        raise InputError(NO_HEART)
    torso = Torso(conductor, exam.beat.array)
    reader = BeatReader(exam.beat, exam.mapper)
    progress(0.2)
    peaks = {wave: _peak(torso, reader, exam, wave) for wave in ("qrs", "t")}
    qrs_path = _path(torso, reader, exam, span(exam.beat, exam.marks, "qrs_onset", "qrs_end"))
    progress(0.4)
    rise, fall = (t_wave_side(reader, exam.marks, rising) for rising in (True, False))
    t_span = "" if isinstance(rise, str) or isinstance(fall, str) else (rise[0], fall[-1])
    t_path = _path(torso, reader, exam, t_span)
    progress(0.6)
    shapes = ectopic_shapes(study, exam, edits) if isinstance(study, Study) else []
    origins = []
    for done, shape in enumerate(shapes):
        progress(0.7 + 0.2 * done / len(shapes))
        origins.append(find_origin(shape, torso, limit_of_model_m(model)))
    imager = DensityImager(torso, torso.ventricles) if torso.ventricles else None
    return HeartSources(torso, reader, peaks, qrs_path, t_path, tuple(origins), imager)


def _sample(beat: AveragedBeat, time_s: float) -> Floats:
    """The nearest one, as the cursor takes it."""
    return beat.values[:, beat.index(time_s)]


def _peak(torso: Torso, reader: BeatReader, exam: CardiacExam, wave: str) -> Placed:
    time_s = mark_time(reader.beat, exam.marks, f"{wave}_peak")
    if isinstance(time_s, str):
        return Placed(None, time_s)
    values = _sample(reader.beat, time_s)
    return torso.place(values) if reader.clear(values[:, None])[0] else Placed(None, IN_NOISE)


def _path(
    torso: Torso, reader: BeatReader, exam: CardiacExam, ends: tuple[float, float] | str
) -> Floats | None:
    if isinstance(ends, str):
        return None
    times = exam.measures.times
    times = times[(times >= ends[0] - 1e-9) & (times <= ends[1] + 1e-9)]
    values = reader.beat.values[:, [reader.beat.index(time_s) for time_s in times]]
    fits = fit_current_dipoles(torso.conductor, torso.operator, values[:, reader.clear(values)])
    kept = [
        position
        for position, gof in zip(fits.positions, fits.gof, strict=True)
        if not torso.why_withheld(position, gof)
    ]
    return np.array(kept) if len(kept) > 1 else None
