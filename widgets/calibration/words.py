"""What the wizard tells the operator."""

import numpy as np

from ...analysis.calibration.rigs import DRIVEN_SHARE, SPHERE_COILS, CoilSphere, Rig
from ...analysis.calibration.values import Calibration, Correction
from ...analysis.wording import count, number

COLUMNS = ("Channel", "Gain, %", "Moved, mm", "Turned, °", "Residual, %", "Remark")
_MOST_NAMED = 6


def set_up_steps(rig: Rig) -> str:
    steps = ["Take the patient and all loose metal away."]
    if isinstance(rig, CoilSphere):
        steps += [
            "Fix the sphere at the stated place, to within 10 mm and 10°: coil 1 towards +z, and "
            "coil 7 on the side of +x.",
            f"Let the driver feed coils 1 to {SPHERE_COILS} in turn with a {rig.hz:g} Hz sine: "
            f"each for {DRIVEN_SHARE * rig.turn_s:.3g} s, then "
            f"{(1 - DRIVEN_SHARE) * rig.turn_s:.2g} s of silence, and round again without a break.",
        ]
    else:
        steps += [
            "Centre the large coil on the array. Gradiometers read nothing of its uniform field."
            if rig.place is None
            else "Fix the coil at the stated place to within 1 mm: an error becomes one of gain.",
            f"Let the driver feed it a steady {rig.hz:g} Hz sine. Channels that see too little "
            "stay as they are; turn the coil and repeat for those.",
        ]
    steps.append(f"Start the driver, then measure. It takes {rig.seconds:.0f} s.")
    return "\n\n".join(f"{index}.  {step}" for index, step in enumerate(steps, 1))


def summary(found: Calibration) -> str:
    corrected = found.corrected
    before, after = 100 * np.median([(c.before, c.after) for c in corrected], axis=0)
    words = [
        f"{len(corrected)} of {count(len(found.corrections), 'channel')} corrected. "
        f"The median residual goes from {before:.2f} % to {after:.2f} %.",
        *found.notes,
    ]
    for title, names in (
        ("Reversed polarity", [c.old.name for c in corrected if c.gain < 0]),
        ("Left unchanged", [c.old.name for c in found.corrections if c.why_unchanged]),
    ):
        if names:
            more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
            words.append(f"{title}: {', '.join(names[:_MOST_NAMED])}{more}.")
    return " ".join(words)


def cells(c: Correction) -> tuple[str, ...]:
    gain = np.nan if c.why_unchanged else 100 * (abs(c.gain) - 1)
    reversal = "Polarity reversed" if c.gain < 0 else ""
    return (
        c.old.name,
        _with_error(gain, 100 * c.errors[2], "+"),
        _with_error(1e3 * c.shift, 1e3 * c.errors[0]),
        _with_error(np.degrees(c.turn), np.degrees(c.errors[1])),
        "–" if np.isnan(c.before) else f"{100 * c.before:.2f} → {100 * c.after:.2f}",
        f"Unchanged: {c.why_unchanged}" if c.why_unchanged else reversal,
    )


def _with_error(value: float, error: float, sign: str = "") -> str:
    shown = "–" if np.isnan(value) else number(value, ".2f", sign)
    return shown if np.isnan(error) else f"{shown} ± {max(error, 0.01):.2f}"
