"""The analysis of a file that holds one beat, averaged elsewhere."""

from dataclasses import replace
from datetime import datetime

import numpy as np

from ...arrays import Floats
from ...beats.delineate import delineate
from ...beats.quality import judge_ready_made
from ...beats.ready_made import ReadyBeat
from ...beats.values import AveragedBeat, Beats, BeatSignals, Marks
from ...sensors.array import Kind
from ...sensors.stream import StreamInfo
from .beat_mapper import BeatMapper
from .edits import CardiacEdits
from .map_audit import Audit, MapAuditor, without
from .measures import measure
from .rhythm.values import Rhythm
from .values import NO_RHYTHM, CardiacExam

_NEED_A_RHYTHM = ("heart_rate_bpm", "rr_s", "qtc_bazett_s", "qtc_fridericia_s")


class ReadyStudy:
    """As `Study`, for the `values` in which `ready` was found. `n_averaged` is the file's word."""

    def __init__(
        self,
        info: StreamInfo,
        values: Floats,
        ready: ReadyBeat,
        started: datetime | None,
        n_averaged: int | None,
    ) -> None:
        self.info = info
        self._started = started
        self._mapper = BeatMapper()
        array = info.array
        # A flat channel would pull the map to zero at its place.
        dead = [
            array.names[row]
            for row in array.good_picks(Kind.FIELD, Kind.ECG)
            if not np.ptp(values[row]) > 0
        ]
        array = array.with_bads(array.bads | set(dead))
        self._beat = replace(ready.beat, array=array, n_beats=n_averaged or 0)
        self._auditor = MapAuditor(info)
        self._last: tuple[tuple[str, ...], Audit, AveragedBeat, Marks] | None = None
        self.signals = BeatSignals(array, info.sfreq, values, ready.filters)
        samples = np.array([ready.sample])
        no_interval = np.array([np.nan])
        self.beats = Beats(samples, np.zeros(1, dtype=int), ("",), no_interval, (), ready.timed_by)
        self.times: Floats = info.start_s + samples / info.sfreq

        quality = judge_ready_made(self._beat)
        remarks = list(quality.remarks)
        if abs(zero_s := float(self.times[0])) > 1 / info.sfreq:
            remarks.append(f"0 ms is at {zero_s:.3f} s on the file's own axis.")
        if self._beat.values.shape != values.shape:
            remarks.append("The neighbouring beats in the file were left out.")
        if dead:
            remarks.append(f"Left out as flat or incomplete: {', '.join(dead)}.")
        self._quality = replace(quality, remarks=tuple(remarks))

    def conclude(self, edits: CardiacEdits) -> CardiacExam:
        if (last := self._last) is None or last[0] != edits.trusted:
            audit = self._auditor.check(self._beat, edits.trusted)
            beat = without(self._beat, audit.suspicion.names)
            last = edits.trusted, audit, beat, delineate(beat)
            self._last = last
        _, audit, beat, marks = last
        marks = edits.marks(marks, beat, self.times)
        mapper, no_map = (None, audit.no_map) if audit.no_map else self._mapper.of(beat)
        measures = measure(beat, marks, mapper, no_map, None)
        table = (
            replace(each, reason=NO_RHYTHM) if each.key in _NEED_A_RHYTHM else each
            for each in measures.table
        )
        exam = CardiacExam(
            self.info,
            self._started,
            self.signals.values.shape[1] / self.info.sfreq,
            self.signals.filters,
            self.beats,
            np.ones(1, dtype=bool),
            beat,
            marks,
            self._quality,
            mapper,
            no_map,
            replace(measures, table=tuple(table)),
            edits.in_words(self.beats, self.times),
            averaged_elsewhere=True,
            rhythm=Rhythm.missing(NO_RHYTHM),
        )
        return audit.applied(exam)
