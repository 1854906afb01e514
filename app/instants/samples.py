"""The samples that a map or a fit works on."""

from dataclasses import dataclass, replace

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.beats.quick_average import SHORTEST_S, WINDOW_S, quick_average
from ...analysis.errors import InputError
from ...analysis.head.coil_signals import SETTLING_S, remove_coils
from ...analysis.head.placement import is_movement_corrected, lacks_head_position, with_sphere
from ...analysis.maps.frame import CREDIBLE_GOF
from ...analysis.maps.suspects.check import ChannelAgreement
from ...analysis.sensors.array import Body, Kind, SensorArray
from ...analysis.signal.display import DisplayRate
from ...analysis.signal.filters import Filters
from ...analysis.signal.spans import blank
from ...storage.hdf5.reader import Hdf5Recording
from ...storage.importers.geometry_notes import NO_HEAD_POSITION
from ...storage.recording import Recording
from ...storage.spans import read_good, refuse_bad_span, span_remarks, spans_of
from ...storage.stretches import StretchReader

_BASELINE_CHUNK = 10_000
_LONGEST_LISTED_GAP = 10_000


@dataclass(frozen=True)
class Preprocessing:
    """What is done to the samples first. Nothing is filtered unless asked for."""

    baseline_s: tuple[float, ...] | None
    origin_m: tuple[float, ...] | None
    high_pass: bool
    low_pass_hz: float | None
    notch_hz: float | None
    keep_failed: bool


def sample_at(recording: Recording, time_s: float, flag: str) -> int:
    info = recording.info
    if not recording.stop:
        raise InputError("The file holds no samples.")
    # The moment at which the last sample ends still counts as inside.
    if not -0.5 <= (time_s - info.start_s) * info.sfreq <= recording.stop + 1e-6:
        first = info.start_s
        last = info.time_of(recording.stop - 1)
        raise InputError(
            f"{flag} {time_s:g} is outside the file, which runs from {first:g} to {last:g} s."
        )
    return min(max(info.sample_at(time_s), 0), recording.stop - 1)


class PreparedSamples:
    """What `map` and `fit` work on: samples `first` to `stop`, cleaned as was asked.

    `recording` comes from `as_stored`. `array` has the asked origin, and failed channels among its
    bad ones. `notes` are for the user after a success; a failure gives its one message alone.
    """

    def __init__(
        self, recording: Recording, time_s: float, until_s: float, asked: Preprocessing
    ) -> None:
        self.recording = recording
        self.asked = asked
        info = recording.info
        self.info = info
        self.file_stop = recording.stop
        self.is_head_placed = not lacks_head_position(info)
        self.first = sample_at(recording, time_s, "--time")
        self.stop = sample_at(recording, until_s, "--until") + 1
        refuse_bad_span(recording, self.first, self.stop, "This time")
        self.notes = [*recording.notes, *span_remarks(recording, self.first, self.stop)]
        self.bad_spans = spans_of(recording)
        self.stimulus_s = recording.stimulus_s
        if self.stimulus_s and self.first < min(recording.breaks, default=recording.stop):
            at_s = info.time_of(self.first)
            self.notes.append(
                f"{at_s:g} s in the file is a latency of {1e3 * (at_s - self.stimulus_s):z.1f} ms "
                "from the stimulus, as analyze counts it."
            )
        if asked.low_pass_hz and asked.low_pass_hz >= info.sfreq / 2:
            raise InputError(f"--low-pass must be below {info.sfreq / 2:g} Hz for this file.")
        # A vendor's samples are given as they are, as other programs would read them.
        raw = getattr(recording, "raw", recording)
        self._has_coils = isinstance(raw, Hdf5Recording) and bool(info.head_coils_hz)
        if self._has_coils:
            listed = ", ".join(f"{hz:g}" for hz in info.head_coils_hz)
            self.notes.append(f"The head coils' signals at {listed} Hz were removed.")
        self._stretches = StretchReader(recording, DisplayRate(info, factor=1), not self._has_coils)
        self._baseline: Floats = np.zeros((len(info.array), 1))
        self._used = [self.first, self.stop - 1]
        if asked.baseline_s is not None:
            self._baseline = self._mean(*asked.baseline_s)
        self.array = self._without_failed(self._at_tracked_pose(info.array))
        if asked.origin_m is not None:
            if self.array.is_flat:
                raise InputError(
                    "--origin is the centre of a head's sphere, and this array is flat."
                )
            self.array = replace(self.array, origin=np.array(asked.origin_m))

    def read(self, start: int, stop: int) -> Floats:
        asked = self.asked
        if not (asked.high_pass or asked.low_pass_hz or asked.notch_hz):
            return self._unfiltered(start, stop) - self._baseline
        filters = Filters(asked.high_pass, asked.low_pass_hz, asked.notch_hz)
        # A generous margin, so that separately read stretches have the same high-pass level.
        margin_s = 15 if filters.high_pass else 1
        values = self._stretches.read(start, stop, filters, margin_s, np.float64).values
        return blank(values, start, self.bad_spans) - self._baseline

    def parts(self) -> list[tuple[int, int]]:
        """From `first` to `stop`, less the inside of gaps too long to list, of which it notes."""
        parts = []
        start = self.first
        for gap in self.recording.gaps:
            first = max(gap.start, self.first)
            last = min(gap.stop, self.stop)
            if last - first > _LONGEST_LISTED_GAP:
                parts.append((start, first + 1))
                start = last
                self.notes.append(
                    f"The gap at {self.info.time_of(first):g} s is listed by its first sample "
                    f"alone, as is any of more than {_LONGEST_LISTED_GAP:,} samples."
                )
        return [*parts, (start, self.stop)]

    def note_offsets(self, best_gof: float) -> None:
        if best_gof < CREDIBLE_GOF and not (self.asked.baseline_s or self.asked.high_pass):
            self.notes.append("The channels' offsets are included. --baseline A B removes them.")

    def _unfiltered(self, start: int, stop: int) -> Floats:
        info = self.info
        if not self._has_coils:
            return read_good(self.recording, start, stop)
        margin = round(SETTLING_S * info.sfreq)
        values = read_good(self.recording, start - margin, stop + margin)
        return remove_coils(values, info.sfreq, info)[:, margin:-margin]

    def _at_tracked_pose(self, array: SensorArray) -> SensorArray:
        if (track := self.recording.track) is None or is_movement_corrected(self.info):
            return array
        found = np.flatnonzero(np.isfinite(track.poses).all(axis=(1, 2)))
        if not found.size:
            return array
        nearest = found[np.argmin(np.abs(track.samples[found] - self.first))]
        time_s = self.info.time_of(track.samples[nearest])
        self.notes.append(f"The head's position is the one tracked at {time_s:.2f} s.")
        array = array.at_pose(track.poses[nearest])
        if lacks_head_position(self.info):
            array, placed = with_sphere(array, self.info, track, self.info.digitisation)
            self.is_head_placed = placed
            if placed:
                self.notes = [note for note in self.notes if not note.startswith(NO_HEAD_POSITION)]
        return array

    def _without_failed(self, array: SensorArray) -> SensorArray:
        """Judged from the baseline to the instant: a flux jump between them spoils both."""
        if self.asked.keep_failed:
            return array
        faults = self._stretches.faults(min(self._used), max(self._used) + 1)
        failed = [n for row in array.good_picks(Kind.FIELD) if (n := array.names[row]) in faults]
        if failed:
            listed = ", ".join(f"{name} ({faults[name]})" for name in failed)
            self.notes.append(f"Left out as failed: {listed}. --keep-failed uses them.")
        return self._without_suspects(array.with_bads(array.bads | set(failed)))

    def _without_suspects(self, array: SensorArray) -> SensorArray:
        """Judged by the heartbeats around the instant."""
        sfreq = self.info.sfreq
        if array.body is not Body.CHEST or self.file_stop < SHORTEST_S * sfreq:
            return array
        length = round(WINDOW_S * sfreq)
        start = max(min(self.first - length // 2, self.file_stop - length), 0)
        values = read_good(self.recording, start, min(start + length, self.file_stop))
        beat = quick_average(array, values, sfreq)
        if beat is None or (found := ChannelAgreement().check(array, *beat)) is None:
            return array
        if found.is_hopeless:
            raise InputError(f"{found.problem} --keep-failed uses them.")
        if found.suspects:
            self.notes.append(f"{found.remark} --keep-failed uses them.")
        return array.with_bads(array.bads | set(found.names))

    def _mean(self, first_s: float, last_s: float) -> Floats:
        if last_s < first_s:
            raise InputError("--baseline must give the earlier time first.")
        first, last = (sample_at(self.recording, t, "--baseline") for t in (first_s, last_s))
        refuse_bad_span(self.recording, first, last + 1, "The --baseline interval")
        if remarks := span_remarks(self.recording, first, last + 1):
            self.notes.append(f"In the baseline: {remarks[0]}")
        self._used += [first, last]
        total = np.zeros_like(self._baseline)
        count = np.zeros_like(self._baseline)
        for start in range(first, last + 1, _BASELINE_CHUNK):
            values = self.read(start, min(start + _BASELINE_CHUNK, last + 1))
            total += np.nansum(values, axis=1, keepdims=True)
            count += np.isfinite(values).sum(axis=1, keepdims=True)
        if not count.any():
            raise InputError(
                "The --baseline interval holds no samples: it lies in a gap or in damage."
            )
        return np.divide(total, count, out=np.full_like(total, np.nan), where=count > 0)
