"""The rhythm in the verdict and in the output of `analyze`."""

from ....analysis.exams.cardiac.rhythm import words
from ....analysis.exams.cardiac.rhythm.values import Rhythm
from ...kinds.result import MAY_GET_UP, Verdict


def rhythm_keys(rhythm: Rhythm) -> tuple[dict[str, object], dict[str, str]]:
    """The values, None where withheld, and the reasons for those."""
    reasons = {key: why for key, why in rhythm.readings.items() if isinstance(why, str)}
    return {key: None if key in reasons else each for key, each in rhythm.readings.items()}, reasons


def rhythm_lines(rhythm: Rhythm) -> list[str]:
    lines = [f"  {name:38} {text}" for name, text in words.figures(rhythm) if text != "–"]
    return ["Rhythm", *lines] if lines else []


def with_alert(verdict: Verdict, rhythm: Rhythm) -> Verdict:
    """A pause or a run comes first, whether or not the data will do."""
    alerts = words.alerts(rhythm)
    if not alerts:
        return verdict
    rest = verdict.words
    for said in (*alerts, MAY_GET_UP):
        rest = rest.replace(f" {said}", "")
    alert = " ".join([*alerts, "Tell the physician before the patient leaves."])
    return Verdict(f"⚠ {alert} {rest}", verdict.usable, alert)
