"""What a MEG exam comes to: the operator's verdict, and the keys of `isofield analyze`."""

from typing import Any

import numpy as np

from ...analysis.meg.values import MegExam
from ...widgets.report.words import count


def verdict(exam: MegExam) -> tuple[str, bool]:
    """Words for the operator straight after recording, and whether the exam is usable."""
    if exam.problems:
        return " ".join(["⚠ Repeat.", *exam.problems, *exam.remarks]), False
    return " ".join(
        [f"✓ Usable: {yield_words(exam)}. The patient can get up.", *exam.remarks]
    ), True


def yield_words(exam: MegExam) -> str:
    averaged = sum(average.n_averaged for average in exam.averages)
    conditions = count(len(exam.averages), "condition")
    if exam.signals is None:
        return f"averages of {conditions}"
    if not exam.trials:
        return f"{exam.duration_s:.0f} s without stimuli"
    return f"{averaged} of {count(len(exam.trials), 'trial')} averaged in {conditions}"


def largest_movement_m(exam: MegExam) -> float | None:
    if exam.track is None:
        return None
    from ...analysis.head.travel import travel

    distances = travel(exam.track, exam.array)
    return float(np.nanmax(distances)) if np.isfinite(distances).any() else None


def movement_words(exam: MegExam) -> str:
    if exam.track is None or (largest := largest_movement_m(exam)) is None:
        return "Unknown: the head was not tracked"
    state = "corrected" if exam.edits.correct_movement else "not corrected"
    words = f"At most {1e3 * largest:.1f} mm from the pose of the analysis; {state}"
    if lost := np.isnan(exam.track.poses[:, 0, 0]).mean():
        words += f". The head was not found in {max(100 * lost, 1):.0f} % of the track"
    return words


def edits_in_words(exam: MegExam) -> list[str]:
    """Each follows `The operator`. No file is named, since its name may be a patient's."""
    edits = exam.edits
    deeds = (
        (edits.plan is not None, "chose the epochs' settings"),
        (edits.dropped_s, f"dropped {count(len(edits.dropped_s), 'trial')}"),
        (edits.kept_s, f"kept {count(len(edits.kept_s), 'rejected trial')}"),
        (edits.spikes_s, f"marked {count(len(edits.spikes_s), 'spike')}"),
        (edits.correct_movement, "asked for movement correction"),
        (edits.digitisation, "imported a digitisation"),
        (edits.noise_file, "took the noise from a file"),
        (edits.fits, f"kept {count(len(edits.fits), 'dipole fit')}"),
        (edits.head_to_mri, "aligned an MRI"),
    )
    return [words for done, words in deeds if done]


def summary(exam: MegExam) -> dict[str, Any]:
    """The public keys of `isofield analyze`. It holds nothing from the patient's card."""
    return {
        "usable": not exam.problems,
        "problems": list(exam.problems),
        "remarks": list(exam.remarks),
        "simulated": exam.info.simulated,
        "edited": edits_in_words(exam),
        "kind": "meg",
    }
