"""EDF, EDF+ and BDF recordings, read from the file when they are asked for."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from itertools import pairwise
from pathlib import Path

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.errors import InputError
from ...analysis.sensors.array import Kind
from ...analysis.sensors.stream import Block, Gap, Marker
from ...analysis.signal.spans import merged
from ...analysis.units import ARBITRARY
from ...analysis.wording import listed
from ..recording import OpenOptions, Recording
from .column_values import Columns
from .edf_annotations import EdfTimeline, read_timeline
from .edf_header import EdfHeader, SignalHeader, read_header
from .instrument_files import is_magnetic, logged_recording
from .labels import name_key
from .limits import check_memory, check_missing, check_size
from .parts import distinct_names, find_part, note_other_parts

_BLOCK_BYTES = 2**22
# BioSemi's 16 trigger lines and its epoch flag; the bits above tell of the amplifier's state.
_STATUS_BITS = 2**17 - 1
# MNE-Python's annotations, which our exports use too: filled samples, and a new trial.
_PAUSE = "BAD_ACQ_SKIP"
_NO_VALUE = "BAD_NAN@@"
_BREAK = "EDGE boundary"


class _Signals:
    """The signals of one rate, as their records follow each other in the file."""

    def __init__(self, path: Path, condition: str | None) -> None:
        self.path = path
        self.header = read_header(path)
        self.notes = list(self.header.notes)
        self.signals = _choose(self.header, condition, self.notes)
        self.count = self.signals[0].count
        self.sfreq = float(f"{self.count / self.header.record_s:.12g}")
        check_size(path.name, sfreq=self.sfreq)
        check_memory(path.name, 16 * self.header.record_size)
        self.block_length = max(_BLOCK_BYTES // self.header.record_size, 1) * self.count

    def columns(self, samples: Floats) -> Columns:
        kinds = tuple(_kind(signal, self.header) for signal in self.signals)
        units = (
            None if kind is Kind.TRIGGER else signal.unit or None
            for signal, kind in zip(self.signals, kinds, strict=True)
        )
        return Columns(
            samples,
            "BDF" if self.header.width == 3 else "EDF",
            distinct_names(signal.label for signal in self.signals),
            tuple(units),
            kinds,
            self.sfreq,
            started=self.header.started,
            notes=tuple(self.notes),
        )

    def read(self, start: int, stop: int) -> Floats:
        """In the units of the header."""
        header = self.header
        name = self.path.name
        first = start // self.count
        last = -(-stop // self.count)
        try:
            with self.path.open("rb") as file:
                file.seek(header.size + first * header.record_size)
                content = file.read((last - first) * header.record_size)
        except OSError as error:
            raise InputError(f"{name} cannot be read: {error.strerror}.") from error
        if len(content) < (last - first) * header.record_size:
            raise InputError(f"{name} was cut off after it was opened.")
        records = np.frombuffer(content, np.uint8).reshape(last - first, -1)
        values = np.empty((len(self.signals), stop - start))
        wanted = slice(start - first * self.count, stop - first * self.count)
        for row, signal in zip(values, self.signals, strict=True):
            digital = _integers(records[:, signal.place].reshape(-1, header.width)[wanted])
            if _is_status(signal, header):
                row[:] = digital & _STATUS_BITS
            else:
                row[:] = digital * signal.gain + signal.offset
        return values


def edf_columns(path: Path, condition: str | None) -> Columns:
    """Only the first few megabytes of samples, for a preview."""
    signals = _Signals(path, condition)
    stop = min(signals.block_length, signals.header.n_records * signals.count)
    return signals.columns(signals.read(0, stop))


class EdfRecording(Recording):
    def __init__(self, path: Path, options: OpenOptions) -> None:
        signals = _Signals(path, options.condition)
        self._signals = signals
        timeline = read_timeline(path, signals.header, signals.notes)
        first_s = (timeline.records_s or [0.0])[0] or 0.0
        # What the options make of a sample of ones is each channel's factor to SI units.
        ones = signals.columns(np.ones((len(signals.signals), 1)))
        described = logged_recording(ones, path, options)
        self._sizes = next(described.blocks(0, 1)).samples
        names = zip(described.info.array.names, signals.signals, strict=True)
        bads = (name for name, signal in names if "marked bad" in signal.transducer.split(", "))
        array = described.info.array.with_bads({*described.info.array.bads, *bads})
        info = replace(
            described.info,
            array=array,
            simulated=signals.header.simulated,
            active_shielding=signals.header.active_shielding,
            sss_rank=signals.header.sss_rank,
        )
        super().__init__(info, signals.header.n_records * signals.count)
        self.notes = described.notes
        self.started = described.started and described.started + timedelta(seconds=first_s % 86400)
        # Where each unbroken run starts: on the recording's axis, and among the file's samples.
        self._runs = [(0, 0)]
        self._without_value: list[tuple[int, Gap]] = []
        if signals.header.discontinuous:
            self._place_records(timeline, first_s)
        self._annotate(timeline, first_s)
        if missing := self.stop - self.n_samples:
            self.notes.append(f"Samples missing where the recording was paused: {missing}.")

    def blocks(self, start: int, stop: int) -> Iterator[Block]:
        size = self._signals.block_length
        run_start = 0
        for gap in [*self.gaps, Gap(self.stop, 0)]:
            last = min(stop, gap.start)
            for first in range(max(start, run_start), last, size):
                sample, stored = self._runs[bisect_right(self._runs, (first, math.inf)) - 1]
                stored += first - sample
                values = self._signals.read(stored, stored + min(size, last - first))
                for row, hole in self._without_value:
                    values[row, max(hole.start - first, 0) : max(hole.stop - first, 0)] = np.nan
                yield Block(first, values * self._sizes)
            run_start = gap.stop

    def _place_records(self, timeline: EdfTimeline, first_s: float) -> None:
        name = self._signals.path.name
        count = self._signals.count
        exact = (np.array(timeline.records_s, dtype=float) - first_s) * self.info.sfreq
        starts = [round(sample) for sample in exact]
        for record, (before, start) in enumerate(pairwise(starts), 1):
            if start < before + count:
                raise InputError(f"{name}: record {record + 1} starts before the last one ends.")
            if start > before + count:
                self.gaps.append(Gap(before + count, start - before - count, "acquisition paused"))
                self._runs.append((start, record * count))
        self.stop = starts[-1] + count
        check_missing(name, self.stop - self.n_samples, len(self.info.array))
        if np.abs(exact - starts).max() > 0.01:
            self.notes.append("After a pause, times were rounded to the nearest sample.")

    def _annotate(self, timeline: EdfTimeline, first_s: float) -> None:
        pauses = [(gap.start, gap.stop) for gap in self.gaps]
        outside = 0
        rows = {_NO_VALUE + s.label: row for row, s in enumerate(self._signals.signals)}
        for onset_s, duration_s, text in timeline.annotations:
            sample = round((onset_s - first_s) * self.info.sfreq)
            length = min(round(duration_s * self.info.sfreq), self.stop - sample)
            if sample < 0 < sample + length:  # A span that began before the first sample.
                length += sample
                sample = 0
            if not 0 <= sample <= self.stop:
                outside += 1
            elif text == _PAUSE:
                pauses.append((sample, sample + length))
            elif text in rows:
                self._without_value.append((rows[text], Gap(sample, length)))
            elif text == _BREAK and 0 < sample < self.stop:
                self.breaks.append(sample)
            else:
                self.markers.append(Marker(min(sample, self.stop - 1), text, length))
        self.gaps = [Gap(a, b - a, "acquisition paused") for a, b in merged(pauses)]
        if self.gaps and self.gaps[-1].stop == self.stop:
            self.stop = self.gaps.pop().start
            self.markers = [
                Marker(
                    min(m.sample, self.stop - 1), m.text, max(min(m.stop, self.stop) - m.sample, 0)
                )
                for m in self.markers
            ]
        if missing := sum(hole.length for _, hole in self._without_value):
            self.notes.append(f"Values annotated as missing stay missing: {missing}.")
        if outside:
            self.notes.append(f"Annotations outside the recording were left out: {outside}.")


def _choose(header: EdfHeader, condition: str | None, notes: list[str]) -> list[SignalHeader]:
    """Nothing is resampled: the rate with most fields, then with most signals, comes first."""
    by_count: dict[int, list[SignalHeader]] = {}
    unscaled = []
    for signal in header.signals:
        if not signal.holds_annotations:
            if math.isnan(signal.gain) and not _is_status(signal, header):
                unscaled.append(signal.label)
                signal = replace(signal, unit=ARBITRARY, gain=1.0, offset=0.0)
            by_count.setdefault(signal.count, []).append(signal)
    parts = sorted(
        by_count.values(),
        key=lambda part: (sum(is_magnetic(s.unit) for s in part), len(part), part[0].count),
        reverse=True,
    )
    rates = [f"{part[0].count / header.record_s:g} Hz" for part in parts]
    chosen = 0 if condition is None else find_part(rates, condition, "rate")
    if len(parts) > 1:
        notes.append(note_other_parts([[s.label for s in part] for part in parts], chosen, rates))
    if unscaled:
        notes.append(f"The header gives no valid range for {listed(unscaled)}; counts are shown.")
    return parts[chosen]


def _kind(signal: SignalHeader, header: EdfHeader) -> Kind | None:
    """Our exports state it as the transducer."""
    stated = signal.transducer.partition(",")[0]
    if header.ours and stated in list(Kind):
        return Kind(stated)
    return Kind.TRIGGER if name_key(signal.label) in ("status", "trigger") else None


def _is_status(signal: SignalHeader, header: EdfHeader) -> bool:
    return header.width == 3 and _kind(signal, header) is Kind.TRIGGER


def _integers(cells: np.ndarray) -> np.ndarray:
    """(samples, 2 or 3) bytes, least first, as signed numbers."""
    padded = np.zeros((len(cells), 4), np.uint8)
    padded[:, 4 - cells.shape[1] :] = cells
    return padded.view("<i4")[:, 0] >> (32 - 8 * cells.shape[1])
