"""The rhythm in plain words. They describe, and name no disease."""

from collections import Counter

import numpy as np

from ....wording import count
from .events import SHORTEST_RUN, EctopicRun, Events
from .pauses import PAUSE_S
from .values import Rhythm

_NUMBERS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
_VERY_FAST_BPM = 180
_ORDINALS = {2: "second", 3: "third", 4: "fourth"}


def alerts(rhythm: Rhythm) -> tuple[str, ...]:
    """Pauses, runs and a very fast rate: the operator must hear before the patient leaves."""
    events = rhythm.events
    if isinstance(events, str):
        return ()
    said = []
    if len(pauses := events.after_pauses):
        beat = pauses[events.rr_s[pauses].argmax()]
        where = f"{events.rr_s[beat]:.1f} s, at {rhythm.times[beat - 1]:.1f} s"
        if len(pauses) == 1:
            said.append(f"A pause: an RR of {where}.")
        else:
            said.append(
                f"{len(pauses)} RR intervals of {PAUSE_S:g} s or more; the longest is {where}."
            )
    long_runs = [run for run in events.runs if run.count >= SHORTEST_RUN]
    if long_runs:
        run = max(long_runs, key=lambda each: each.count)
        which = "A run of" if len(long_runs) == 1 else f"{len(long_runs)} runs; the longest has"
        said.append(f"{which} {run_words(run, events)}, at {rhythm.times[run.first]:.1f} s.")
    known = events.rr_s[np.isfinite(events.rr_s)]
    # A fast rhythm that lasts throughout has no normal beats beside it, and so is no run.
    if len(known) >= SHORTEST_RUN and (rate := 60 / np.median(known)) >= _VERY_FAST_BPM:
        said.append(f"Most beats come at {rate:.0f} a minute.")
    if events.silence_s:
        said.append(f"No beat was found in the last {events.silence_s:.1f} s.")
    return tuple(said)


def run_words(run: EctopicRun, events: Events) -> str:
    """For example `8 wide beats at 140 a minute`."""
    kind = "early" if events.early[run.first : run.first + run.count].all() else "ectopic"
    rate = f" at {run.rate_bpm:.0f} a minute" if run.rate_bpm else ""
    return count(run.count, f"{'wide' if run.is_wide else kind} beat") + rate


def findings(rhythm: Rhythm) -> tuple[str, ...]:
    """The `alerts` and whatever else departs from a steady beat. Empty if nothing does."""
    events = rhythm.events
    if isinstance(events, str):
        return ()
    said = list(alerts(rhythm))
    if rhythm.readings["irregular"] is True:
        assert events.irregular is not None
        low, high = np.nanquantile(events.rr_s[events.irregular], [0.05, 0.95])
        share = events.irregular.mean()
        part = "" if share > 0.9 else f" in {100 * share:.0f} % of the beats"
        said.append(f"The rhythm is irregular{part}: most RR are {low:.2f} to {high:.2f} s.")
    if len(skipped := events.rr_s[events.skipping & (events.rr_s < PAUSE_S)]):
        many = count(len(skipped), "long RR interval")
        said.append(f"{many}, with room for another beat: up to {skipped.max():.1f} s.")
    if events.ectopic.any() and not isinstance(rhythm.readings["n_ectopic"], str):
        said.append(_ectopic_words(events))
    atria = rhythm.atria
    if not isinstance(atria, str) and atria.per_beat != 1:
        rate = f"{atria.rate_bpm:.0f} a minute"
        if atria.are_fast and events.is_irregular:
            said.append(f"Atrial waves come at about {round(atria.rate_bpm, -1):.0f} a minute.")
        elif atria.are_fast:
            said.append(f"Atrial waves come at {rate}, {atria.per_beat:.2g} to each beat.")
        elif atria.per_beat in range(2, len(_NUMBERS)):
            many = _NUMBERS[round(atria.per_beat)]
            said.append(f"There are {many} P waves to each beat, at {rate}.")
        else:
            said.append(f"P waves come at {rate}, {atria.per_beat:.1f} to each beat.")
    return tuple(said)


def ectopic_counts(events: Events) -> list[tuple[str, int]]:
    """By shape, numbered as in the Beats panel."""
    shapes = Counter(events.template[events.other].tolist())
    counts = [(f"of shape {shape + 1}", n) for shape, n in sorted(shapes.items()) if shape > 0]
    counts.append(("of no recurring shape", shapes[-1]))
    counts.append(("early and of the normal shape", int(events.early.sum())))
    return [(name, n) for name, n in counts if n]


def _ectopic_words(events: Events) -> str:
    ectopic = np.flatnonzero(events.ectopic)
    total = len(events.ectopic)
    share = 100 * len(ectopic) / total
    shares = [f"{share:.0f} %" if share >= 1 else "under 1 %"]
    for step, ordinal in _ORDINALS.items():
        if step * (np.diff(ectopic) == step).sum() > max(0.7 * total, 3 * step):
            shares.append(f"every {ordinal} beat")
    counts = ectopic_counts(events)
    shapes = ": " + ", ".join(f"{n} {name}" for name, n in counts)
    if len(counts) == 1:
        shapes = f", {counts[0][0]}"
    verb = "is" if len(ectopic) == 1 else "are"
    return f"{len(ectopic)} of {total} beats {verb} ectopic ({', '.join(shares)}){shapes}."


def figures(rhythm: Rhythm) -> list[tuple[str, str]]:
    """Each figure's name and its text, which is a dash if it is withheld."""
    readings = rhythm.readings

    def text(key: str, style: str, unit: str = "", size: float = 1.0) -> str:
        value = readings[key]
        return "–" if isinstance(value, str) else f"{value / size:{style}}{unit}"

    irregular = readings["irregular"]
    return [
        ("Irregular", "–" if isinstance(irregular, str) else "yes" if irregular else "no"),
        ("Longest RR", text("longest_rr_s", ".2f", " s")),
        ("Ectopic beats", text("n_ectopic", ".0f")),
        ("Longest run", text("longest_ectopic_run", ".0f")),
        ("SDNN", text("sdnn_s", ".0f", " ms", 1e-3)),
        ("RMSSD", text("rmssd_s", ".0f", " ms", 1e-3)),
        ("Atrial rate", text("atrial_rate_bpm", ".0f", " /min")),
        ("P per beat", text("p_waves_per_beat", ".2g")),
    ]


def notes(rhythm: Rhythm) -> str:
    """Why figures are withheld, and what the letters on a strip mean."""
    said = [each for each in rhythm.readings.values() if isinstance(each, str)]
    if isinstance(events := rhythm.events, Events):
        legend = (
            (events.other, "E: ectopic, of another shape."),
            (events.early, "e: early, of the normal shape."),
            (rhythm.plainly_paced, "P: paced; the spike is not drawn."),
            (events.doubtful, "?: spoiled or cut short."),
        )
        said += [meaning for beats, meaning in legend if beats.any()]
    return " ".join(dict.fromkeys(said))
