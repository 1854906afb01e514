"""What the cardiac report says of the beats and the methods."""

from collections import Counter

from ....analysis.exams.cardiac.sheets import POLARITY_WORDS, method_words
from ....analysis.exams.cardiac.values import NO_RHYTHM, CardiacExam
from ....analysis.sensors.array import Kind
from ....analysis.wording import number
from ...report.content import Facts


def title(exam: CardiacExam) -> str:
    has_field = len(exam.info.array.picks(Kind.FIELD))
    return "Magnetocardiography report" if has_field else "Averaged ECG report"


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
        ("Remarks", "\n".join(quality.remarks)),
        ("Beats", found),
        ("Also seen", "; ".join(shape.words for shape in exam.other_shapes)),
        ("Signal", "; ".join(figures)),
        ("Channels", f"Left out: {', '.join(bads)}" if bads else "None left out"),
    ]
    return [(name, words) for name, words in facts if words]


def dipole_fact(with_torso: bool) -> tuple[str, str]:
    torso = (
        "Those in the torso are above." if with_torso else "No torso was chosen to place them in."
    )
    half_space = "Half-space dipoles serve to compare exams, and can lie centimetres off."
    return "Sources", f"{half_space} {torso}"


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
