"""Writes the movie of an averaged beat. Qt must have started; any thread will do."""

from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtGui import QFont, QImage

from ....analysis.arrays import Floats
from ....analysis.errors import InputError
from ....analysis.exams.cardiac.sheets import Span, mapped, span_of, step_times, values_at
from ....analysis.exams.cardiac.sources.torso import Torso
from ....analysis.exams.cardiac.values import CardiacExam
from ....analysis.maps.frame import CREDIBLE_GOF, DipoleOverlay
from ....analysis.maps.picture import MapStyle, make_frame, peak_of, round_limit
from ....storage.files import new_file, refuse_to_overwrite
from ....widgets.exams.cardiac.sheets.movie import MoviePicture, movie_palette

if TYPE_CHECKING:
    from PIL.Image import Image


MOVIE_STEP_S = 0.005
_FRAME_MS = 60
_TRAIL_LENGTH = 6


def write_movie(
    exam: CardiacExam,
    path: Path,
    overwrite: bool,
    progress: Callable[[float], object],
    torso: Torso | None = None,
) -> None:
    """An animated GIF. `progress` gets shares from 0 to 1, and may raise to leave no file.

    Its dipole is that in the `torso`, or without one in the half-space.
    """
    if path.suffix.lower() != ".gif":
        raise InputError("A movie's name must end in .gif.")
    refuse_to_overwrite(path, overwrite)
    frames = _movie_frames(exam, progress, torso)
    first = next(frames)
    with new_file(path, overwrite) as draft:
        first.save(draft, "GIF", save_all=True, append_images=frames, duration=_FRAME_MS, loop=0)


def _movie_frames(
    exam: CardiacExam, progress: Callable[[float], object], torso: Torso | None
) -> Iterator["Image"]:
    from PIL import Image

    beat, mapper = mapped(exam)
    progress(0.0)
    times = step_times(*span_of(exam, Span.BEAT), MOVIE_STEP_S).tolist()
    fields = (mapper.field(values_at(beat, time_s), mapper.methods[0]) for time_s in times)
    peaks = [peak_of(mapper.surface, field) for field in fields]
    style = MapStyle(limit=round_limit(max(peaks)))
    picture = MoviePicture(exam, QFont())
    trail: deque[Floats] = deque(maxlen=_TRAIL_LENGTH)

    def draw(time_s: float) -> Image.Image:
        values = values_at(beat, time_s)
        if torso is None:
            dipole = mapper.fitter.fit(values, CREDIBLE_GOF - 0.15)
        else:
            dipole = torso.place(values).dipole
        model = "half-space" if torso is None else "torso"
        overlay = DipoleOverlay(dipole, np.array(trail).reshape(-1, 3), model) if dipole else None
        if overlay is not None and overlay.credible:
            trail.append(overlay.dipole.position)
        else:
            trail.clear()
        image = picture.draw(make_frame(mapper, values, time_s, style, picture.pixel_size), overlay)
        image = image.convertToFormat(QImage.Format.Format_RGBX8888)
        size = (image.width(), image.height())
        return Image.frombytes("RGB", size, bytes(image.constBits()), "raw", "RGBX")

    palette = Image.new("P", (1, 1))
    palette.putpalette(movie_palette())
    for done, time_s in enumerate(times, 1):
        yield draw(time_s).quantize(palette=palette, dither=Image.Dither.NONE)
        progress(done / len(times))
