"""Prints the figures of docs/methods/maps.md on suspect channels: `python suspect_figures.py`."""

import numpy as np
from made_faults import made_beat, simulated_study, spoilt

from isofield.analysis.exams.cardiac.edits import CardiacEdits
from isofield.analysis.maps.suspects.check import ChannelAgreement
from isofield.analysis.maps.suspects.values import Suspicion
from isofield.devices.simulator.chest.condition import WORDS

PROFILES = ("mcg36", "hts36", "hts32", "mcg37", "mcg62", "mcg-vector")
HARD_HEARTS = {
    "shallow": (0.04, 0.03, {"size": 0.6}),
    "shallow, three sources": (0.045, 0.03, {"size": 0.7, "sources": 3, "sloppy": 1}),
    "off centre": (0.07, 0.1, {"sources": 2, "sloppy": 1}),
    "noisy": (0.09, 0.03, {"noise": 0.04, "sloppy": 2}),
}


def margin(agreement, array, values, noise):
    """The best repair's evidence as a share of what is needed, and the order of the map."""
    if (begun := agreement.search(array, values, noise)) is None:
        return 0.0, np.inf
    search = begun[0]
    repair = search.best([], search.likelihood, -np.inf)
    share = max(search.evidence(repair), 0) / search.least_evidence if repair else 0.0
    return share, search.likelihood.order(search.patterns)


def summary(margins):
    shares, orders = np.array(margins).T
    return f"{len(shares)} beats, evidence {shares.max():.2f}, order {orders.min():.1f}"


def conditions(profile):
    margins = []
    for word in WORDS:
        exam = simulated_study(profile, condition=word).conclude(CardiacEdits())
        if exam.suspicion.suspects or "off centre" in str(exam.quality) or exam.suspicion.problem:
            print("FALSE ALARM", profile, word, exam.quality)
        for beat in (shape.beat for shape in exam.shapes if shape.beat):
            margins.append(margin(ChannelAgreement(), beat.array, beat.values, beat.noise))
    print(profile, "conditions:", summary(margins), flush=True)


def hard_hearts(arrays, rng):
    for name, (depth, aside, how) in HARD_HEARTS.items():
        margins = []
        for array in arrays:
            agreement = ChannelAgreement()
            for _ in range(10):
                place = (*rng.uniform(-aside, aside, 2), -depth)
                margins.append(margin(agreement, array, *made_beat(array, rng, place, **how)))
        print(name, summary(margins), flush=True)


def detection(beat, rng):
    """By fault: trials, all named, a good channel named, and exams refused."""
    array = beat.array
    rows = array.placed
    agreement = ChannelAgreement()
    apart = np.linalg.norm(array.positions[:, None] - array.positions, axis=2)
    some = rng.permutation(len(rows))[:36]
    trials = {f"gain {g:g}": [([(r, g)], []) for r in rows[some]] for g in (-1, 0.1, 0.5, 2, 10)}
    trials["neighbours"] = [([], [rows[[k, apart[k].argsort()[1]]]]) for k in some]
    trials["any two"] = [([], [rng.choice(rows, 2, replace=False)]) for _ in range(20)]
    for name, count in (("four", 4), ("four in ten", round(0.4 * len(rows)))):
        picks = (rng.choice(rows, count, replace=False) for _ in range(8))
        trials[name] = [([(r, rng.choice([-1, 0.1, 2, 10])) for r in p], []) for p in picks]
    for name, faults in trials.items():
        outcomes = []
        for gains, swaps in faults:
            values = spoilt(beat.values, gains, swaps)
            found = agreement.check(array, values, spoilt(beat.noise, gains, swaps)) or Suspicion()
            wrong = {array.names[r] for r in [*dict(gains), *np.ravel(swaps).astype(int)]}
            named = set(found.names)
            is_used = not found.is_hopeless
            outcomes.append(
                (1, is_used and wrong <= named, is_used and bool(named - wrong), not is_used)
            )
        yield name, np.sum(outcomes, axis=0)


def main():
    rng = np.random.default_rng(0)
    beats = [simulated_study(name, 12).conclude(CardiacEdits()).beat for name in PROFILES]
    totals = {}
    for beat in beats[:5]:
        for name, counts in detection(beat, rng):
            totals[name] = totals.get(name, 0) + counts
    for name, counts in totals.items():
        print(name, counts, flush=True)
    hard_hearts([beat.array for beat in beats[:5]], rng)
    for profile in (*PROFILES, "vector304"):
        conditions(profile)


if __name__ == "__main__":
    main()
