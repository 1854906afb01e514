"""Runs the method that the operator has chosen on an exam."""

import threading
from dataclasses import replace

from ...arrays import Floats
from ...averages.values import Average
from ...conductors.regions import USUAL_HEAD_M, Ball
from ...errors import InputError
from ...head.shape import head_sphere
from ...head.values import Digitisation
from ...inverse.eeg_scale import with_fitted_eeg_scale
from ...inverse.imaging import ImagingMethod, ImagingRequest
from ...inverse.leads import LeadFields
from ...inverse.minimum_norm import MinimumNorm
from ...inverse.rap_music import RapMusic
from ...inverse.sam import Sam, pseudo_t, pseudo_z
from ...progress import Progress, part_of, unwatched
from ...sensors.array import Body, SensorArray
from ...sensors.covariance import Covariance
from ...sensors.operator import Channels, SpatialOperator
from .fits import usable_array
from .values import MegExam

Solution = MinimumNorm | RapMusic | Sam
_SOME_SAMPLES = 2000


def head_radius(array: SensorArray, digitisation: Digitisation | None) -> float:
    """Of the scalp about `array.origin`, in metres. It cannot reach past the nearest sensor."""
    if array.body is not Body.HEAD or not len(array.placed) + len(array.electrodes):
        raise InputError("A source image needs sensors whose places about the head are known.")
    sphere = head_sphere(digitisation)
    radius = sphere[1] if sphere else USUAL_HEAD_M
    return Ball(array, radius).scalp_radius if len(array.placed) else radius


class LeadStore:
    """Keeps the lead fields of the last grid, with and without measured noise. For any thread."""

    def __init__(self) -> None:
        self._held: dict[bool, tuple[object, LeadFields]] = {}
        self._lock = threading.Lock()

    def get(
        self,
        exam: MegExam,
        noise: Covariance | None,
        step: float,
        progress: Progress = unwatched,
        average: Average | None = None,
    ) -> LeadFields:
        """The `average` shows which electrodes are flat, and fixes the EEG's scale factor."""
        array = exam.array
        channels = exam.head.channels
        radius = head_radius(array, exam.placed_digitisation)
        conductor = exam.head.conductor(array, radius)
        scale = 1.0
        if channels.has_eeg:
            array = usable_array(array, _some_samples(exam, average), channels)
        if channels is Channels.BOTH and average is not None:
            operator = SpatialOperator(array, noise, channels)
            scale = with_fitted_eeg_scale(conductor, operator, average.values).eeg_scale
        made_for = (exam.array, exam.head, array.bads, step, radius, scale)
        with self._lock:
            held_for, held = self._held.get(noise is None, (None, None))
            if held is None or held.noise is not noise or held_for != made_for:
                held = LeadFields(array, conductor, noise, step, progress, channels, scale)
                self._held[noise is None] = made_for, held
            return held


def _some_samples(exam: MegExam, average: Average | None) -> Floats:
    if average is not None:
        return average.values
    if exam.signals is None or not exam.signals.runs:
        raise InputError("There are no samples to make an image of.")
    start, stop = max(exam.signals.runs, key=lambda run: run[1] - run[0])
    return exam.signals.read(start, min(start + _SOME_SAMPLES, stop))


def obstacle(method: ImagingMethod, exam: MegExam, average: Average | None) -> str:
    """Why the method cannot be used, or nothing."""
    if exam.head.refusal:
        return exam.head.refusal
    if method in (ImagingMethod.PSEUDO_Z, ImagingMethod.PSEUDO_T) and exam.signals is None:
        return "SAM needs the recording, and this file holds only averages."
    if method is not ImagingMethod.PSEUDO_Z and average is None:
        return f"{method} needs the trials of a condition. For a resting recording, use pseudo-Z."
    return ""


def compute(
    request: ImagingRequest,
    exam: MegExam,
    average: Average | None,
    store: LeadStore,
    progress: Progress = unwatched,
) -> Solution:
    """`average` is that of the chosen condition."""
    method = request.method
    if reason := obstacle(method, exam, average):
        raise InputError(reason)
    if method in (ImagingMethod.MINIMUM_NORM, ImagingMethod.RAP_MUSIC):
        assert average is not None
        leads = store.get(exam, exam.noise, request.step, part_of(progress, 0, 0.6), average)
        rest = part_of(progress, 0.6, 1)
        if method is ImagingMethod.MINIMUM_NORM:
            return MinimumNorm(leads, request.normalised, rest)
        return RapMusic(leads, average, request.active, request.count, exam.band, rest)

    assert exam.signals is not None
    leads = store.get(exam, None, request.step, part_of(progress, 0, 0.3), average)
    band = request.band
    rest = part_of(progress, 0.3, 1)
    if (mains := exam.band.notch_hz) and mains <= 1.5 * (band.high_hz or mains):
        band = replace(band, notch_hz=mains)
    if method is ImagingMethod.PSEUDO_Z:
        return pseudo_z(leads, exam.signals, band, rest)
    assert average is not None
    stimuli = [t.sample for t in exam.trials if t.used and t.condition == average.condition]
    windows = (request.active, request.control)
    return pseudo_t(leads, exam.signals, band, average.name, stimuli, windows, rest)
