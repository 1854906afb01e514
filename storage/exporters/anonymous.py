"""An exam without anything that says whose it is, or when it was made.

Everything is built anew from the parts known to be safe, so a field added later is left out.
"""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from ...analysis.averages.averager import natural_order
from ...analysis.averages.edits import EpochPlan, MegEdits
from ...analysis.averages.events import OPERATOR_NOTES
from ...analysis.cards import ExamCard
from ...analysis.edits import ExamEdits
from ...analysis.head.placement import with_sphere
from ...analysis.head.values import Digitisation
from ...analysis.sensors.array import Kind
from ...analysis.sensors.stream import OPERATORS_SPAN, Block, Gap, Marker, StreamInfo
from ...analysis.wording import listed
from ..identity.details import Identity
from ..importers.geometry_notes import NO_HEAD_POSITION
from ..recording import Recording

_SOURCE = "de-identified copy"
# These tell the make of the coils. Other sources may name a stream or a site's plug-in.
MAKES = ("FIF", "CTF", "KIT", "4D", "Artemis", "FIL")
# A time axis that starts later may count from midnight, or from 1970.
_LATEST_START_S = 60.0
_CLOCK_NAME = re.compile(r"clk|clock|time|date|stamp|zeit", re.IGNORECASE)
_LEAST_CLOCK_VALUE = 1e7
_OUR_WORDS = re.compile(r"Position \d{1,3}|(BAD|EDGE) boundary|Average|\d{1,3}")


class Deidentifier:
    """For one exam. The recordings of a scan go through the same one, and so stay one scan."""

    def __init__(self, exam: Recording, edits: ExamEdits, identity: Identity) -> None:
        self._exam, self._edits, self._id = exam, edits, ExamCard().id
        self._labels = _neutral_labels(exam.markers, identity)
        self._shift_s = exam.info.start_s if abs(exam.info.start_s) > _LATEST_START_S else 0.0
        self._clocks = _clock_rows(exam)

    def recording(self, original: Recording) -> Recording:
        info = original.info
        card = info.card and ExamCard(
            id=self._id,
            scan=info.card.scan,
            epochs=_unnamed(info.card.epochs),
            cleaning=info.card.cleaning,
            planned_s=info.card.planned_s,
            void=info.card.void,
        )
        # Dipoles are fitted in the sphere of the head shape, so its centre must outlive the shape.
        points = self._edits.meg.digitisation or info.digitisation
        array, _ = with_sphere(info.array, info, original.track, points)
        safe = StreamInfo(
            array,
            info.sfreq,
            info.gains,
            info.source if info.source in MAKES else _SOURCE,
            info.dtype,
            simulated=info.simulated,
            start_s=info.start_s - self._shift_s,
            mains_hz=info.mains_hz,
            full_scale=info.full_scale,
            limits=info.limits,
            card=card,
            head_coils_hz=info.head_coils_hz,
            digitisation=_without_shape(info.digitisation),
            exam=info.exam,
            active_shielding=info.active_shielding,
            sss_rank=info.sss_rank,
        )
        copy = _Anonymous(original, safe, self._clocks)
        copy.markers = [Marker(m.sample, self._labels[m.text], m.length) for m in original.markers]
        if any(note.startswith(NO_HEAD_POSITION) for note in original.notes):
            copy.notes = [f"{NO_HEAD_POSITION}; the head's place is only assumed."]
        return copy

    def edits(self) -> ExamEdits:
        def moved(times: tuple[float, ...]) -> tuple[float, ...]:
            return tuple(time_s - self._shift_s for time_s in times)

        edits = self._edits
        meg, like_s = edits.meg, edits.template_like_s
        fits = (fit.changed(condition=self._condition(fit.condition)) for fit in meg.fits)
        intervals = {self._condition(label): span for label, span in meg.conduction_s.items()}
        names = self._exam.info.array.names
        return ExamEdits(
            template_like_s=None if like_s is None else like_s - self._shift_s,
            dropped_s=moved(edits.dropped_s),
            kept_s=moved(edits.kept_s),
            marks_s=edits.marks_s,
            marks_from_s=edits.marks_from_s - self._shift_s if edits.marks_s else 0.0,
            bads=edits.bads and tuple(name for name in edits.bads if name in names),
            cleaning=edits.cleaning,
            marked_spans=edits.marked_spans,
            unmarked_spans=edits.unmarked_spans,
            meg=MegEdits(
                plan=_unnamed(meg.plan),
                dropped_s=moved(meg.dropped_s),
                kept_s=moved(meg.kept_s),
                spikes_s=moved(meg.spikes_s),
                least_spike_gof=meg.least_spike_gof,
                correct_movement=meg.correct_movement,
                digitisation=_without_shape(meg.digitisation),
                fits=tuple(fit for fit in fits if fit.condition),
                conduction_s={label: span for label, span in intervals.items() if label},
            ),
        )

    def notes(self) -> list[str]:
        info, meg = self._exam.info, self._edits.meg
        notes = [
            "De-identified: the patient's card, identifiers, operator, label, checklist, comment, "
            "log, names of conditions, profile's name, date and time are left out. "
            "The channels' names are kept."
        ]
        if renamed := sorted(new for old, new in self._labels.items() if new != old):
            notes.append(f"Markers' texts became, in alphabetical order, {listed(renamed)}.")
        if any(points and points.shape_m for points in (info.digitisation, meg.digitisation)):
            notes.append(
                "The head shape is left out, since it can show the face. "
                "The fiducials, the coils and the centre of the head's sphere stay."
            )
        if meg.mri_file or meg.noise_file:
            notes.append("The MRI and the noise file are not linked. Results that use them differ.")
        if self._shift_s:
            notes.append("The time axis could tell the time of day, so it now starts at 0.")
        if clocks := [info.array.names[row] for row in self._clocks]:
            notes.append(f"Set to zero, as they may hold a clock: {listed(clocks)}.")
        return notes

    def _condition(self, label: str) -> str:
        """What the copy calls it; empty if it has none such."""
        if label in self._labels:
            return self._labels[label]
        channel, _, code = label.rpartition(": ")
        is_code = code.isdecimal() and channel in ("", *self._exam.info.array.names)
        return label if is_code or label == "Average" else ""


class _Anonymous(Recording):
    def __init__(self, original: Recording, info: StreamInfo, clocks: list[int]) -> None:
        super().__init__(info, original.stop)
        self._original, self._clocks = original, clocks
        # A gap's reason may quote the source, and so name a computer or a stream.
        self.gaps = [Gap(gap.start, gap.length) for gap in original.gaps]
        self.damaged, self.breaks, self.track = original.damaged, original.breaks, original.track
        self.n_averaged, self.stimulus_s = original.n_averaged, original.stimulus_s

    def blocks(self, start: int, stop: int) -> Iterator[Block]:
        for block in self._original.blocks(start, stop):
            samples = block.samples
            if self._clocks:
                samples = samples.copy()
                samples[self._clocks] = 0
            yield Block(block.start, samples)


def _neutral_labels(markers: list[Marker], identity: Identity) -> dict[str, str]:
    """Different texts stay different, and marks of bad stretches still begin with BAD."""
    counts = Counter(marker.text for marker in markers)
    labels, numbers = {}, Counter[str]()
    for text in sorted(counts, key=natural_order):
        is_code = counts[text] > 1 and re.fullmatch(r"\d{1,5}", text)
        known = text in (*OPERATOR_NOTES, OPERATORS_SPAN) or _OUR_WORDS.fullmatch(text) or is_code
        if known and not (text.isdecimal() and identity.found_in(text)):
            labels[text] = text
            continue
        usual = "Event" if counts[text] > 1 else "Note"
        word = next((word for word in ("BAD", "EDGE") if text.upper().startswith(word)), usual)
        numbers[word] += 1
        labels[text] = f"{word} {numbers[word]:0{len(str(len(counts)))}}"
    return labels


def _clock_rows(exam: Recording) -> list[int]:
    """Auxiliary channels that are in seconds, are named as clocks, or are as large as a date."""
    array, first = exam.info.array, next(exam.blocks(0, exam.stop), None)
    if first is None:
        return []
    sizes = np.fmax.reduce(np.abs(exam.info.to_si(first.samples[:, :100])), axis=1)
    large = sizes > _LEAST_CLOCK_VALUE
    return [
        row
        for row in array.picks(Kind.AUX).tolist()
        if large[row] or array.channels[row].unit == "s" or _CLOCK_NAME.search(array.names[row])
    ]


def _unnamed(plan: EpochPlan | None) -> EpochPlan | None:
    return plan and plan.changed(names={})


def _without_shape(points: Digitisation | None) -> Digitisation | None:
    return points and Digitisation(fiducials_m=points.fiducials_m, coils_m=points.coils_m)
