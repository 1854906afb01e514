"""The field and ECG channels that fail: for too much of a recording, or for only part of it."""

from collections import Counter

import numpy as np

from ..arrays import Floats, Ints, runs
from ..sensors.array import Kind
from ..sensors.stream import StreamInfo
from ..signal.health import ChannelCheck, Fault
from ..signal.spans import Span, merged

_HEALTH_WINDOW_S = 2.0
# A briefer fault costs a few beats, which is better than losing the channel.
_FAILED_SHARE = 0.2
# A channel that is dead only rests, and what it shows at other times is right.
_DEAD_FAULTS = (Fault.FLAT, Fault.NOT_A_NUMBER)
_DEAD_SHARE = 0.5
_SHORTEST_DEAD_S = 0.5
_LONGEST_REST_S = 8.0
_STEP_S = 0.02


def lead_failures(
    info: StreamInfo, values: Floats
) -> tuple[dict[str, Fault], dict[int, list[Span]]]:
    """The channels to leave out, by name, and the spans in which others are dead, by row.

    `values` (channels, times) are raw SI, and NaN in gaps. The last channels of a kind are not
    left out for being dead or saturated at times.
    """
    array = info.array
    windows = _faults_by_window(info, values)
    failed: dict[str, Fault] = {}
    dead: dict[int, list[Span]] = {}
    for kind in (Kind.FIELD, Kind.ECG):
        rows = array.good_picks(kind).tolist()
        patchy: dict[str, Fault] = {}
        for row in rows:
            name = array.names[row]
            still = still_spans(values[row], info.sfreq)
            faults = [(span, found[name]) for span, found in windows if name in found]
            dead[row] = merged(still + _faint_spans(values[row], faults))
            # Going dead may look like a jump, or like saturation.
            others = [
                fault
                for (start, stop), fault in faults
                if fault not in _DEAD_FAULTS and not any(a < stop and b > start for a, b in still)
            ]
            lost = others + [fault for _, fault in faults]
            if len(others) > _FAILED_SHARE * len(windows):
                (patchy if set(others) == {Fault.SATURATED} else failed)[name] = others[-1]
            elif len(faults) > _DEAD_SHARE * len(windows):
                patchy[name] = Counter(lost).most_common(1)[0][0]
            if len(faults) == len(windows) and faults and not others:
                failed[name] = faults[-1][1]
        if any(array.names[row] not in failed | patchy for row in rows):
            failed |= patchy
    return failed, {row: s for row, s in dead.items() if s and array.names[row] not in failed}


def still_spans(samples: Floats, sfreq: float) -> list[Span]:
    """Where one channel (times,) keeps one value, with the steps into and out of that."""
    shortest = max(round(_SHORTEST_DEAD_S * sfreq), 8)
    some = samples[:: shortest // 4]
    if not ((some[2:] == some[1:-1]) & (some[2:] == some[:-2])).any():
        return []
    still = runs(samples[1:] == samples[:-1])
    lengths = still[:, 1] - still[:, 0]
    # A computed or coarsely rounded signal rests between any two beats.
    rests = (lengths >= shortest // 5).sum() > max(len(samples) / sfreq / 5, 3)
    still = still[lengths >= (_LONGEST_REST_S * sfreq if rests else shortest)]
    step = round(_STEP_S * sfreq) + 1
    return [(max(start - step, 0), stop + step) for start, stop in still.tolist()]


def blank_still(values: Floats, rows: Ints, sfreq: float) -> None:
    """Writes NaN wherever one of these rows of `values` (channels, times) is dead."""
    for row in rows:
        for start, stop in still_spans(values[row], sfreq):
            values[row, start:stop] = np.nan


def _faint_spans(samples: Floats, faults: list[tuple[Span, Fault]]) -> list[Span]:
    """Where a channel has only its converter's noise. That may begin in the window before."""
    return [
        (max(2 * start - stop, 0), 2 * stop - start)
        for (start, stop), fault in faults
        if fault is Fault.FLAT and np.ptp(samples[start:stop]) > 0
    ]


def _faults_by_window(info: StreamInfo, values: Floats) -> list[tuple[Span, dict[str, Fault]]]:
    check = ChannelCheck(info, live=False)
    step = max(round(_HEALTH_WINDOW_S * info.sfreq), 64)
    # Within each unbroken run, or frequent holes would leave no window to judge.
    unbroken = runs(np.asarray(np.isfinite(values).any(axis=0))).tolist()
    spans = [
        (first, min(first + step, stop))
        for start, stop in unbroken
        for first in range(start, stop, step)
        if len(unbroken) == 1 or stop - first >= step // 4
    ]
    return [((start, stop), check.faults(values[:, start:stop])) for start, stop in spans]
