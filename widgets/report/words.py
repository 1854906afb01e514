"""What the report says about an exam, as pairs of a name and its words."""

from datetime import date

from ...analysis.cards import Patient
from ...analysis.clock import date_words, local_time
from ...analysis.measures import EDITED_MARK
from ...analysis.sensors.array import Kind
from ...analysis.units import format_clock
from ...analysis.wording import count
from .content import Facts, Report

NO_PATIENT = "No patient registered"
DISCLAIMER = "Isofield gives no diagnosis and is not a certified medical device."
SIMULATED_WORDS = "SIMULATED DATA · not a measurement of a person"


def patient_of(exam: Report) -> Patient | None:
    return exam.info.card.patient if exam.info.card else None


def age_on(born: date, day: date) -> int:
    return day.year - born.year - ((day.month, day.day) < (born.month, born.day))


def who(exam: Report) -> str:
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


def exam_line(exam: Report) -> str:
    verdict = " · NOT USABLE" if exam.problems else ""
    if exam.info.card is not None and exam.info.card.void:
        verdict = " · VOID"
    return f"Exam{' of' if exam.started else ','} {date_words(exam.started)}{verdict}"


def patient_facts(exam: Report) -> Facts:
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


def exam_facts(exam: Report) -> Facts:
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
    facts.append(("Duration", f"{exam.duration_s:.3g} s" if exam.is_brief else duration))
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
        facts.append(("Checklist", "; ".join(items)))
    return facts


def clinical_facts(exam: Report) -> Facts:
    """Why the exam was made, and what the patient's card adds. A file without a card has none."""
    if (card := exam.info.card) is None:
        return []
    patient = card.patient
    if patient is None:
        return [("Indication", card.indication)] if card.indication else []
    implants = "Not asked" if patient.implants is None else patient.implants or "None"
    # The card is the newest, so it may name a device that came after this exam.
    changed = local_time(patient.updated).date()
    if patient.implants is not None and exam.started and changed > local_time(exam.started).date():
        implants += f" (from the card of {changed}, which is later than the exam)"
    facts = [("Indication", card.indication or "Not given"), ("Implants", implants)]
    return [*facts, ("Notes", patient.notes)] if patient.notes else facts


def verdict_fact(exam: Report) -> tuple[str, str]:
    verdict = "Not usable, for the reasons above" if exam.problems else "Usable"
    automatic = exam.automatic_problems
    if automatic is not None and bool(automatic) != bool(exam.problems):
        verdict += f"{EDITED_MARK} (automatic: {'not usable' if automatic else 'usable'})"
    return "Verdict", verdict


def edit_facts(exam: Report) -> Facts:
    if not exam.edited:
        return [("Edits", "None")]
    said = f"The operator {'; '.join(exam.edited)}."
    if exam.has_marks:
        said += f" {EDITED_MARK} marks what that changed."
    return [("Edits", said)]


def instrument_words(exam: Report) -> str:
    info = exam.info
    kinds = ((Kind.FIELD, "field"), (Kind.REFERENCE, "reference"), (Kind.ECG, "ECG"))
    counts = [(len(info.array.picks(kind)), name) for kind, name in kinds]
    channels = ", ".join(count(n, f"{name} channel") for n, name in counts if n)
    parts = [info.profile, channels, f"{info.sfreq:.6g} Hz", f"source: {info.source}"]
    return " · ".join(filter(None, parts))


def instrument_facts(exam: Report) -> Facts:
    facts = [("Instrument", instrument_words(exam))]
    if answers := exam.info.provenance.answers:
        facts.append(("Import", f"Given by the operator, not by the file: {', '.join(answers)}."))
    return facts
