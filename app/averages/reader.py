"""Reads a recording for averaging: its samples, its failed channels, or its own averages."""

from collections import Counter
from dataclasses import replace

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.averages.cut_trials import find_cut
from ...analysis.averages.edits import TrialEdits
from ...analysis.averages.evoked import from_averages
from ...analysis.averages.values import Average, Evoked
from ...analysis.sensors.array import Kind, SensorArray
from ...analysis.sensors.operator import Projector
from ...analysis.sensors.processing import processing_notes
from ...analysis.sensors.stream import StreamInfo
from ...analysis.signal.display import DisplayRate
from ...analysis.signal.health import Fault
from ...analysis.signal.signals import Signals
from ...analysis.signal.spans import ALL_MARKED_BAD, spread_over
from ...storage.averaged_down import read_averaged, unbroken_runs
from ...storage.holes import hole_remarks
from ...storage.opening import open_for_replay
from ...storage.recording import Recording
from ...storage.spans import spans_of
from ...storage.stretches import StretchReader
from ..kinds.kind import ExamFile

# A channel that fails only now and then costs some trials; one that fails this often is left out.
_HEALTH_PROBES = 12
_FAILING_SHARE = 0.25
_NOISY_RATIO = 6.0
_SHORTEST_BASELINE = 20


class EvokedReader:
    """For one analysis, whose `remarks` it gathers.

    Fast recordings are averaged down as for display, unless they must stay at their `own_rate`.
    `runs` are the unbroken (start, stop) samples at that `rate`.
    """

    def __init__(self, file: ExamFile, own_rate: bool = False) -> None:
        self._file = file
        self._recording = file.recording
        self.info = _with_trial_cut(file.recording)
        # A file's trials are counted in its samples.
        own_rate = own_rate or self.info.trial_cut is not None
        self.rate = DisplayRate(file.recording.info, 1 if own_rate else None)
        self.runs = unbroken_runs(file.recording, self.rate)
        self.remarks: list[str] = []

    def good_array(self, marked: tuple[str, ...] | None) -> SensorArray:
        """With the channels that the operator `marked`, or else the file, and the failed as bad."""
        array = self.info.array
        if marked is not None:
            array = array.with_bads(set(marked) & set(array.names))
            self.remarks.append("The operator changed the bad channels.")
        faults = self._file.cached("failed channels", None, self._find_failed)
        names = [array.names[row] for row in array.good_picks(Kind.FIELD)]
        # A flat electrode may be the reference. Fits tell the two apart.
        eeg = (array.names[row] for row in array.good_picks(Kind.EEG))
        names += [name for name in eeg if faults.get(name) != str(Fault.FLAT)]
        if failed := [name for name in names if name in faults]:
            listed = ", ".join(f"{name} ({faults[name]})" for name in failed[:10])
            more = f", and {len(failed) - 10} more" if len(failed) > 10 else ""
            self.remarks.append(f"Left out as failed: {listed}{more}.")
        return array.with_bads(array.bads | set(failed))

    def read(self, start: int, stop: int) -> Floats:
        """(channels, times) in SI units, NaN where there is no sample."""
        return read_averaged(self._recording, self.rate, start, stop)

    def signals(self, array: SensorArray) -> Signals:
        info = self.info
        rate = self.rate
        return Signals(
            array, rate.sfreq, rate.start_s, self.runs, self.read, info.mains_hz, info.sss_rank
        )

    def own_averages(self, array: SensorArray, edits: TrialEdits) -> Evoked:
        """The exam in a file that holds averages."""
        info = replace(self.info, array=array)
        return from_averages(info, self._averages(array), edits, self._recording.started)

    def finished(self, exam: Evoked) -> Evoked:
        """With what the file adds: its spans, its rank, and all the remarks."""
        recording = self._recording
        if exam.noise is not None:
            exam = replace(exam, noise=replace(exam.noise, rank=self.info.sss_rank))
        if exam.signals is not None and (spans := spans_of(recording)):
            # The signals end with their last good run.
            exam = replace(exam, duration_s=recording.stop / self.info.sfreq)
            if spans == [(0, recording.stop)]:
                exam = replace(exam, problems=(ALL_MARKED_BAD,))
        notes = [*processing_notes(recording.info), *recording.notes]
        notes = [note for note in notes if note != recording.part_note]
        remarks = dict.fromkeys([*exam.remarks, *self.remarks, *hole_remarks(recording), *notes])
        return replace(exam, remarks=tuple(remarks), stimulus_s=recording.stimulus_s)

    def _find_failed(self) -> dict[str, str]:
        if self._recording.n_averaged is not None:
            return _noisy_in_baseline(self._recording)
        rate = DisplayRate(self._recording.info)
        stretches = StretchReader(self._recording, rate)
        places = spread_over(unbroken_runs(self._recording, rate), _HEALTH_PROBES)
        found = [stretches.faults(place, place + 1) for place in places]
        counts = Counter(name for faults in found for name in faults)
        return {
            name: str(fault)
            for faults in found
            for name, fault in faults.items()
            if counts[name] > _FAILING_SHARE * _HEALTH_PROBES
        }

    def _averages(self, array: SensorArray) -> tuple[Average, ...]:
        file = self._file
        if file.path is None or not (names := self._recording.conditions):
            # Edits refer to a file's only average by this word, whatever its name.
            average = _as_average(self._recording, "Average", array)
            return (replace(average, name=self.info.average_name or average.name),)
        averages = []
        for number, name in enumerate(names, 1):
            with open_for_replay(file.path, replace(file.options, condition=str(number))) as one:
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
