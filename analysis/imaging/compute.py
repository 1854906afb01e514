"""Runs the method that the operator has chosen on an exam."""

from dataclasses import replace

from ..averages.values import Average, MegExam
from ..errors import InputError
from ..progress import Progress, part_of, unwatched
from .leads import LeadStore
from .minimum_norm import MinimumNorm
from .rap_music import RapMusic
from .sam import Sam, pseudo_t, pseudo_z
from .values import Method, Request

Solution = MinimumNorm | RapMusic | Sam


def obstacle(method: Method, exam: MegExam, average: Average | None) -> str:
    """Why the method cannot be used, or nothing."""
    if method in (Method.PSEUDO_Z, Method.PSEUDO_T) and exam.signals is None:
        return "SAM needs the recording, and this file holds only averages."
    if method is not Method.PSEUDO_Z and average is None:
        return f"{method} needs the trials of a condition. For a resting recording, use pseudo-Z."
    return ""


def compute(
    request: Request,
    exam: MegExam,
    average: Average | None,
    store: LeadStore,
    progress: Progress = unwatched,
) -> Solution:
    """`average` is that of the chosen condition."""
    method = request.method
    if reason := obstacle(method, exam, average):
        raise InputError(reason)
    if method in (Method.MINIMUM_NORM, Method.RAP_MUSIC):
        assert average is not None
        leads = store.get(exam, exam.noise, request.step, part_of(progress, 0, 0.6))
        rest = part_of(progress, 0.6, 1)
        if method is Method.MINIMUM_NORM:
            return MinimumNorm(leads, request.normalised, rest)
        return RapMusic(leads, average, request.active, request.count, exam.band, rest)

    assert exam.signals is not None
    leads = store.get(exam, None, request.step, part_of(progress, 0, 0.3))
    band = request.band
    rest = part_of(progress, 0.3, 1)
    if (mains := exam.band.notch_hz) and mains <= 1.5 * (band.high_hz or mains):
        band = replace(band, notch_hz=mains)
    if method is Method.PSEUDO_Z:
        return pseudo_z(leads, exam.signals, band, rest)
    assert average is not None
    stimuli = [t.sample for t in exam.trials if t.used and t.condition == average.condition]
    windows = (request.active, request.control)
    return pseudo_t(leads, exam.signals, band, average.name, stimuli, windows, rest)
