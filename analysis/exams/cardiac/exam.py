"""The whole analysis of a cardiac recording, in a slow part and a quick part that follows edits."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np

from ...arrays import Bools, Floats
from ...beats.average import average
from ...beats.detect import why_undetectable
from ...beats.intake import take_in
from ...beats.marked import MarkedBeat, marked
from ...beats.neighbours import without_neighbours
from ...beats.packing import Packing
from ...beats.quality import judge
from ...beats.timing import heart_rate_bpm
from ...beats.values import AveragedBeat, Marks, Quality
from ...scans import UNFINISHED_SCAN, Position
from ...sensors.array import Kind
from ...sensors.stream import StreamInfo
from ...signal.spans import ALL_MARKED_BAD, Span
from .beat_mapper import BeatMapper
from .edits import CardiacEdits
from .map_audit import MapAuditor, without
from .measures import measure
from .morphology.values import WideBeat
from .morphology.wide_band import RawBeats
from .rhythm.reader import RhythmReader
from .rhythm.words import findings
from .scan import merge
from .shapes import BeatShape, ShapeAverager
from .signal_faults import SignalFaults
from .values import CardiacExam

FEWEST_PER_POSITION = 5


class Study:
    """Finds, filters and sorts the beats of raw SI `values` (channels, times), NaN in gaps.

    `info` has the rate and the first time of those samples. `positions` are a scan's.
    `bad_spans` hold NaN too. With a `packing`, `values` are only the samples that it keeps:
    `signals` and `beats` then count packed samples, and all else counts the recording's.
    """

    def __init__(
        self,
        info: StreamInfo,
        values: Floats,
        started: datetime | None = None,
        positions: tuple[Position, ...] = (),
        packing: Packing | None = None,
        bad_spans: Sequence[Span] = (),
    ) -> None:
        self.info = info
        self._started = started
        packing = packing or Packing.whole(values.shape[1])
        self._duration_s = packing.length / info.sfreq
        self._all_bad = list(bad_spans) == [(0, packing.length)]
        bad_spans = [(start, stop) for start, stop in packing.packed(bad_spans).tolist()]
        edges = packing.packed([(p.start, p.stop) for p in positions]).tolist()
        positions = tuple(
            replace(position, start=start, stop=stop)
            for position, (start, stop) in zip(positions, edges, strict=True)
        )
        intake = take_in(info, values, [(p.start, p.stop) for p in positions], bad_spans)
        values = intake.values
        failed = intake.failed
        self._faults = {} if positions else failed[0]
        self.signals = intake.signals
        self.beats = without_neighbours(intake.beats, self.signals.segments)
        self._signal_faults = SignalFaults(
            intake, lambda sample: info.time_of(int(packing.unpacked(np.array(sample))))
        )
        self._positions = tuple(
            replace(p, bads=p.bads | set(f) | self._signal_faults.left_out)
            for p, f in zip(positions, failed, strict=False)
        )
        self._unpacked = replace(
            self.beats,
            samples=packing.unpacked(self.beats.samples),
            spikes=packing.unpacked(self.beats.spikes),
        )
        self.times: Floats = info.start_s + self._unpacked.samples / info.sfreq
        self._averager = ShapeAverager(self.beats, self.marked)
        self._without_suspects = ShapeAverager(self.beats, self.marked)
        self._auditor = MapAuditor(info, is_scan=bool(positions))
        self._mapper = BeatMapper()
        self.rhythm_reader = RhythmReader(self.signals, self.beats, packing, info.start_s)
        self._raw = RawBeats(values, self.signals, self.beats)

    def conclude(self, edits: CardiacEdits, bads: tuple[str, ...] = ()) -> CardiacExam:
        """`bads` are channels of a scan's merged array."""
        used = edits.used(self.beats, self.times)
        fit = edits.fit(self.beats, self.times)
        shapes = self._averager.shapes(fit, bads)
        template = edits.template(self.beats, self.times)
        audit = self._auditor.check(shapes[template].beat if shapes else None, edits.trusted)
        if suspects := audit.suspicion.names:
            shapes = self._without_suspects.shapes(fit, (*bads, *suspects))
        shape = shapes[template] if shapes else BeatShape(1, 0, used, None, Marks())
        beat = shape.beat
        marks = shape.marks
        quality = self._judge(beat, used)
        if beat is not None:
            marks = edits.marks(marks, beat, self.times)
        mapper, no_map = (None, audit.no_map) if audit.no_map else self._mapper.of(beat)
        rhythm = self.rhythm_reader.read(shapes[0].marks if template else marks)
        quality = replace(quality, remarks=(*findings(rhythm), *quality.remarks, *shape.remarks))
        rate_bpm = heart_rate_bpm(self.beats)
        measures = measure(beat, marks, mapper, no_map, rate_bpm, self.wide_beat(used))
        exam = CardiacExam(
            self.info,
            self._started,
            self._duration_s,
            self.signals.filters,
            self._unpacked,
            used,
            beat,
            marks,
            quality,
            mapper,
            no_map,
            self._signal_faults.withhold(measures),
            edits.in_words(self.beats, self.times),
            rhythm=rhythm,
            shapes=shapes,
            template=template,
        )
        return audit.applied(exam)

    def counts_by_position(self, used: Bools) -> list[int]:
        """How many of the `used` beats each position of a scan has. Other exams have one count."""
        return [int(self._within(p, used).sum()) for p in self._positions] or [int(used.sum())]

    def marked(self, used: Bools, bads: tuple[str, ...]) -> MarkedBeat | None:
        """The average of the `used` beats (beats,) with its automatic marks."""
        cycle = self.average(used, bads, whole_cycle=True)
        return None if cycle is None else marked(self.signals, self.beats, used, cycle)

    def average(
        self, used: Bools, bads: tuple[str, ...], whole_cycle: bool = False
    ) -> AveragedBeat | None:
        """Of the `used` beats (beats,). `bads` are left out too."""
        if not self._positions:
            beat = average(self.signals, self.beats, used, whole_cycle)
            beat = self._signal_faults.without_clipped(beat)
            return beat and without(beat, bads)
        averages = [
            (p, average(self.signals, self.beats, self._within(p, used), whole_cycle))
            for p in self._positions
        ]
        found = [(position, beat) for position, beat in averages if beat is not None]
        if not found or self.beats.timed_by != "ECG":
            return None
        return without(merge(found, self._offsets), bads)

    def wide_beat(self, used: Bools) -> WideBeat | None:
        """The `used` beats' average through no filter, with the rows of `average`."""
        if not self._positions:
            beat = self._raw.average(used)
        else:
            chosen = [(p, self._within(p, used)) for p in self._positions]
            averages = [(p, self._raw.average(own)) for p, own in chosen if own.any()]
            found = [(position, each) for position, each in averages if each is not None]
            beat = merge(found, self._offsets) if found and len(found) == len(averages) else None
        return None if beat is None else self._raw.described(beat, used)

    @property
    def _offsets(self) -> tuple[tuple[float, float], ...]:
        card = self.info.card
        return card.scan.offsets_m if card and card.scan else ()

    def _within(self, position: Position, used: Bools) -> Bools:
        return used & (self.beats.samples >= position.start) & (self.beats.samples < position.stop)

    def _judge(self, beat: AveragedBeat | None, used: Bools) -> Quality:
        array = self.signals.array
        quality = judge(beat, self.beats, used, has_ecg=bool(array.picks(Kind.ECG).size))
        reasons = [*self._signal_faults.reasons, *quality.reasons]
        remarks = [*self._signal_faults.remarks, *quality.remarks]
        if self._faults:
            listed = ", ".join(f"{name} ({fault})" for name, fault in self._faults.items())
            remarks.append(f"Left out as failed: {listed}.")
        if len(array.picks(Kind.FIELD)) and not len(array.good_picks(Kind.FIELD)):
            reasons.append("No field channel works. Check the instrument, then record again.")
        if self._positions and self.beats.timed_by != "ECG":
            reasons = [
                "A scan is aligned by the ECG, which shows no beats. Attach it and scan again."
            ]
        elif self._positions:
            reasons += self._scan_reasons(used)
        if self._all_bad:
            reasons = [ALL_MARKED_BAD]
        elif limit := why_undetectable(self.signals.values.shape[1], self.info.sfreq):
            reasons = [f"No heartbeats were found. {limit}"]
        return replace(quality, reasons=tuple(reasons), remarks=tuple(remarks))

    def _scan_reasons(self, used: Bools) -> list[str]:
        beats = {p.index + 1: self._within(p, used).sum() for p in self._positions}
        reasons = []
        if lacking := [str(n) for n, found in beats.items() if found < FEWEST_PER_POSITION]:
            reasons.append(
                f"The scan lacks enough beats at position {', '.join(lacking)}. Record there "
                f"again: each position needs {FEWEST_PER_POSITION}."
            )
        if absent := [str(n) for n in range(1, len(self._offsets) + 1) if n not in beats]:
            which = "positions {} were" if len(absent) > 1 else "position {} was"
            reasons.append(
                f"{UNFINISHED_SCAN}: {which.format(', '.join(absent))} not recorded. "
                "Choose Resume the scan in the Patient step."
            )
        return reasons
