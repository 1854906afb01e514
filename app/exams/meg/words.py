"""A MEG exam in words, for the verdict and the report."""

from ....analysis.averages.values import MegExam
from ....analysis.head.placement import is_movement_corrected
from ....analysis.head.travel import movement
from ....analysis.sensors.stream import OPERATORS_SPAN
from ....analysis.wording import count

UNPLACED_DIGITISATION = (
    "The head's place in the helmet is not known, so the digitisation is not used and no MRI is "
    "shown. Places are not in the head frame."
)


def yield_words(exam: MegExam) -> str:
    averaged = sum(average.n_averaged for average in exam.averages)
    conditions = count(len(exam.averages), "condition")
    if exam.signals is None:
        return f"averages of {conditions}"
    if not exam.trials:
        return f"{round(exam.duration_s, 1):g} s without stimuli"
    words = f"{averaged} of {count(len(exam.trials), 'trial')} averaged"
    return f"{words} in {conditions}" if averaged else words


def movement_words(exam: MegExam) -> str:
    if exam.track is None:
        return "Unknown: the head was not tracked"
    if (moved := movement(exam.track, exam.usual_array)).largest_m is None:
        return "Unknown: the head was never located"
    state = "corrected" if exam.edits.correct_movement else "not corrected"
    if is_movement_corrected(exam.info):
        state = "corrected by MaxFilter"
    lost = f". Head lost for {max(100 * moved.lost, 0.1):.1f} % of the time" if moved.lost else ""
    return f"At most {1e3 * moved.largest_m:.1f} mm from the usual pose; {state}{lost}"


def edits_in_words(exam: MegExam) -> list[str]:
    """Each follows `The operator`. No file is named, since its name may be a patient's."""
    edits = exam.edits
    spans = sum(marker.text == OPERATORS_SPAN for marker in exam.markers)
    deeds = (
        (spans, f"marked {count(spans, 'span')} as bad"),
        (edits.plan is not None, "chose the epochs' settings"),
        (edits.dropped_s, f"dropped {count(len(edits.dropped_s), 'trial')}"),
        (edits.kept_s, f"kept {count(len(edits.kept_s), 'rejected trial')}"),
        (edits.spikes_s, f"marked {count(len(edits.spikes_s), 'spike')}"),
        (edits.correct_movement, "asked for movement correction"),
        (edits.digitisation, "imported a digitisation"),
        (edits.noise_file, "took the noise from a file"),
        (edits.fits, f"kept {count(len(edits.fits), 'dipole fit')}"),
        (edits.head_to_mri, "aligned an MRI"),
        (edits.conduction_s, "chose the interval of the conduction fit"),
    )
    return [words for done, words in deeds if done]
