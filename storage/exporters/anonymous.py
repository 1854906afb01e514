"""An exam without anything that says whose it is, or when it was made.

Everything is built anew from the parts known to be safe, so a field added later is left out.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from ...analysis.averages.averager import natural_order
from ...analysis.averages.events import OPERATOR_NOTES
from ...analysis.cards import ExamCard
from ...analysis.conductors.choice import ConductorChoice, OwnSurfaces
from ...analysis.edits import EditOwner, ExamEdits
from ...analysis.head.placement import with_sphere
from ...analysis.head.values import Digitisation
from ...analysis.kind_edits import KindEdits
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
    """Anonymises one exam. A scan's recordings go through the same one, and so stay one scan."""

    def __init__(
        self,
        exam: Recording,
        edits: ExamEdits,
        identity: Identity,
        kinds: Sequence[EditOwner[KindEdits]],
    ) -> None:
        """Of the `edits` that belong to a kind of exam, only those of `kinds` can be kept."""
        self._exam = exam
        self._id = ExamCard().id
        self._labels = _neutral_labels(exam.markers, identity)
        self._shift_s = exam.info.start_s if abs(exam.info.start_s) > _LATEST_START_S else 0.0
        self._clocks = _clock_rows(exam)
        self._imported_points: Digitisation | None = None
        self._edit_notes: list[str] = []
        self.edits = self._safe_edits(edits, kinds)

    def recording(self, original: Recording) -> Recording:
        info = original.info
        card = info.card and ExamCard(
            id=self._id,
            scan=info.card.scan,
            epochs=info.card.epochs and info.card.epochs.unnamed(),
            cleaning=info.card.cleaning,
            conductor=info.card.conductor,
            planned_s=info.card.planned_s,
            void=info.card.void,
        )
        # Dipoles are fitted in the sphere of the head shape, so its centre must outlive the shape.
        points = self._imported_points or info.digitisation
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

    def _safe_edits(self, edits: ExamEdits, kinds: Sequence[EditOwner[KindEdits]]) -> ExamEdits:
        channels = self._exam.info.array.names
        known = {kind.name for kind in kinds}
        safe = ExamEdits(
            exam=edits.exam if edits.exam in known else None,
            bads=edits.bads and tuple(name for name in edits.bads if name in channels),
            cleaning=edits.cleaning,
            conductor=self._safe_conductor(edits.conductor),
            marked_spans=edits.marked_spans,
            unmarked_spans=edits.unmarked_spans,
        )
        for kind in kinds:
            safe = safe.with_own(kind, edits.own(kind).deidentified(self))
        if unknown := sorted(set(edits.kinds) - known):
            self.note(f"The edits of these kinds of exam are left out: {listed(unknown)}.")
        return safe

    def _safe_conductor(self, choice: ConductorChoice | None) -> ConductorChoice | None:
        if not isinstance(choice, OwnSurfaces):
            return choice
        self.note(
            "The patient's own surfaces are left out, since they can show who it is. "
            "The copy's sources are placed in another model, and so differ."
        )
        return None

    def time(self, time_s: float) -> float:
        return time_s - self._shift_s

    def digitisation(self, points: Digitisation | None) -> Digitisation | None:
        self._imported_points = points or self._imported_points
        return _without_shape(points)

    def note(self, text: str) -> None:
        self._edit_notes.append(text)

    def notes(self) -> list[str]:
        info = self._exam.info
        notes = [
            "De-identified: the patient's card, identifiers, operator, label, checklist, comment, "
            "indication, conclusion, "
            "log, names of conditions, profile's name, date and time are left out. "
            "The channels' names are kept."
        ]
        if renamed := sorted(new for old, new in self._labels.items() if new != old):
            notes.append(f"Markers' texts became, in alphabetical order, {listed(renamed)}.")
        if any(points and points.shape_m for points in (info.digitisation, self._imported_points)):
            notes.append(
                "The head shape is left out, since it can show the face. "
                "The fiducials, the coils and the centre of the head's sphere stay."
            )
        notes += self._edit_notes
        if self._shift_s:
            notes.append("The time axis could tell the time of day, so it now starts at 0.")
        if clocks := [info.array.names[row] for row in self._clocks]:
            notes.append(f"Set to zero, as they may hold a clock: {listed(clocks)}.")
        return notes

    def condition(self, label: str) -> str:
        """What the copy calls it; empty if it has none such."""
        if label in self._labels:
            return self._labels[label]
        channel, _, code = label.rpartition(": ")
        is_code = code.isdecimal() and channel in ("", *self._exam.info.array.names)
        return label if is_code or label == "Average" else ""


class _Anonymous(Recording):
    def __init__(self, original: Recording, info: StreamInfo, clocks: list[int]) -> None:
        super().__init__(info, original.stop)
        self._original = original
        self._clocks = clocks
        # A gap's reason may quote the source, and so name a computer or a stream.
        self.gaps = [Gap(gap.start, gap.length) for gap in original.gaps]
        self.damaged = original.damaged
        self.breaks = original.breaks
        self.track = original.track
        self.n_averaged = original.n_averaged
        self.stimulus_s = original.stimulus_s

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
    labels = {}
    numbers = Counter[str]()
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
    array = exam.info.array
    first = next(exam.blocks(0, exam.stop), None)
    if first is None:
        return []
    sizes = np.fmax.reduce(np.abs(exam.info.to_si(first.samples[:, :100])), axis=1)
    large = sizes > _LEAST_CLOCK_VALUE
    return [
        row
        for row in array.picks(Kind.AUX).tolist()
        if large[row] or array.channels[row].unit == "s" or _CLOCK_NAME.search(array.names[row])
    ]


def _without_shape(points: Digitisation | None) -> Digitisation | None:
    return points and Digitisation(fiducials_m=points.fiducials_m, coils_m=points.coils_m)
