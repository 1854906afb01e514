"""What the report says about an exam, as pairs of a name and its words."""

from collections import Counter
from datetime import date, datetime
from typing import Protocol

from ...analysis.cards import Patient
from ...analysis.clock import date_words, local_time
from ...analysis.exams.cardiac.sheets import POLARITY_WORDS, method_words
from ...analysis.exams.cardiac.values import NO_RHYTHM, CardiacExam
from ...analysis.sensors.array import Kind
from ...analysis.sensors.stream import StreamInfo
from ...analysis.units import format_clock
from ...analysis.wording import count, number

Facts = list[tuple[str, str]]
NO_PATIENT = "No patient registered"
DISCLAIMER = "This report gives no diagnosis. Isofield is not a certified medical device."
SIMULATED_WORDS = "SIMULATED DATA · not a measurement of a person"


class Recorded(Protocol):
    """An exam of either kind."""

    @property
    def info(self) -> StreamInfo: ...

    @property
    def started(self) -> datetime | None: ...

    @property
    def duration_s(self) -> float: ...


def patient_of(exam: Recorded) -> Patient | None:
    return exam.info.card.patient if exam.info.card else None


def title(exam: CardiacExam) -> str:
    has_field = len(exam.info.array.picks(Kind.FIELD))
    return "Magnetocardiography report" if has_field else "Averaged ECG report"


def age_on(born: date, day: date) -> int:
    return day.year - born.year - ((day.month, day.day) < (born.month, born.day))


def who(exam: Recorded) -> str:
    """The line at the top of every page."""
    if (patient := patient_of(exam)) is None:
        return NO_PATIENT
    # The mark keeps a right-to-left name from drawing the number and date into its order.
    name = patient.name if patient.name.isascii() else f"\u200e{patient.name}\u200e"
    parts = [
        name,
        patient.number and f"no. {patient.number}",
        f"born {patient.born}" if patient.born else "",
    ]
    return " ".join(" · ".join(filter(None, parts)).split())


def exam_line(exam: Recorded, usable: bool) -> str:
    verdict = "" if usable else " · NOT USABLE"
    if exam.info.card is not None and exam.info.card.void:
        verdict = " · VOID"
    return f"Exam{' of' if exam.started else ','} {date_words(exam.started)}{verdict}"


def patient_facts(exam: Recorded) -> Facts:
    if (patient := patient_of(exam)) is None:
        return [("Name", NO_PATIENT)]
    age = ""
    if patient.born and (started := exam.started):
        day = (local_time(started) if started.tzinfo else started).date()
        if day >= patient.born:
            years = age_on(patient.born, day)
            age = f"{count(years, 'year') if years else 'Under 1 year'} at the exam"
    return [
        ("Name", patient.name),
        ("Number", patient.number),
        ("Born", str(patient.born or "")),
        ("Age", age),
        ("Sex", patient.sex.capitalize()),
    ]


def exam_facts(exam: Recorded) -> Facts:
    card = exam.info.card
    started = exam.started
    when = date_words(started) if started else "Not recorded"
    if started and started.tzinfo:
        when += f" {local_time(started):%Z}"
    seconds = round(exam.duration_s)
    facts = [("Date", when)]
    provenance = exam.info.provenance
    # Without a card, only the file's name tells whose exam this is.
    if provenance.file_name and patient_of(exam) is None:
        facts.append(("File", provenance.file_name))
    if card is not None:
        facts += [("Label", card.label), ("Operator", card.operator)]
    duration = f"{format_clock(seconds)} ({seconds} s)"
    # A file of averages lasts a fraction of a second.
    brief = exam.averaged_elsewhere if isinstance(exam, CardiacExam) else exam.duration_s < 10
    facts.append(("Duration", f"{exam.duration_s:.3g} s" if brief else duration))
    if card is not None and card.scan is not None:
        planned = count(len(card.scan.offsets_m), "bed position")
        if provenance.positions is not None and provenance.positions < len(card.scan.offsets_m):
            planned = f"{provenance.positions} of {planned} recorded"
        facts.append(("Scan", planned))
    if card is not None and card.checklist:
        items = (
            f"{item.replace('_', ' ')}: {'yes' if done else 'NOT confirmed'}"
            for item, done in card.checklist.items()
        )
        facts.append(("Checklist", "\n".join(items)))
    return facts


def instrument_words(exam: Recorded) -> str:
    info = exam.info
    kinds = ((Kind.FIELD, "field"), (Kind.REFERENCE, "reference"), (Kind.ECG, "ECG"))
    counts = [(len(info.array.picks(kind)), name) for kind, name in kinds]
    channels = ", ".join(count(n, f"{name} channel") for n, name in counts if n)
    parts = [info.profile, channels, f"{info.sfreq:.6g} Hz", f"source: {info.source}"]
    return " · ".join(filter(None, parts))


def instrument_facts(exam: Recorded) -> Facts:
    facts = [("Instrument", instrument_words(exam))]
    if answers := exam.info.provenance.answers:
        facts.append(("Import", f"Given by the operator, not by the file: {', '.join(answers)}."))
    return facts


def left_out(exam: CardiacExam) -> list[str]:
    arrays = [part.array for part in (exam.beat, exam.mapper) if part] or [exam.info.array]
    return sorted(set().union(*(array.bads for array in arrays)))


def quality_facts(exam: CardiacExam) -> Facts:
    beats = exam.beats
    quality = exam.quality
    source = f" in the {beats.timed_by}" if len(beats.samples) else ""
    found = f"{len(beats.samples)} found{source}, {exam.beat.n_beats if exam.beat else 0} averaged"
    if exam.averaged_elsewhere:
        found = exam.count_words.capitalize()
    flaws = Counter(f for f, used in zip(beats.flaws, exam.used, strict=True) if f and not used)
    if others := int((~exam.used).sum()) - flaws.total():
        flaws["of another shape or dropped"] = others
    if flaws:
        found += f". Left out: {', '.join(f'{n} {flaw}' for flaw, n in flaws.most_common())}"
    figures = []
    if quality.snr is not None:
        noise = "estimated" if exam.averaged_elsewhere else "remaining"
        figures.append(f"QRS {quality.snr:.{int(quality.snr < 10)}f} times the {noise} noise")
    if quality.halves is not None:
        figures.append(f"odd and even beats correlate {number(quality.halves, '.3f')}")
    bads = left_out(exam)
    facts = [
        ("Beats", found),
        ("Signal", "; ".join(figures)),
        ("Channels", f"Left out: {', '.join(bads)}" if bads else "None left out"),
        ("Remarks", "\n".join(quality.remarks)),
    ]
    return [(name, words) for name, words in facts if words]


def method_facts(exam: CardiacExam, with_maps: bool) -> Facts:
    facts = [("Filters", exam.filters or "None")]
    if exam.averaged_elsewhere:
        facts.append(("Times", f"0 ms is in the QRS. There is no QTc. {NO_RHYTHM}"))
    elif exam.beat is not None:
        facts.append(
            (
                "Times",
                "Beats are aligned at 0 ms, in the QRS. QTc is QT ÷ √RR (Bazett) or QT ÷ ∛RR "
                "(Fridericia), with RR in seconds.",
            )
        )
    if with_maps and exam.mapper is not None:
        facts += [
            (
                "View",
                "From the front, head up; R and L are the patient's. x runs to the patient's left, "
                "y to the head and z out of the chest, from the centre of the sensor plane.",
            ),
            ("Polarity", f"Field leaving the chest is positive. {POLARITY_WORDS}"),
            (
                "Angles",
                "As the ECG axis: 0° is the patient's left and +90° the feet. The field map angle "
                "points from the minimum to the maximum. Published conventions differ.",
            ),
            (
                "Maps",
                f"Peak maps: {method_words(exam.mapper)}; measures are read from the model map "
                "(minimum norm) or a dipole fit. Arrows are Hosaka–Cohen's (∂Bz/∂y, −∂Bz/∂x).",
            ),
        ]
    elif len(exam.info.array.picks(Kind.FIELD)) and exam.beat is not None:
        facts.append(("Polarity", "As recorded by the instrument."))
    return facts
