"""Reads a recording and analyses it as a MEG exam."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ....analysis.arrays import Floats
from ....analysis.averages.evoked import analyse
from ....analysis.averages.rank import confined
from ....analysis.averages.values import Evoked
from ....analysis.cleaning.plan import CleaningPlan
from ....analysis.errors import InputError
from ....analysis.exams.meg.edits import MegEdits
from ....analysis.exams.meg.values import MegExam
from ....analysis.head.coil_signals import SETTLING_S, remove_coils
from ....analysis.head.movement import MovementCorrection
from ....analysis.head.placement import at_usual_pose, is_movement_corrected, with_sphere
from ....analysis.head.tracker import track_head
from ....analysis.head.travel import travel, with_holes
from ....analysis.head.values import Digitisation, PoseTrack
from ....analysis.progress import Progress, part_of
from ....analysis.sensors.array import SensorArray
from ....analysis.sensors.covariance import Covariance
from ....analysis.signal.signals import Signals
from ....storage.cleaning.cleaned import CleanedRecording
from ....storage.importers.geometry_notes import NO_HEAD_POSITION
from ....storage.importers.noise import read_noise
from ....storage.recording import Recording
from ...averages.reader import EvokedReader
from ...kinds.kind import ExamFile
from .words import UNPLACED_DIGITISATION

_NOTABLE_MOVEMENT_M = 0.005
_RANK_SAMPLES = 2000


def load(
    file: ExamFile, bads: tuple[str, ...] | None, edits: MegEdits, progress: Progress
) -> MegExam:
    """`bads` None means the file's own. The exam's signals read from the open file."""
    recording = file.recording
    reader = EvokedReader(file)
    info = reader.info
    digitisation = edits.digitisation or info.digitisation
    array = reader.good_array(bads)
    track = None
    if recording.n_averaged is None:
        # The search for the head's coils starts from the sphere's centre.
        centred = with_sphere(array, info, None, digitisation)[0]
        track = _track(file, reader, centred, digitisation, part_of(progress, 0, 0.3))
    if not is_movement_corrected(info):
        array = at_usual_pose(with_sphere(array, info, track, digitisation)[0], track)
    array, placed = with_sphere(array, info, track, digitisation)
    # Electrodes are in the head frame, wherever the head was.
    placed = placed or (len(array.electrodes) > 0 and not len(array.placed))
    if recording.n_averaged is not None:
        exam = reader.own_averages(array, edits)
    else:
        signals = _signals(reader, array, track, edits.correct_movement)
        markers = tuple(map(reader.rate.marker, recording.markers))
        averaging = part_of(progress, 0.3, 0.9)
        exam = analyse(info, signals, markers, edits, recording.started, averaging)
    noise = None
    if edits.noise_file is not None:
        try:
            _refuse_with_references(recording)
            noise = _noise_from(Path(edits.noise_file), exam, part_of(progress, 0.9, 1))
        except InputError as error:
            reader.remarks.append(f"The chosen noise file is not used. {error}")
    if digitisation is not None and not placed:
        reader.remarks.append(UNPLACED_DIGITISATION)
    exam = reader.finished(exam)
    # A track can place a head that the header does not.
    remarks = (text for text in exam.remarks if not (placed and text.startswith(NO_HEAD_POSITION)))
    exam = replace(exam, noise=noise or exam.noise, remarks=tuple(remarks))
    return MegExam(**vars(exam), track=track, digitisation=digitisation, head_is_placed=placed)


def _track(
    file: ExamFile,
    reader: EvokedReader,
    array: SensorArray,
    digitisation: Digitisation | None,
    progress: Progress,
) -> PoseTrack | None:
    info = file.recording.info
    rate = reader.rate
    if (stored := file.recording.track) is not None:
        if not info.head_coils_hz or is_movement_corrected(info):
            return PoseTrack(stored.samples // rate.factor, stored.poses)
        if digitisation == info.digitisation:
            stored = PoseTrack(stored.samples // rate.factor, stored.poses)
            # Live tracking shares the display's thread, which may have skipped.
            if 0 < len(stored.samples) == len(with_holes(stored, reader.runs, rate.sfreq).samples):
                return stored
    if not info.head_coils_hz:
        return None
    tracked = replace(info, array=array, digitisation=digitisation)
    return file.cached(
        "head track",
        digitisation,
        lambda: track_head(tracked, rate.sfreq, reader.read, reader.runs, progress),
    )


def _signals(
    reader: EvokedReader, array: SensorArray, track: PoseTrack | None, correct: bool
) -> Signals:
    """Without the head coils' signals, and corrected for movement if that is asked for."""
    info = reader.info
    sfreq = reader.rate.sfreq
    correction = None
    if is_movement_corrected(info):
        reader.remarks.append("MaxFilter has corrected the samples for the head's movement.")
    elif track is None or not np.isfinite(track.poses).any():
        if track is not None or correct:
            reader.remarks.append("The head was never located, so its movement is unknown.")
    elif correct:
        correction = MovementCorrection(array, track)
    elif (moved := float(np.nanmax(travel(track, array)))) > _NOTABLE_MOVEMENT_M:
        reader.remarks.append(
            f"The head moved up to {1e3 * moved:.0f} mm from its usual pose, "
            "and the data are not corrected for it."
        )
    margin = round(SETTLING_S * sfreq)

    def read(start: int, stop: int) -> Floats:
        if not info.head_coils_hz:
            values = reader.read(start, stop)
        else:
            values = np.full((len(array), stop - start), np.nan)
            for run_start, run_stop in reader.runs:
                if (first := max(start, run_start)) < (last := min(stop, run_stop)):
                    wide = max(first - margin, run_start)
                    part = reader.read(wide, min(last + margin, run_stop))
                    part = remove_coils(part, sfreq, info)[:, first - wide : last - wide]
                    values[:, first - start : last - start] = part
        return values if correction is None else correction.apply(values, start)

    return replace(reader.signals(array), read=read)


def _refuse_with_references(recording: Recording) -> None:
    plan = recording.plan if isinstance(recording, CleanedRecording) else CleaningPlan()
    if plan.gradiometer_order or plan.uncompensated or plan.regression != "none":
        raise InputError("It holds interference that the references remove from this exam.")


def _noise_from(path: Path, exam: Evoked, progress: Progress) -> Covariance:
    noise = read_noise(path, exam.array, exam.band, progress)
    if (rank := exam.info.sss_rank) is None:
        return noise
    parts = [average.values for average in exam.averages]
    if exam.signals is not None and exam.signals.runs:
        start, stop = max(exam.signals.runs, key=lambda run: run[1] - run[0])
        parts.append(exam.signals.filtered(start, min(start + _RANK_SAMPLES, stop), exam.band))
    return confined(noise, exam.array, np.hstack(parts), rank) if parts else noise
