"""Analyses a MEG exam on disk, for the window and for the commands alike."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from ....analysis.arrays import Floats
from ....analysis.averages.cut_trials import find_cut
from ....analysis.averages.evoked import analyse, from_averages
from ....analysis.averages.rank import confined
from ....analysis.averages.values import Average, MegExam
from ....analysis.cards import void_reasons
from ....analysis.cleaning.plan import CleaningPlan
from ....analysis.edits import ExamEdits
from ....analysis.errors import InputError
from ....analysis.exams.spine.exam import analyse_spine, analyse_spine_scan
from ....analysis.head.coil_signals import SETTLING_S, remove_coils
from ....analysis.head.movement import MovementCorrection
from ....analysis.head.placement import at_usual_pose, is_movement_corrected, with_sphere
from ....analysis.head.tracker import track_head
from ....analysis.head.travel import travel, with_holes
from ....analysis.head.values import Digitisation, PoseTrack
from ....analysis.progress import Progress, part_of, unwatched
from ....analysis.sensors.array import Kind, SensorArray
from ....analysis.sensors.covariance import Covariance
from ....analysis.sensors.operator import Projector
from ....analysis.sensors.processing import processing_notes
from ....analysis.sensors.stream import StreamInfo
from ....analysis.signal.display import DisplayRate
from ....analysis.signal.health import Fault
from ....analysis.signal.signals import Signals
from ....analysis.signal.spans import ALL_MARKED_BAD, spread_over
from ....storage.averaged_down import read_averaged, unbroken_runs
from ....storage.cleaning.cleaned import CleanedRecording
from ....storage.edit_file import read_edits
from ....storage.importers.geometry_notes import NO_HEAD_POSITION
from ....storage.importers.noise import read_noise
from ....storage.opening import open_for_replay
from ....storage.recording import OpenOptions, Recording
from ....storage.scan_folder import ScanRecording
from ....storage.spans import spans_of
from ....storage.stretches import Stretches
from ...cleaning.opening import as_edited
from ...exam_kinds import hole_remarks, is_spine
from .words import UNPLACED_DIGITISATION

_NO_OPTIONS = OpenOptions()
# A channel that fails only now and then costs some trials; one that fails this often is left out.
_HEALTH_PROBES = 12
_FAILING_SHARE = 0.25
_NOISY_RATIO = 6.0
_SHORTEST_BASELINE = 20
_NOTABLE_MOVEMENT_M = 0.005
_RANK_SAMPLES = 2000


def load_meg_exam(
    path: Path, options: OpenOptions = _NO_OPTIONS, progress: Progress = unwatched
) -> MegExam:
    """With the edits saved beside it. The file stays open for as long as the exam is kept."""
    history = read_edits(path)
    recording = as_edited(open_for_replay(path, options), history.edits)
    exam = MegLoader(recording, path, options).load(history.edits, progress)
    return replace(exam, comment=history.comment)


def analysed_part(edits: ExamEdits) -> ExamEdits:
    """The edits less those that only a review tool reads, and that need no new analysis."""
    tools_own = (
        "spikes_s",
        "least_spike_gof",
        "fits",
        "mri_file",
        "mri_sha256",
        "mri_fiducials_m",
        "head_to_mri",
        "conduction_s",
    )
    blank = {name: getattr(ExamEdits().meg, name) for name in tools_own}
    return edits.changed(meg=edits.meg.changed(**blank))


class MegLoader:
    """Keeps what edits seldom change: the failed channels and the head's track."""

    def __init__(self, recording: Recording, path: Path, options: OpenOptions) -> None:
        self._recording = recording
        self._path = path
        self._options = options
        self._info = _with_trial_cut(recording)
        # A volley passes within a millisecond, and a file's trials are counted in its samples.
        own_rate = is_spine(self._info) or self._info.trial_cut is not None
        self._rate = DisplayRate(recording.info, 1 if own_rate else None)
        self._runs = unbroken_runs(recording, self._rate)
        self._failed: dict[str, str] | None = None
        self._tracked: tuple[Digitisation | None, PoseTrack] | None = None

    def load(self, edits: ExamEdits, progress: Progress) -> MegExam:
        recording = self._recording
        chosen = edits.meg
        remarks = list[str]()
        info = self._info
        digitisation = chosen.digitisation or info.digitisation
        array = self._good_array(edits.bads, remarks)
        track = None
        if recording.n_averaged is None and not is_spine(info):
            track = self._track(array, digitisation, part_of(progress, 0, 0.3))
        if not is_movement_corrected(info):
            array = at_usual_pose(with_sphere(array, info, track, digitisation)[0], track)
        array, placed = with_sphere(array, info, track, digitisation)
        if recording.n_averaged is not None:
            exam = from_averages(
                replace(info, array=array), self._averages(array), chosen, recording.started
            )
        elif is_spine(info):
            exam = self._spine_exam(array, edits, part_of(progress, 0, 0.9))
        else:
            signals = self._signals(array, track, chosen.correct_movement, remarks)
            markers = tuple(map(self._rate.marker, recording.markers))
            exam = analyse(
                info, signals, markers, chosen, recording.started, part_of(progress, 0.3, 0.9)
            )
        if exam.noise is not None:
            exam = replace(exam, noise=replace(exam.noise, rank=info.sss_rank))
        if exam.signals is not None and (spans := spans_of(recording)):
            # The signals end with their last good run.
            exam = replace(exam, duration_s=recording.stop / info.sfreq)
            if spans == [(0, recording.stop)]:
                exam = replace(exam, problems=(ALL_MARKED_BAD,))
        if chosen.noise_file is not None:
            try:
                _refuse_with_references(recording)
                noise = _noise_from(Path(chosen.noise_file), exam, part_of(progress, 0.9, 1))
                exam = replace(exam, noise=noise)
            except InputError as error:
                remarks.append(f"The chosen noise file is not used. {error}")
        if digitisation is not None and not placed:
            remarks.append(UNPLACED_DIGITISATION)
        remarks = [*exam.remarks, *remarks, *hole_remarks(recording), *self._notes(placed)]
        return replace(
            exam,
            track=track,
            digitisation=digitisation,
            problems=(*void_reasons(info.card), *exam.problems),
            remarks=tuple(dict.fromkeys(remarks)),
            head_is_placed=placed,
            stimulus_s=recording.stimulus_s,
        )

    def _notes(self, placed: bool) -> list[str]:
        recording = self._recording
        notes = dict.fromkeys([*processing_notes(recording.info), *recording.notes])
        notes.pop(recording.part_note, None)
        # A track can place a head that the header does not.
        return [note for note in notes if not (placed and note.startswith(NO_HEAD_POSITION))]

    def _spine_exam(self, array: SensorArray, edits: ExamEdits, progress: Progress) -> MegExam:
        recording = self._recording
        signals = self._signals(array, None, False, [])
        parts = recording.info, signals, recording.markers, edits.meg, recording.started
        if not isinstance(recording, ScanRecording):
            return analyse_spine(*parts, progress)
        exam = analyse_spine_scan(*parts, recording.positions, progress)
        marked = edits.bads or ()
        averages = (
            replace(a, array=a.array.with_bads(a.array.bads | set(marked) & set(a.array.names)))
            for a in exam.averages
        )
        return replace(exam, averages=tuple(averages))

    def _good_array(self, marked: tuple[str, ...] | None, remarks: list[str]) -> SensorArray:
        array = self._recording.info.array
        if marked is not None:
            array = array.with_bads(set(marked) & set(array.names))
            remarks.append("The operator changed the bad channels.")
        if self._failed is None:
            averaged = self._recording.n_averaged is not None
            self._failed = _noisy_in_baseline(self._recording) if averaged else self._find_failed()
        names = [array.names[row] for row in array.good_picks(Kind.FIELD)]
        if failed := [name for name in names if name in self._failed]:
            listed = ", ".join(f"{name} ({self._failed[name]})" for name in failed[:10])
            more = f", and {len(failed) - 10} more" if len(failed) > 10 else ""
            remarks.append(f"Left out as failed: {listed}{more}.")
        return array.with_bads(array.bads | set(failed))

    def _find_failed(self) -> dict[str, str]:
        rate = DisplayRate(self._recording.info)
        stretches = Stretches(self._recording, rate)
        places = spread_over(unbroken_runs(self._recording, rate), _HEALTH_PROBES)
        found = [stretches.faults(place, place + 1) for place in places]
        counts = Counter(name for faults in found for name in faults)
        return {
            name: str(fault)
            for faults in found
            for name, fault in faults.items()
            if counts[name] > _FAILING_SHARE * _HEALTH_PROBES
        }

    def _read(self, start: int, stop: int) -> Floats:
        return read_averaged(self._recording, self._rate, start, stop)

    def _track(
        self, array: SensorArray, digitisation: Digitisation | None, progress: Progress
    ) -> PoseTrack | None:
        info = self._recording.info
        stored = self._recording.track
        if stored is not None and (not info.head_coils_hz or is_movement_corrected(info)):
            return PoseTrack(stored.samples // self._rate.factor, stored.poses)
        if stored is not None and digitisation == info.digitisation:
            stored = PoseTrack(stored.samples // self._rate.factor, stored.poses)
            # Live tracking shares the display's thread, which may have skipped.
            if (
                0
                < len(stored.samples)
                == len(with_holes(stored, self._runs, self._rate.sfreq).samples)
            ):
                return stored
        if not info.head_coils_hz:
            return None
        if self._tracked is None or self._tracked[0] != digitisation:
            info = replace(info, array=array, digitisation=digitisation)
            track = track_head(info, self._rate.sfreq, self._read, self._runs, progress)
            self._tracked = digitisation, track
        return self._tracked[1]

    def _signals(
        self, array: SensorArray, track: PoseTrack | None, correct: bool, remarks: list[str]
    ) -> Signals:
        info = self._recording.info
        rate = self._rate
        correction = None
        if is_movement_corrected(info):
            remarks.append("MaxFilter has corrected the samples for the head's movement.")
        elif track is None or not np.isfinite(track.poses).any():
            if track is not None or correct:
                remarks.append("The head was never located, so its movement is unknown.")
        elif correct:
            correction = MovementCorrection(array, track)
        elif (moved := float(np.nanmax(travel(track, array)))) > _NOTABLE_MOVEMENT_M:
            remarks.append(
                f"The head moved up to {1e3 * moved:.0f} mm from its usual pose, "
                "and the data are not corrected for it."
            )
        margin = round(SETTLING_S * rate.sfreq)

        def read(start: int, stop: int) -> Floats:
            if not info.head_coils_hz:
                values = self._read(start, stop)
            else:
                values = np.full((len(array), stop - start), np.nan)
                for run_start, run_stop in self._runs:
                    if (first := max(start, run_start)) < (last := min(stop, run_stop)):
                        wide = max(first - margin, run_start)
                        part = self._read(wide, min(last + margin, run_stop))
                        part = remove_coils(part, rate.sfreq, info)[:, first - wide : last - wide]
                        values[:, first - start : last - start] = part
            return values if correction is None else correction.apply(values, start)

        return Signals(
            array, rate.sfreq, rate.start_s, self._runs, read, info.mains_hz, info.sss_rank
        )

    def _averages(self, array: SensorArray) -> tuple[Average, ...]:
        if not (names := self._recording.conditions):
            # Edits refer to a file's only average by this word, whatever its name.
            average = _as_average(self._recording, "Average", array)
            return (replace(average, name=self._info.average_name or average.name),)
        averages = []
        for number, name in enumerate(names, 1):
            with open_for_replay(self._path, replace(self._options, condition=str(number))) as one:
                averages.append(_as_average(one, name, array))
        return tuple(averages)


def _as_average(recording: Recording, name: str, array: SensorArray) -> Average:
    """Further trials of an averaged file hold statistics, not the response."""
    info = recording.info
    values = recording.read(0, min(recording.breaks, default=recording.stop))
    start_s = info.start_s - recording.stimulus_s
    if (before := round(-start_s * info.sfreq)) > 0:
        values -= values[:, :before].mean(axis=1, keepdims=True)
    return Average(name, name, array, info.sfreq, start_s, values, recording.n_averaged or 1)


def _refuse_with_references(recording: Recording) -> None:
    plan = recording.plan if isinstance(recording, CleanedRecording) else CleaningPlan()
    if plan.gradiometer_order or plan.uncompensated or plan.regression != "none":
        raise InputError("It holds interference that the references remove from this exam.")


def _noisy_in_baseline(recording: Recording) -> dict[str, str]:
    """Before the stimulus, an average shows each channel's noise alone."""
    array = recording.info.array
    found = dict[str, str]()
    average = _as_average(recording, "", array)
    rows = array.good_picks(Kind.FIELD)
    baseline = average.values[:, : average.index(0.0)]
    if baseline.shape[1] < _SHORTEST_BASELINE:
        return {}
    noise = Projector(array).clean(baseline).std(axis=1)
    for unit in {array.channels[row].unit for row in rows}:
        peers = [row for row in rows if array.channels[row].unit == unit]
        limit = _NOISY_RATIO * np.median(noise[peers])
        found |= {array.names[row]: str(Fault.NOISY) for row in peers if noise[row] > limit > 0}
    return found


def _with_trial_cut(recording: Recording) -> StreamInfo:
    """CTF's trials are raw samples, which the usual plan suits."""
    info = recording.info
    if info.trial_cut or info.source == "CTF" or info.card or recording.n_averaged is not None:
        return info
    cut = find_cut(recording.breaks, recording.markers, recording.stop, info.sfreq)
    return replace(info, trial_cut=cut)


def _noise_from(path: Path, exam: MegExam, progress: Progress) -> Covariance:
    noise = read_noise(path, exam.array, exam.band, progress)
    if (rank := exam.info.sss_rank) is None:
        return noise
    parts = [average.values for average in exam.averages]
    if exam.signals is not None and exam.signals.runs:
        start, stop = max(exam.signals.runs, key=lambda run: run[1] - run[0])
        parts.append(exam.signals.filtered(start, min(start + _RANK_SAMPLES, stop), exam.band))
    return confined(noise, exam.array, np.hstack(parts), rank) if parts else noise
