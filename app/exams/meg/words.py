"""A MEG exam in words, for the verdict and the report."""

from ....analysis.exams.meg.values import MegExam
from ....analysis.head.placement import is_movement_corrected
from ....analysis.head.travel import movement

UNPLACED_DIGITISATION = (
    "The head's place in the helmet is not known, so the digitisation is not used and no MRI is "
    "shown. Places are not in the head frame."
)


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
